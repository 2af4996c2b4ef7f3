"""A plug-in as a settings class like those of our own parts: its parameters with defaults are the fields."""

import inspect
import math
import typing
from collections import abc
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, PrivateAttr, create_model

from esnrun.plugin.declaration import describe
from esnrun.plugin.function import Plugin
from esnrun.settings import Settings, as_list

# YAML scalars arrive as text, so a key without a type of its own takes the first of these that fits.
_ANYTHING = Annotated[int | float | bool | str | None, Field(union_mode="left_to_right")]
_NUMBER = Annotated[int | float, Field(union_mode="left_to_right")]
_BY_DEFAULT: dict[type, Any] = {
    bool: bool,
    int: _NUMBER,
    float: float,
    str: str,
    list: list[_ANYTHING],
    tuple: tuple[_ANYTHING, ...],
}


class PluginSettings(Settings):
    """A part that a user's function does the work of."""

    _plugin: Plugin = PrivateAttr()
    _keys: tuple[str, ...] = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        if hasattr(self, "_plugin"):
            self._plugin.use()

    @property
    def plugin(self) -> Plugin:
        return self._plugin

    @property
    def own_keys(self) -> dict[str, Any]:
        return {key: vars(self)[key] for key in self._keys}

    def fingerprint(self) -> str:
        return super().fingerprint() + self._plugin.token

    def portable_fingerprint(self) -> str:
        return super().portable_fingerprint().removesuffix(self._plugin.token) + self._plugin.digest

    def __reduce__(self) -> tuple[Any, ...]:
        base = next(cls for cls in type(self).__mro__ if cls.__module__ != __name__)
        return _received, (base, vars(self), self.__pydantic_private__)


Part = TypeVar("Part", bound=PluginSettings)


def _received(base: type[Part], values: dict[str, Any], private: dict[str, Any]) -> Part:
    """A worker needs the values, and not the class that checked them."""
    part = base.model_construct()
    vars(part).update(values)
    for name, value in private.items():
        setattr(part, name, value)
    return part


def make_settings_class(base: type[Part], plugin: Plugin, selector: str | None) -> type[Part]:
    """`selector` is the key that chooses it by name."""
    fields: dict[str, Any] = {}
    for parameter in inspect.signature(plugin.function).parameters.values():
        if parameter.name in plugin.given or parameter.name.startswith("_") or not _is_plain(parameter.default):
            continue
        if parameter.name in base.model_fields or hasattr(base, parameter.name):
            problem = f"has the parameter '{parameter.name}', which is a name that every {plugin.kind} has already"
            raise plugin.fault(f"{problem}. Rename it.")
        fields[parameter.name] = _type_of(plugin, parameter), parameter.default
    private = {"_plugin": PrivateAttr(default_factory=lambda: plugin), "_keys": PrivateAttr(tuple(fields))}
    if selector:
        fields[selector] = str, plugin.name
    text = inspect.getdoc(plugin.function) or f"A {plugin.kind} of your own."
    try:
        holder = type(plugin.name, (base,), private | {"__module__": __name__})
        part: Any = create_model(plugin.name, __base__=holder, __module__=__name__, __doc__=text, **fields)
        part.model_json_schema()
    except Exception as error:
        problem = f"has a parameter whose type a config cannot give ({describe(error).partition('. ')[0]})"
        raise plugin.fault(f"{problem}. Use numbers, text, true or false, or lists of those.") from None
    return part


def _is_plain(default: Any) -> bool:
    """Whether a config could spell it. Any other default, such as a function, simply stays."""
    if isinstance(default, list | tuple):
        return all(map(_is_plain, default))
    return default is None or isinstance(default, int | str) or (isinstance(default, float) and math.isfinite(default))


def annotation_of(function: abc.Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Return a parameter's annotation, evaluated if it was deferred, or `Any` if it names something undefined.

    A name may be imported for type checkers only, so those of `typing` and `collections.abc` are always known.
    """
    annotation = parameter.annotation
    names = vars(typing) | vars(abc) | inspect.unwrap(function).__globals__
    try:
        for _ in range(2):  # a quoted annotation is quoted again when it is deferred
            if isinstance(annotation, str):
                annotation = eval(annotation, names)
    except NameError:
        return Any
    return annotation


def _type_of(plugin: Plugin, parameter: inspect.Parameter) -> Any:
    with plugin.blamed():
        kind = annotation_of(plugin.function, parameter)
    if kind in (parameter.empty, Any, list, tuple):
        kind = _BY_DEFAULT.get(type(parameter.default), _ANYTHING)
    if typing.get_origin(kind) in (list, tuple, abc.Sequence):
        return Annotated[kind, BeforeValidator(as_list)]
    return kind
