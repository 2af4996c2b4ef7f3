"""A JSON Schema of the config, for completion and checks in editors."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from esnrun import shipped
from esnrun.config.blocks import BLOCKS
from esnrun.config.catalog import Catalog
from esnrun.config.descriptions import field_descriptions
from esnrun.config.header import Header
from esnrun.config.presentation import Presentation
from esnrun.config.problems import PROBLEM_BLOCKS
from esnrun.config.search import Search

Schema = dict[str, Any]

# YAML 1.1, which editors may follow, reads 1e-8 as text.
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[+-]?(\d[\d_]*\.?\d*|\.\d+)([eE][+-]?\d+)?$"}
_BOUND_KEYWORDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_INHERIT = {
    "type": ["boolean", "null"],
    "default": True,
    "description": "Under `extends`, false replaces the inherited model of this name instead of merging with it.",
}


class _SchemaWithDocstrings(GenerateJsonSchema):
    """Pydantic's schema generator, extended to describe each field by its docstring."""

    def model_schema(self, schema: Any) -> Schema:
        """Return the JSON Schema of a settings class, with each field's docstring as its description."""
        generated = super().model_schema(schema)
        for key, description in field_descriptions(schema["cls"]).items():
            if key in generated["properties"]:
                generated["properties"][key]["description"] = description
        return generated


def json_schema(catalog: Catalog) -> Schema:
    """Return the JSON Schema of a config, for editors. It allows every config key and metric in the catalog."""
    definitions: dict[str, Schema] = {}
    for block in BLOCKS:
        definitions[block] = _block_schema(block, catalog, definitions)
    definitions["search"] = _search_schema(catalog, definitions)
    blocks: dict[str, Schema] = {block: {"$ref": f"#/$defs/{block}"} for block in (*BLOCKS, "search")}

    top_level = _field_schemas(Header, definitions) | blocks | _field_schemas(Presentation, definitions)
    metric = _metric_schema(catalog, definitions)
    top_level["metrics"]["anyOf"] = [metric, {"type": "array", "items": metric}]
    top_level["models"] = _models_schema(blocks)
    top_level["problems"] = _problems_schema(top_level)
    top_level["sweep"] = _sweep_schema(catalog)
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "esnrun config"}
    return header | _object_with(top_level) | {"$defs": definitions}


def _field_schemas(model: type[BaseModel], definitions: dict[str, Schema]) -> dict[str, Schema]:
    """Return the schema of each field of a settings class, and add the classes that they refer to to `definitions`."""
    schema = _loosen(model.model_json_schema(schema_generator=_SchemaWithDocstrings))
    definitions.update(schema.get("$defs", {}))
    return {key: _or_else(field, {"type": "null"}) for key, field in schema["properties"].items()}


def _block_schema(block: str, catalog: Catalog, definitions: dict[str, Schema]) -> Schema:
    """Return the JSON Schema of a config block such as `reservoir`, with the keys of all its topologies or methods.

    The schemas of any classes that it refers to are added to `definitions`.
    """
    schemas_by_key: dict[str, list[Schema]] = {}
    for part in catalog.variants(block).values():
        for key, schema in _field_schemas(part, definitions).items():
            schemas_by_key.setdefault(key, []).append(schema)
    properties = {key: _union(schemas) for key, schemas in schemas_by_key.items()}
    if registry := catalog.registries.get(block):
        description = "\n".join(f"{name}: {part.summary()}" for name, part in registry.items())
        properties[registry.selector] = {"enum": [*registry, None], "description": description}
    return _object_with(properties)


def _search_schema(catalog: Catalog, definitions: dict[str, Schema]) -> Schema:
    """Return the schema of a `search` block, whose space may name the catalog's dotted keys."""
    properties = _field_schemas(Search, definitions)
    for variant in catalog.optimizer_variants(Search).values():
        for key, schema in _field_schemas(variant, definitions).items():
            properties[key] = _union([properties.get(key, schema), schema])
    for name in ("space", "add"):
        properties[name]["propertyNames"] = {"enum": [*catalog.keys]}
    return _object_with(properties) | {"description": Search.summary()}


