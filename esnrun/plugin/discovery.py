"""Where plug-ins come from: files that the user names, the calling program, and installed packages.

These three are the only places in which esnrun runs code that is not its own.
"""

import inspect
import logging
import os
import sys
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from esnrun.errors import InputError
from esnrun.plugin.function import Declaration, Plugin, PluginError, given_parameters, line_in, shown, told

Function = TypeVar("Function", bound=Callable[..., Any])
Declared = list[tuple[Declaration, Callable[..., Any]]]

_PROGRAM: dict[tuple[str, str], tuple[Declaration, Callable[..., Any]]] = {}  # a notebook cell may run again
_collecting: ContextVar[Declared | None] = ContextVar("collecting", default=None)


class PluginFile(NamedTuple):
    path: Path
    content: bytes
    plugins: list[Plugin]


def slot(kind: str, name: str) -> tuple[str, str]:
    """Two plug-ins with one slot clash. `topology:` chooses reservoirs too."""
    return "topology" if kind == "reservoir" else kind, name


def declare(kind: str, function: Function, better: Any = None) -> Function:
    plain = inspect.unwrap(getattr(function, "py_func", function)) if callable(function) else None
    if not inspect.isfunction(plain) or not plain.__name__.isidentifier():
        raise TypeError(f"@plugin.{kind} goes on a function that is written with `def`")
    if better not in ("lower", "higher", None):
        raise ValueError(f"better is {better!r}, and should be 'lower', 'higher' or None")
    declaration = Declaration(kind, plain.__name__, plain.__code__.co_filename, plain.__code__.co_firstlineno, better)
    given_parameters(declaration, function)
    if (collected := _collecting.get()) is None:
        _PROGRAM[slot(kind, declaration.name)] = declaration, function
    else:
        collected.append((declaration, function))
    return function


def of_program() -> list[Plugin]:
    """Those that the calling program has decorated or imported so far."""
    return [Plugin(*declared) for declared in _PROGRAM.values()]


def forget(plugin: Plugin) -> None:
    """A faulty plug-in of a notebook must not stop every later run."""
    if _PROGRAM.get(key := slot(plugin.kind, plugin.name), (None,))[0] is plugin.declaration:
        del _PROGRAM[key]


@cache
def import_installed() -> None:
    """Importing what an `esnrun.plugins` entry point names makes its plug-ins the program's."""
    own = dict(_PROGRAM)
    for entry in metadata.entry_points(group="esnrun.plugins"):
        try:
            entry.load()
        except Exception as error:
            logging.getLogger("esnrun").warning(f"The installed plug-in {entry.value} is left out: {told(error)}")
    _PROGRAM.update(own)


def from_files(paths: Iterable[str | os.PathLike[str]]) -> list[PluginFile]:
    files = [_run(path) for path in dict.fromkeys(Path(os.path.abspath(path)) for path in paths)]
    taken: dict[tuple[str, str], Plugin] = {}
    for plugin in (plugin for file in files for plugin in file.plugins):
        first = taken.setdefault(slot(plugin.kind, plugin.name), plugin).declaration
        if first is not plugin.declaration:
            raise plugin.fault(
                f"has the name of the {first.kind} in {shown(first.file)}, line {first.line}. Rename one."
            )
    return files


def _run(path: Path) -> PluginFile:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the plug-in {shown(str(path))}: {error.strerror}.") from None
    module, collected = ModuleType("esnrun_plugin"), Declared()
    module.__file__ = file = str(path)
    if str(path.parent) not in sys.path:  # so that it can import its neighbours, as a script can
        sys.path.append(str(path.parent))
    token, sys.modules[module.__name__] = _collecting.set(collected), module
    try:
        exec(compile(content, file, "exec", dont_inherit=True), vars(module))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        line, problem = line_in(file, error), told(error)
        if isinstance(error, SyntaxError) and line is None:
            line, problem = error.lineno, f"{type(error).__name__}: {error.msg}"
        raise PluginError(f"{shown(file)}, line {line or 1}: {problem}") from None
    finally:
        _collecting.reset(token)
        sys.modules.pop(module.__name__, None)
    distinct = {(declaration.kind, id(function)): (declaration, function) for declaration, function in collected}
    if not distinct:
        raise PluginError(f"{shown(file)} holds no plug-in. Put a decorator such as @plugin.topology on a function.")
    return PluginFile(path, content, [Plugin(*declared) for declared in distinct.values()])
