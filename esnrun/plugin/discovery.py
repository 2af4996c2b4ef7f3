"""Where plug-ins come from: files that the user names, the calling program, and installed packages.

These three are the only places in which esnrun runs code that is not its own.
"""

import inspect
import logging
import os
from collections.abc import Callable, Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from esnrun.errors import InputError
from esnrun.plugin import loader
from esnrun.plugin.declaration import Declaration, PluginError, describe, given_parameters, shown
from esnrun.plugin.function import Plugin
from esnrun.plugin.sources import Sources, collect

Function = TypeVar("Function", bound=Callable[..., Any])

_PROGRAM: dict[tuple[str, str], tuple[Declaration, Callable[..., Any]]] = {}  # a notebook cell may run again


class PluginFile(NamedTuple):
    path: Path
    sources: Sources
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
    if (collected := loader.collecting.get()) is None:
        _PROGRAM[slot(kind, declaration.name)] = declaration, function
    else:
        collected.append((declaration, function))
    return function


def of_program() -> list[Plugin]:
    """Return the plug-ins that the calling program has decorated or imported so far."""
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
            logging.getLogger("esnrun").warning(f"The installed plug-in {entry.value} is left out: {describe(error)}")
    _PROGRAM.update(own)


def from_files(paths: Iterable[str | os.PathLike[str]]) -> list[PluginFile]:
    """Run these files, and return the plug-ins that each declares."""
    files = []
    taken: dict[tuple[str, str], Declaration] = {}
    for path in dict.fromkeys(Path(os.path.abspath(path)) for path in paths):
        package = _run(path)
        plugins = []
        for declaration, function in package.declared:
            key = slot(declaration.kind, declaration.name)
            if key not in taken:
                taken[key] = declaration
                plugins.append(Plugin(declaration, function, package))
            elif (first := taken[key]) != declaration or _declared_twice(package, declaration):
                place = f"{shown(first.file)}, line {first.line}"
                raise declaration.fault(f"has the name of the {first.kind} in {place}. Rename one.")
        files.append(PluginFile(path, package.sources, plugins))
    return files


def _declared_twice(package: loader.Package, declaration: Declaration) -> bool:
    """Whether one `def` made two plug-ins, as in a loop. It is no clash if two files import the same plug-in."""
    return len({id(function) for other, function in package.declared if other == declaration}) > 1


def _run(path: Path) -> loader.Package:
    try:
        sources = collect(path, path.read_bytes())
    except OSError as error:
        file = shown(str(error.filename or path))
        raise InputError(f"cannot read the plug-in {file}: {error.strerror}.") from None
    package = loader.Package(sources)
    if not package.declared:
        remedy = "Put a decorator such as @plugin.topology on a function."
        raise PluginError(f"{shown(str(path))} holds no plug-in. {remedy}")
    return package
