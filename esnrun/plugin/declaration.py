"""What a decorator records about a user's function, and the errors that name its file and line."""

import inspect
import os
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from esnrun.errors import InputError

GIVEN = {  # what each kind is called with, in order
    "source": ("length", "rng"),
    "topology": ("units", "rng"),
    "reservoir": ("units", "inputs", "rng"),
    "trainer": ("features", "targets", "rng", "weights"),
    "metric": ("targets", "outputs"),
}


class PluginError(InputError):
    """A mistake in a plug-in. The message names the user's file and line, and none of our frames."""


class Declaration(NamedTuple):
    """The kind, name and place of a decorated function."""

    kind: str
    name: str
    file: str
    line: int
    better: Any = None  # of a metric

    def fault(self, problem: str, line: int | None = None) -> PluginError:
        return PluginError(f"{shown(self.file)}, line {line or self.line}: the {self.kind} {self.name} {problem}")


def shown(file: str) -> str:
    """Return a path for a message: relative, if it is under the working directory."""
    return os.path.relpath(file) if file.startswith(os.getcwd() + os.sep) else file


def line_in(file: str, error: BaseException) -> int | None:
    """The last line of this file that the error passed through."""
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
    return lines[-1] if lines else None


def describe(error: BaseException) -> str:
    """Return an exception's type and message."""
    return f"{type(error).__name__}: {error}".rstrip(": ")


def given_parameters(declaration: Declaration, function: Callable[..., Any]) -> dict[str, str]:
    """Map each parameter that esnrun fills to its role in `GIVEN`, by name or else by position."""
    offered, found = GIVEN[declaration.kind], {}
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]
    spare = [name for name in offered if name not in {parameter.name for parameter in parameters}]
    for parameter in parameters:
        if parameter.name in offered:
            found[parameter.name] = parameter.name
        elif parameter.default is parameter.empty and spare and spare[0] != "weights":
            found[parameter.name] = spare.pop(0)
        elif parameter.default is parameter.empty:
            problem = f"is given {', '.join(offered)}, and nothing for '{parameter.name}'"
            raise declaration.fault(f"{problem}. Give that a default, which makes it a key.")
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            raise declaration.fault(f"must take '{parameter.name}' by name. Write it as a plain parameter.")
    return found
