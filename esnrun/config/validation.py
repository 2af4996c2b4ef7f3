"""Settings from nodes, with pydantic's complaints turned into one message with a place and a remedy."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from esnrun.config.document import Node
from esnrun.errors import InputError, SettingError, suggest

Model = TypeVar("Model", bound=BaseModel)
_PLAINLY = {  # by pydantic's type of error, or its first word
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


def validate(
    model: type[Model], node: Node, prefix: str = "", can_sweep: Callable[[str], bool] = lambda key: False
) -> Model:
    """Build settings from the mapping `node`, whose dotted name is `prefix`.

    `can_sweep` says for which dotted keys an error may suggest a sweep.
    """
    try:
        return model.model_validate(_without_nulls(node.plain() or {}))
    except ValidationError as error:
        raise _explain(error.errors(), model, node, prefix, can_sweep) from None


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


def _explain(
    errors: list[Any], model: type[BaseModel], node: Node, prefix: str, can_sweep: Callable[[str], bool]
) -> InputError:
    # A misspelt key also leaves one missing, and the misspelling is the cause.
    first = min(errors, key=lambda error: (error["type"] != "extra_forbidden", -len(node.find(error["loc"])[1])))
    culprit, path = node.find(first["loc"])
    key = ".".join(map(str, (prefix, *path) if prefix else path))
    if isinstance(cause := first.get("ctx", {}).get("error"), SettingError):
        return node.find((cause.key.partition(".")[2],))[0].error(str(cause))
    if first["type"] == "extra_forbidden":
        return culprit.error(f"{key}: unknown key. {suggest(str(path[-1]), _keys_beside(model, path))}")
    if first["type"] == "missing" and isinstance(first["loc"][-1], str):
        return culprit.error(f"{key}.{first['loc'][-1]} is required. Add it.".lstrip("."))
    # Each branch of a union has its own complaint about the same value.
    same = [error for error in errors if node.find(error["loc"])[0] is culprit]
    relevant = [error for error in same if error["type"] != "too_short"] or same
    if any(error["type"].startswith(("greater_than", "less_than")) for error in same):
        # The value has the right type, and is out of range. Branches of other types would not help.
        relevant = [error for error in relevant if not error["type"].endswith(("_type", "_parsing"))]
    wishes = dict.fromkeys(map(_wish, relevant))
    shown = f" (got '{culprit.value[:60]}')" if isinstance(culprit.value, str) else ""
    hint = ""
    if first["type"] in ("int_type", "float_type") and _lists_scalars(culprit):
        hint = _sweep_hint(prefix, path, culprit.plain(), can_sweep)
    wish = ", or ".join(wishes).replace("it, or should be ", "it, or write ").replace("or should ", "or ")
    return culprit.error(f"{key}{shown}: {wish.rstrip('.')}.{hint}")


def _lists_scalars(node: Node) -> bool:
    return isinstance(node.value, list) and len(node.value) > 1 and all(isinstance(v, str) for v in node.plain())


def _sweep_hint(block: str, path: tuple[str | int, ...], values: list[str], can_sweep: Callable[[str], bool]) -> str:
    """Show how to sweep values that were listed where one belongs. A mapping, such as `lags`, is swept whole."""
    key = ".".join(map(str, (block, *path)))
    if can_sweep(key):
        return f" To try several values, write `sweep: {{{key}: [...]}}`."
    outer = key.removesuffix(f".{path[-1]}")
    if isinstance(path[-1], int) or not can_sweep(outer):
        return ""
    mappings = ", ".join(f"{{{path[-1]}: {value}}}" for value in values)
    return f" To try several values, write `sweep: {{{outer}: [{mappings}]}}`."


def _wish(error: Any) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "less_than_equal" and context["le"] >= 50:
        return f"is past the limit of {context['le']:,.0f}. Lower it"
    message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    message = message.replace("greater than or equal to", "at least").replace("less than or equal to", "at most")
    return _PLAINLY.get(kind) or _PLAINLY.get(kind.partition("_")[0], message)


def _keys_beside(model: type[BaseModel], path: tuple[str | int, ...]) -> list[str]:
    """The keys of the class that the mapping at `path` should be, found by walking the schema."""
    schema = model.model_json_schema()

    def branches(part: dict[str, Any]) -> list[dict[str, Any]]:
        if "$ref" in part:
            return [schema["$defs"][part["$ref"].rpartition("/")[2]]]
        return [leaf for option in part["anyOf"] for leaf in branches(option)] if "anyOf" in part else [part]

    current = [schema]
    for step in path[:-1]:
        children = (
            p.get("properties", {}).get(step) or p.get("items") or p.get("additionalProperties") for p in current
        )
        current = [leaf for child in children if isinstance(child, dict) for leaf in branches(child)]
    return [key for part in current for key in part.get("properties", {})]
