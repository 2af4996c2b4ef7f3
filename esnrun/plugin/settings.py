"""Give a plug-in a settings class like those of the built-in parts. Its parameters with defaults become config keys."""

import inspect
import math
import typing
from collections import abc
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, PrivateAttr, create_model

from esnrun.plugin.declaration import describe_exception
from esnrun.plugin.function import Plugin
from esnrun.settings import Settings, as_list

# YAML scalars arrive as text, so a key without a type of its own takes the first of these that fits.
_ANY_SCALAR = Annotated[int | float | bool | str | None, Field(union_mode="left_to_right")]
_NUMBER = Annotated[int | float, Field(union_mode="left_to_right")]
_KEY_TYPE_BY_DEFAULT_TYPE: dict[type, Any] = {
    bool: bool,
    int: _NUMBER,
    float: float,
    str: str,
    list: list[_ANY_SCALAR],
    tuple: tuple[_ANY_SCALAR, ...],
}


class PluginSettings(Settings):
    """The base class for settings that hold a user's plug-in function, and the values of its own config keys."""

    _plugin: Plugin = PrivateAttr()
    _key_names: tuple[str, ...] = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        """Mark the plug-in as used by the run, now that a config has chosen it."""
        if hasattr(self, "_plugin"):
            self._plugin.mark_used()

    @property
    def plugin(self) -> Plugin:
        """The plug-in that these settings configure."""
        return self._plugin

    @property
    def key_values(self) -> dict[str, Any]:
        """The values of the config keys that are parameters of the plug-in's function, by name."""
        return {name: vars(self)[name] for name in self._key_names}

    def fingerprint(self) -> str:
        """Return text that identifies these settings and the user's function, as a cache key within this run only."""
        return super().fingerprint() + self._plugin.run_token

    def portable_fingerprint(self) -> str:
        """Return text that identifies these settings and the code of the user's function, for stored trials' keys."""
        return super().portable_fingerprint().removesuffix(self._plugin.run_token) + self._plugin.digest

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the settings as their base class and values, since a worker cannot import their generated class."""
        importable_base = next(cls for cls in type(self).__mro__ if cls.__module__ != __name__)
        return _rebuild_settings, (importable_base, vars(self), self.__pydantic_private__)


Part = TypeVar("Part", bound=PluginSettings)


@cache
def with_plugin_support(base: type[Settings]) -> type[PluginSettings]:
    """Return `base` if it can hold a plug-in, or else a subclass that can, as a user's optimiser needs."""
    if issubclass(base, PluginSettings):
        return base
    return type(base.__name__, (PluginSettings, base), {"__module__": __name__})


def _rebuild_settings(base: type[Settings], values: dict[str, Any], private_values: dict[str, Any]) -> PluginSettings:
    """Unpickle a plug-in's settings as an instance of `base`. A worker needs only the values, which are validated."""
    settings = with_plugin_support(base).model_construct()
    vars(settings).update(values)
    for name, value in private_values.items():
        setattr(settings, name, value)
    return settings


def make_settings_class(base: type[Part], plugin: Plugin, selector: str | None) -> type[Part]:
    """Create a subclass of `base` whose added config keys are the optional parameters of a user's function.

    `selector` is the config key, such as `topology`, whose value chooses the plug-in by name.
    """
    fields = _key_fields(base, plugin)
    namespace = {
        "_plugin": PrivateAttr(default_factory=lambda: plugin),
        "_key_names": PrivateAttr(tuple(fields)),
        "__module__": __name__,
    }
    if selector:
        fields[selector] = (str, plugin.name)
    help_text = inspect.getdoc(plugin.function) or f"A {plugin.kind} of your own."
    try:
        bound_base = type(plugin.name, (base,), namespace)
        settings: Any = create_model(plugin.name, __base__=bound_base, __module__=__name__, __doc__=help_text, **fields)
        settings.model_json_schema()  # fails for a type that YAML cannot express
    except Exception as error:
        first_sentence = describe_exception(error).partition(". ")[0]
        cause = f"has a parameter whose type a config cannot give ({first_sentence})"
        raise plugin.make_error(f"{cause}. Use numbers, text, true or false, or lists of those.") from None
    return settings


def resolve_annotation(function: abc.Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Return a parameter's annotation, evaluated if it was deferred, or `Any` if it names something undefined.

    A name may be imported for type checkers only, so those of `typing` and `collections.abc` are always defined.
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


def _key_fields(base: type[PluginSettings], plugin: Plugin) -> dict[str, Any]:
    """Return the (type, default) of each parameter of a user's function that becomes a config key, by name.

    Raise a PluginError if the settings class `base` already has one of the names.
    """
    fields = {}
    for name, parameter in inspect.signature(plugin.function).parameters.items():
        if name in plugin.supplied_parameters or name.startswith("_") or not _is_config_value(parameter.default):
            continue
        if name in base.model_fields or hasattr(base, name):
            owner = "the block that chooses it" if plugin.kind == "optimizer" else f"every {plugin.kind}"
            cause = f"has the parameter '{name}', which is a name that {owner} has already"
            raise plugin.make_error(f"{cause}. Rename it.")
        fields[name] = (_key_type(plugin, parameter), parameter.default)
    return fields


def _is_config_value(value: Any) -> bool:
    """Return whether a config could hold this value: None, a finite number, a boolean, text, or a list of those."""
    if isinstance(value, list | tuple):
        return all(map(_is_config_value, value))
    if isinstance(value, float):
        return math.isfinite(value)
    return value is None or isinstance(value, int | str)


def _key_type(plugin: Plugin, parameter: inspect.Parameter) -> Any:
    """Return the type that validates a plug-in parameter's config key, from its annotation or else from its default."""
    with plugin.running_user_code():
        key_type = resolve_annotation(plugin.function, parameter)
    if key_type in (parameter.empty, Any, list, tuple):
        key_type = _KEY_TYPE_BY_DEFAULT_TYPE.get(type(parameter.default), _ANY_SCALAR)
    if typing.get_origin(key_type) in (list, tuple, abc.Sequence):
        return Annotated[key_type, BeforeValidator(as_list)]
    return key_type
