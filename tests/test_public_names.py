"""Every flag, key, choice, argument and attribute that users have been given is still there.

A new name joins fixtures/public_names.txt when it is released, and none ever leaves.
"""

import inspect
import json
from pathlib import Path

import esnrun
import esnrun.sklearn
from esnrun.cli import main
from esnrun.report import Report
from esnrun.saved.network import SavedNetwork

HERE = Path(__file__).parent


def flags(command, path):
    yield from (f"{path} {flag}" for parameter in command.params for flag in parameter.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield f"{path} {name}"
        yield from flags(inner, f"{path} {name}")


def keys(schema, definitions, path):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield from (f"{path}: {choice}" for choice in schema.get("enum", ()) if choice)
    for inner in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from keys(inner, definitions, path)
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        if key not in ("models", "problems", "sweep"):  # these repeat the blocks
            yield from keys(inner, definitions, f"{path}.{key}")


def public_names():
    schema = json.loads((HERE.parent / "docs/reference/esnrun.schema.json").read_text("utf-8"))
    names = {*flags(main, "esnrun"), *keys(schema, schema["$defs"], "config")}
    names |= {
        f"{module.__name__}.{name}" for module in (esnrun, esnrun.plugin, esnrun.sklearn) for name in module.__all__
    }
    for kind in (Report, SavedNetwork):
        names |= {f"{kind.__name__}.{name}" for name in (*vars(kind), *kind.__annotations__) if name[0] != "_"}
    estimators = esnrun.sklearn.ESNRegressor, esnrun.sklearn.ESNClassifier
    for call in (esnrun.run, esnrun.load, SavedNetwork.predict, SavedNetwork.generate, *estimators):
        names |= {f"{call.__qualname__}({name})" for name in inspect.signature(call).parameters if name != "self"}
    return names


def test_no_public_name_is_lost():
    assert not set((HERE / "fixtures/public_names.txt").read_text("utf-8").splitlines()) - public_names()
