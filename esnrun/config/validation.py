"""Building settings from nodes, with pydantic's errors turned into one message that has a place and a remedy."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from esnrun.config.document import Node, NodePath
from esnrun.errors import InputError, SettingError, suggest_choice

Model = TypeVar("Model", bound=BaseModel)

_REQUIREMENTS = {  # by pydantic's error type, or by its first word
    "too_short": "needs more values",
    "missing": "needs more values",
    "tuple": "should be a list in [brackets]",
    "list": "should be a list in [brackets]",
    "model": "should hold `key: value` lines",
    "dict": "should hold `key: value` lines",
    "string_type": "should be text",
    "int": "should be a whole number",
    "float": "should be a number, such as 0.5 or 1e-8",
    "bool": "should be true or false",
}
_SMALLEST_SIZE_LIMIT = 50  # an upper bound from here on is a limit on size, and a lower one is part of a key's meaning
_SHOWN_CHARACTERS = 60  # of an invalid value


def validate(
    model: type[Model], node: Node, prefix: str = "", can_sweep: Callable[[str], bool] = lambda key: False
) -> Model:
    """Return an instance of the pydantic class `model` from the YAML mapping `node`, or raise an `InputError`.

    `prefix` is the mapping's dotted name, and `can_sweep` says for which dotted keys the error may suggest a sweep.
    """
    try:
        return model.model_validate(_without_nulls(node.plain() or {}))
    except ValidationError as error:
        raise _as_input_error(error.errors(), model, node, prefix, can_sweep) from None


def _without_nulls(value: Any) -> Any:
    """Return nested values without the mapping entries that are None, so that their defaults apply."""
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_without_nulls(item) for item in value]
    return value


def _as_input_error(
    errors: list[Any], model: type[BaseModel], node: Node, prefix: str, can_sweep: Callable[[str], bool]
) -> InputError:
    """Return one `InputError` for the most informative of pydantic's errors about the mapping `node`."""
    error = _most_informative(errors, node)
    invalid, path = node.find(error["loc"])
    key = ".".join(map(str, (prefix, *path) if prefix else path))
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return node.nearest(cause.key.partition(".")[2]).error(str(cause))
    if error["type"] == "extra_forbidden":
        return invalid.error(f"{key}: unknown key. {suggest_choice(str(path[-1]), _sibling_keys(model, path))}")
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        return invalid.error(f"{key}.{error['loc'][-1]} is required. Add it.".lstrip("."))

    if isinstance(invalid.value, str):
        key += f" (got '{invalid.value[:_SHOWN_CHARACTERS]}')"
    about_same_value = [other for other in errors if node.nearest(*other["loc"]) is invalid]
    message = f"{key}: {_join_requirements(about_same_value)}."
    if error["type"] in ("int_type", "float_type") and _is_list_of_scalars(invalid):
        message += _suggest_sweep(prefix, path, invalid.plain(), can_sweep)
    return invalid.error(message)


def _most_informative(errors: list[Any], node: Node) -> Any:
    """Return the pydantic error to report: one about an unknown key if there is any, and of those the deepest."""
    # A misspelt key also leaves one missing, and the misspelling is the cause.
    unknown_keys = [error for error in errors if error["type"] == "extra_forbidden"]
    return max(unknown_keys or errors, key=lambda error: len(node.find(error["loc"])[1]))


def _join_requirements(errors: list[Any]) -> str:
    """Return a phrase that says what one value should be, from pydantic's errors for each type that it may have."""
    relevant = [error for error in errors if error["type"] != "too_short"] or errors
    if any(error["type"].startswith(("greater_than", "less_than")) for error in errors):
        # The value has the right type, and is out of range. Naming the other types would not help.
        relevant = [error for error in relevant if not error["type"].endswith(("_type", "_parsing"))]
    phrase = ", or ".join(dict.fromkeys(map(_describe_requirement, relevant)))
    phrase = phrase.replace("it, or should be ", "it, or write ")  # after "Lower it"
    return phrase.replace("or should ", "or ").rstrip(".")


def _describe_requirement(error: Any) -> str:
    """Return one pydantic error as a plain phrase, such as "should be a whole number"."""
    error_type = error["type"]
    if error_type == "less_than_equal" and error["ctx"]["le"] >= _SMALLEST_SIZE_LIMIT:
        return f"is past the limit of {error['ctx']['le']:,.0f}. Lower it"
    if phrase := _REQUIREMENTS.get(error_type) or _REQUIREMENTS.get(error_type.partition("_")[0]):
        return phrase
    message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return message.replace("greater than or equal to", "at least").replace("less than or equal to", "at most")


def _is_list_of_scalars(node: Node) -> bool:
    """Return whether a node is a list of two or more scalars."""
    if not isinstance(node.value, list) or len(node.value) < 2:
        return False
    return all(isinstance(item.value, str) for item in node.value)


def _suggest_sweep(block: str, path: NodePath, values: list[str], can_sweep: Callable[[str], bool]) -> str:
    """Return a sentence on how to sweep values that were listed where one belongs, or "" if they cannot be swept.

    A value within a mapping, such as `task.lags`, is swept by listing whole mappings.
    """
    key = ".".join(map(str, (block, *path)))
    if can_sweep(key):
        return f" To try several values, write `sweep: {{{key}: [...]}}`."
    outer_key = key.removesuffix(f".{path[-1]}")
    if isinstance(path[-1], int) or not can_sweep(outer_key):
        return ""
    mappings = ", ".join(f"{{{path[-1]}: {value}}}" for value in values)
    return f" To try several values, write `sweep: {{{outer_key}: [{mappings}]}}`."


def _sibling_keys(model: type[BaseModel], path: NodePath) -> list[str]:
    """Return the valid keys of the mapping that holds the last step of `path`, by walking the class's JSON Schema."""
    root = model.model_json_schema()
    schemas = [root]
    for step in path[:-1]:
        children = []
        for schema in schemas:
            child = schema.get("properties", {}).get(step) or schema.get("items") or schema.get("additionalProperties")
            if isinstance(child, dict):
                children += _union_members(child, root)
        schemas = children
    return [key for schema in schemas for key in schema.get("properties", {})]


def _union_members(schema: dict[str, Any], root: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the alternatives that a JSON Schema allows, with references looked up in `root`."""
    if "$ref" in schema:
        return [root["$defs"][schema["$ref"].rpartition("/")[2]]]
    if "anyOf" in schema:
        return [member for option in schema["anyOf"] for member in _union_members(option, root)]
    return [schema]
