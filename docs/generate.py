"""Writes docs/config.md and docs/esnrun.schema.json from the settings. `make docs` runs it; a test checks it."""

import inspect
import json
import typing
from pathlib import Path

from pydantic import BaseModel

from esnrun.config.blocks import BLOCKS, REGISTRIES
from esnrun.config.catalog import Catalog
from esnrun.config.descriptions import meanings
from esnrun.config.load import Header
from esnrun.config.presentation import Presentation
from esnrun.config.schema import json_schema
from esnrun.config.search import Search
from esnrun.metrics import METRICS
from esnrun.network.esn_settings import Plasticity

INTRODUCTION = """\
# Config reference

<!-- Written by `make docs` from the settings classes. Edit their docstrings, not this page. -->

Only `data`, or [`problems`](../guides/leaderboard.md), is required. The blocks `data`, `task`,
`reservoir`, `readout` and `trainer` describe one model.

```yaml
# radii.yaml
trials: 5
data: {source: laser, length: 3000}
reservoir: {units: 100, leak_rate: 0.8}
models:                       # the rows of the table, each overriding the blocks above
  ESN: {}
  Circle: {reservoir: {topology: cycle}}
sweep:                        # every combination, for every model
  reservoir.spectral_radius: [0.5, 0.9]
  reservoir.input_scaling, trainer.ridge: [[0.2, 1e-6], [1, 1e-3]]   # these two move together
```

```console
$ esnrun check radii.yaml
```

- Later wins: base blocks, the model, a search, the sweep, the command line. Blocks merge key by key, and `null`
  unsets a key.
- Choosing another `source`, `kind`, `topology` or `method`, or another of a set of alternatives (`leak_rate` or
  `decay` and `gain`; `links` or `density`; one way of scaling W), drops the inherited keys that no longer apply.
- A swept, searched or `--set` key applies to the models that use it. A key that nothing uses is an error.
- A row is one input and its target, so 1,000 values give 999 rows at horizon 1. A generator makes as many rows as
  the task asks for: a fraction refers to 5,000 rows (1,500 for `mso`), and after a count of training rows the
  test is a quarter as long.
- In `generate`, a row's input columns come from the step before its target, like the fed-back value, unless they
  are `known`.
- For completion in an editor, start a config with `# yaml-language-server: $schema=esnrun.schema.json`.
  `esnrun init` writes that [schema](esnrun.schema.json) beside the config.
"""


def types_in(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        yield from types_in(argument)


def fields_of(model):
    """Each key with its field and its meaning."""
    return {key: (field, meanings(model)[key]) for key, field in model.model_fields.items()}


def row(name, field, meaning):
    literals = [kind for kind in types_in(field.annotation) if typing.get_origin(kind) is typing.Literal]
    if {int, float} & set(types_in(field.annotation)):  # words beside numbers are explained in the text
        literals = []
    choices = ", ".join(f"`{choice}`" for kind in literals for choice in typing.get_args(kind))
    default = field.default[0] if isinstance(field.default, tuple) and len(field.default) == 1 else field.default
    if field.is_required():
        shown = "required"
    elif default in (None, (), "") or field.default_factory:
        shown = ""
    else:
        shown = "`" + json.dumps(default).replace('"', "") + "`"
    text = " ".join(meaning.split()).replace("|", "\\|")
    return f"| `{name}` | {shown} | {text}{f' Choices: {choices}.' if choices else ''} |"


def table(fields):
    rows = [row(name, *field) for name, field in fields.items()]
    return ["| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else []


def block(name):
    parts, registry = Catalog().variants(name), REGISTRIES.get(name)
    yield from (f"## `{name}`", "")
    if not registry:
        yield from table(fields_of(parts[name]))
        return
    yield from (f"`{registry.selector}` is one of the following, and `{registry.default}` by default.", "")
    owners, fields = {}, {}
    for choice, part in parts.items():
        for key, (field, meaning) in fields_of(part).items():
            if key != registry.selector and f"{name}.{key}" not in part.unused_keys:
                owners.setdefault((key, meaning), []).append(choice)
                fields.setdefault((key, meaning), (field, meaning))
    groups = {}  # keys by the choices that have them
    for entry, choices in owners.items():
        groups.setdefault(tuple(choices), {})[entry[0]] = fields[entry]
    for choices in sorted((choices for choices in groups if len(choices) > 1), key=len, reverse=True):
        others = [choice for choice in parts if choice not in choices]
        named = ", ".join(f"`{choice}`" for choice in min(others, choices, key=len))
        if others:
            yield from (f"For all but {named}:" if len(others) <= len(choices) else f"For {named}:", "")
        yield from table(groups[choices])
    if name == "reservoir":
        yield from (
            "The keys of `plasticity`. Written as `reservoir.plasticity.sd`, one acts on the models that have it:",
            "",
        )
        yield from table(fields_of(Plasticity))
    for choice, part in parts.items():
        text = inspect.cleandoc(part.__doc__).replace("|", "\\|")
        yield from (f"### `{registry.selector}: {choice}`", "", text, "", *table(groups.get((choice,), {})))


def nested(prefix, model, seen):
    yield from table(fields_of(model))
    for name, field in model.model_fields.items():
        for kind in types_in(field.annotation):
            if inspect.isclass(kind) and issubclass(kind, BaseModel) and kind not in seen:
                seen.add(kind)
                yield from (f"### `{prefix}{name}`", "", kind.summary(), "", *nested(f"{prefix}{name}.", kind, seen))


def reference():
    lines = [INTRODUCTION, "## Top level", "", *table(fields_of(Header))]
    lines += [line for name in BLOCKS for line in block(name)]
    lines += ["## `metrics`", "", "| Metric | Tasks | Better | Meaning |", "|---|---|---|---|"]
    metrics = {name: metric for name, metric in METRICS.items() if not metric.part}
    for name, metric in metrics.items():
        needs = f" Needs {metric.needs[0]}." if metric.needs else ""
        lines.append(f"| `{name}` | {', '.join(metric.kinds)} | {metric.better or ''} | {metric.summary()}{needs} |")
    lines.append("")
    for name, metric in metrics.items():
        lines += (
            [f"### Keys of `{name}`", "", *table(fields_of(metric.settings_class))] if metric.settings_class else []
        )
    lines += ["## `search`", "", Search.summary(), "A model may have a `search` of its own.", ""]
    lines += nested("search.", Search, set())
    lines += ["## `published`, `tables`, `plots`", "", "[Reports](reports.md) has examples.", ""]
    return "\n".join([*lines, *nested("", Presentation, set())])


def pages():
    return {
        "reference/config.md": reference().replace("(your-model.md", "(../guides/your-model.md"),
        "reference/esnrun.schema.json": json.dumps(json_schema(Catalog()), ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, "utf-8")
