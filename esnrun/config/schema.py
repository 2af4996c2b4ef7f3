"""A JSON Schema of the config, for completion and checks in editors."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from esnrun import shipped
from esnrun.config import problems
from esnrun.config.blocks import BLOCKS
from esnrun.config.catalog import Catalog
from esnrun.config.descriptions import meanings
from esnrun.config.load import Header
from esnrun.config.presentation import Presentation
from esnrun.config.search import Search

_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[+-]?(\d[\d_]*\.?\d*|\.\d+)([eE][+-]?\d+)?$"}  # YAML 1.1's 1e-8
_INHERIT = {
    "type": ["boolean", "null"],
    "default": True,
    "description": "Under `extends`, false replaces the inherited model of this name instead of merging with it.",
}


class _Described(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> dict[str, Any]:
        found = super().model_schema(schema)
        for key, text in meanings(schema["cls"]).items():
            if key in found["properties"]:
                found["properties"][key]["description"] = text
        return found


def json_schema(catalog: Catalog) -> dict[str, Any]:
    definitions: dict[str, Any] = {}

    def properties(model: type[BaseModel]) -> dict[str, Any]:
        schema = _loosen(model.model_json_schema(schema_generator=_Described))
        definitions.update(schema.get("$defs", {}))
        return {key: _nullable(value) for key, value in schema["properties"].items()}

    for block in BLOCKS:
        options: dict[str, list[Any]] = {}
        for part in catalog.variants(block).values():
            for key, value in properties(part).items():
                options.setdefault(key, []).append(value)
        keys: dict[str, Any] = {key: _either(values) for key, values in options.items()}
        if registry := catalog.registries.get(block):
            text = "\n".join(f"{name}: {part.summary()}" for name, part in registry.items())
            keys[registry.selector] = {"enum": [*registry, None], "description": text}
        definitions[block] = _object(keys)
    definitions["search"] = _object(properties(Search)) | {"description": Search.summary()}
    for name in ("space", "add"):
        definitions["search"]["properties"][name]["propertyNames"] = {"enum": [*catalog.keys]}
    blocks = {block: {"$ref": f"#/$defs/{block}"} for block in (*BLOCKS, "search")}
    top: dict[str, Any] = properties(Header) | blocks | properties(Presentation)
    keyed = {
        name: _object(properties(metric.settings_class))
        for name, metric in catalog.metrics.items()
        if metric.settings_class and not metric.part
    }
    metric = {
        "anyOf": [
            {"enum": [*(name for name, metric in catalog.metrics.items() if not metric.part), None]},
            _object(keyed),
        ]
    }
    top["metrics"]["anyOf"] = [metric, {"type": "array", "items": metric}]
    top["models"] = {
        "description": "The rows of the table, each overriding the blocks above.",
        "type": ["object", "null"],
        "additionalProperties": _object(blocks | {"problems": _named(_object(blocks)), "inherit": _INHERIT}),
    }
    shipped_name = {"enum": ["standard", *shipped.problems()]}
    own = _named(_object({key: top[key] for key in problems.BLOCKS}))
    top["problems"] = {
        "description": "What every model is scored on: shipped names, or for each name its data, task and metrics.",
        "anyOf": [shipped_name, own, {"type": "array", "items": {"anyOf": [shipped_name, own]}}],
    }
    top["sweep"] = _object({key: {"type": ["array", "null"]} for key in catalog.keys}) | {
        "description": "Every combination, for every model. Keys joined by commas move together.",
        "patternProperties": {",": {"type": "array", "items": {"type": "array"}}},
    }
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "esnrun config"}
    return header | _object(top) | {"$defs": definitions}


def _object(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _named(entry: dict[str, Any]) -> dict[str, Any]:
    return {"type": ["object", "null"], "additionalProperties": entry}


def _nullable(schema: dict[str, Any]) -> dict[str, Any]:
    notes = {key: schema.pop(key) for key in ("description", "default") if key in schema}
    return notes | {"anyOf": [schema, {"type": "null"}]}


def _either(schemas: list[dict[str, Any]]) -> dict[str, Any]:
    options = [option for schema in schemas for option in schema["anyOf"]]
    return schemas[0] | {"anyOf": [option for i, option in enumerate(options) if option not in options[:i]]}


def _loosen(schema: Any) -> Any:
    """Allow what the loader allows: one value for a list of one, numbers for text, and the reverse."""
    if isinstance(schema, list):
        return [_loosen(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _loosen(value) for key, value in schema.items() if key != "title" or not isinstance(value, str)}
    for bound, keyword in (
        ("ge", "minimum"),
        ("gt", "exclusiveMinimum"),
        ("le", "maximum"),
        ("lt", "exclusiveMaximum"),
    ):
        if isinstance(schema.get(bound), int | float):
            schema[keyword] = schema.pop(bound)
    kind, extra = schema.get("type"), None
    if kind == "array" and schema.get("minItems") == 1 and schema.get("items"):
        extra = schema["items"]
    elif kind in ("number", "integer"):
        extra = _NUMBER_AS_TEXT
    elif kind == "string" and "enum" not in schema and "const" not in schema:
        extra = {"type": ["number", "boolean"]}
    notes = {key: schema.pop(key) for key in ("description", "default") if extra and key in schema}
    return notes | {"anyOf": [schema, extra]} if extra else schema