def _metric_schema(catalog: Catalog, definitions: dict[str, Schema]) -> Schema:
    """Return the schema of one entry of `metrics`: a name, or a name with its settings."""
    metrics = {name: metric for name, metric in catalog.metrics.items() if not metric.part}
    with_settings = {
        name: _object_with(_field_schemas(metric.settings_class, definitions))
        for name, metric in metrics.items()
        if metric.settings_class
    }
    return {"anyOf": [{"enum": [*metrics, None]}, _object_with(with_settings)]}


def _models_schema(blocks: dict[str, Schema]) -> Schema:
    """Return the schema of `models`, given those of the blocks that a model may override."""
    model = _object_with(blocks | {"problems": _mapping_of(_object_with(blocks)), "inherit": _INHERIT})
    return {"description": "The rows of the table, each overriding the blocks above."} | _mapping_of(model)


def _problems_schema(top_level: dict[str, Schema]) -> Schema:
    """Return the JSON Schema of `problems`, a config's benchmark problems, given those of the top-level keys."""
    shipped_name = {"enum": ["standard", *shipped.problems()]}
    defined = _mapping_of(_object_with({key: top_level[key] for key in PROBLEM_BLOCKS}))
    return {
        "description": "What every model is scored on: shipped names, or for each name its data, task and metrics.",
        "anyOf": [shipped_name, defined, {"type": "array", "items": {"anyOf": [shipped_name, defined]}}],
    }


def _sweep_schema(catalog: Catalog) -> Schema:
    """Return the schema of `sweep`: a list for each dotted key, or a list of lists for keys joined by commas."""
    return _object_with({key: {"type": ["array", "null"]} for key in catalog.keys}) | {
        "description": "Every combination, for every model. Keys joined by commas move together.",
        "patternProperties": {",": {"type": "array", "items": {"type": "array"}}},
    }


def _object_with(properties: dict[str, Schema]) -> Schema:
    """Return the schema of a mapping that may hold these keys and no others, or be null."""
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _mapping_of(entry: Schema) -> Schema:
    """Return the schema of a mapping from any names to values that match `entry`, or null."""
    return {"type": ["object", "null"], "additionalProperties": entry}


def _or_else(schema: Schema, alternative: Schema) -> Schema:
    """Return a schema that allows either of two, with the first's description and default where editors show them."""
    annotations = {key: schema[key] for key in ("description", "default") if key in schema}
    constraints = {key: value for key, value in schema.items() if key not in annotations}
    return annotations | {"anyOf": [constraints, alternative]}


def _union(schemas: list[Schema]) -> Schema:
    """Join several `anyOf` schemas into one without repeated options, which keeps the first's description."""
    options = []
    for schema in schemas:
        for option in schema["anyOf"]:
            if option not in options:
                options.append(option)
    return schemas[0] | {"anyOf": options}


def _loosen(schema: Any) -> Any:
    """Return pydantic's JSON Schema without titles, with standard names for bounds, and with more forms allowed.

    Those are the forms that esnrun accepts too, such as one value for a list, so that editors do not flag them.
    """
    if isinstance(schema, list):
        return [_loosen(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _loosen(value) for key, value in schema.items() if key != "title" or not isinstance(value, str)}
    for bound, keyword in _BOUND_KEYWORDS.items():
        if isinstance(schema.get(bound), int | float):
            schema[keyword] = schema.pop(bound)
    if alternative := _lenient_alternative(schema):
        return _or_else(schema, alternative)
    return schema


def _lenient_alternative(schema: Schema) -> Schema | None:
    """Return the JSON Schema of another form that a config may use for this one, or None if there is none.

    One value may stand for a list, text for a number, and a number or boolean for text.
    """
    json_type = schema.get("type")
    if json_type == "array" and schema.get("minItems") == 1:
        return schema.get("items")
    if json_type in ("number", "integer"):
        return _NUMBER_AS_TEXT
    if json_type == "string" and "enum" not in schema and "const" not in schema:
        return {"type": ["number", "boolean"]}
    return None
