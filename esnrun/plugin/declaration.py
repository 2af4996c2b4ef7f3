"""What a decorator records about a user's function, and the errors that name its file and line."""

import inspect
import os
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from esnrun.errors import InputError

SUPPLIED_ARGUMENTS = {
    "source": ("length", "rng"),
    "topology": ("units", "rng"),
    "reservoir": ("units", "inputs", "rng"),
    "trainer": ("features", "targets", "rng", "weights"),
    "optimizer": ("cost", "low", "high", "evaluations", "rng", "initial"),
    "metric": ("targets", "outputs"),
}
"""The arguments that esnrun supplies to each kind of plug-in, in order."""
_BY_NAME_ONLY = ("weights", "initial")


class PluginError(InputError):
    """A mistake in a plug-in. The message names the user's file and line, and none of esnrun's stack frames."""


class Declaration(NamedTuple):
    """The kind and name of a decorated function, and where it is defined."""

    kind: str
    name: str
    file: str
    line: int
    better: Any = None  # for a metric: "lower", "higher" or None

    def make_error(self, cause: str, line: int | None = None) -> PluginError:
        """Return the error "FILE, line N: the KIND NAME <cause>". The line is by default that of the definition."""
        return PluginError(f"{display_path(self.file)}, line {line or self.line}: the {self.kind} {self.name} {cause}")


def display_path(file: str) -> str:
    """Return a path as a message should show it: relative, if it is under the working directory."""
    return os.path.relpath(file) if file.startswith(os.getcwd() + os.sep) else file


def last_traceback_line(file: str, error: BaseException) -> int | None:
    """Return the number of the innermost line of `file` in an exception's traceback, or None if there is none."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    return lines[-1] if lines else None


def describe_exception(error: BaseException) -> str:
    """Return an exception's type and message, as in "KeyError: 'x'"."""
    return f"{type(error).__name__}: {error}".rstrip(": ")


def unwrap_function(value: Any) -> Any:
    """Return the Python function beneath decorators such as `numba.njit`, or the value itself if it is not callable."""
    if not callable(value):
        return value
    return inspect.unwrap(getattr(value, "py_func", value))


def match_parameters(declaration: Declaration, function: Callable[..., Any]) -> dict[str, str]:
    """Map each parameter of a user's plug-in function that esnrun fills to what it receives, such as "rng".

    Parameters are matched by name, and the remaining ones without a default by position. Raise a PluginError if a
    required parameter is left over, or cannot be passed by name.
    """
    supplied = SUPPLIED_ARGUMENTS[declaration.kind]
    all_parameters = inspect.signature(function).parameters.values()
    parameters = [parameter for parameter in all_parameters if parameter.kind != parameter.VAR_KEYWORD]
    names = {parameter.name for parameter in parameters}
    unmatched = [name for name in supplied if name not in names and name not in _BY_NAME_ONLY]

    matches = {}
    for parameter in parameters:
        if parameter.name in supplied:
            matches[parameter.name] = parameter.name
        elif parameter.default is parameter.empty:
            if not unmatched:
                cause = f"is given {', '.join(supplied)}, and nothing for '{parameter.name}'"
                raise declaration.make_error(f"{cause}. Give that a default, which makes it a config key.")
            matches[parameter.name] = unmatched.pop(0)
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            raise declaration.make_error(f"must take '{parameter.name}' by name. Write it as a plain parameter.")
    return matches
