"""Find plug-ins: in files that the user names, in the calling program, and in installed packages.

These three are the only places from which esnrun runs code that is not its own.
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
from esnrun.plugin.declaration import (
    Declaration,
    PluginError,
    describe_exception,
    display_path,
    match_parameters,
    unwrap_function,
)
from esnrun.plugin.function import Plugin
from esnrun.plugin.sources import Sources, collect_sources

Function = TypeVar("Function", bound=Callable[..., Any])

# The calling program's plug-ins. A later one replaces an earlier of the same name, since a notebook cell may run again.
_PROGRAM: dict[tuple[str, str], tuple[Declaration, Callable[..., Any]]] = {}
_log = logging.getLogger("esnrun")


class PluginFile(NamedTuple):
    """A plug-in file that has been run, with its source text and the plug-ins that it declared."""

    path: Path
    sources: Sources
    plugins: list[Plugin]


def namespaced_name(kind: str, name: str) -> tuple[str, str]:
    """Return the (namespace, name) pair that must be unique among plug-ins.

    The namespace is the plug-in's kind, except that reservoirs share that of topologies: one config key chooses both.
    """
    namespace = "topology" if kind == "reservoir" else kind
    return namespace, name


def declare(kind: str, function: Function, better: Any = None) -> Function:
    """Register a user's function as a source, topology, reservoir, trainer or metric (`kind`), and return it.

    It is registered with the plug-in file that is being run, or else with the calling program. `better` says which
    values of a metric rank first. An unsuitable function or signature raises an error.
    """
    unwrapped = unwrap_function(function)
    if not inspect.isfunction(unwrapped) or not unwrapped.__name__.isidentifier():
        raise TypeError(f"@plugin.{kind} goes on a function that is written with `def`")
    if better not in ("lower", "higher", None):
        raise ValueError(f"better is {better!r}, and should be 'lower', 'higher' or None")
    code = unwrapped.__code__
    declaration = Declaration(kind, unwrapped.__name__, code.co_filename, code.co_firstlineno, better)
    match_parameters(declaration, function)  # only to report a wrong signature at once

    file_declarations = loader.current_declarations.get()
    if file_declarations is None:
        _PROGRAM[namespaced_name(kind, declaration.name)] = (declaration, function)
    else:
        file_declarations.append((declaration, function))
    return function


def program_plugins() -> list[Plugin]:
    """Return the functions with an `@esnrun.plugin` decorator that the calling program has defined or imported."""
    return [Plugin(declaration, function) for declaration, function in _PROGRAM.values()]


def unregister(plugin: Plugin) -> None:
    """Unregister a plug-in of the calling program, so that a faulty one in a notebook does not stop every later run."""
    name = namespaced_name(plugin.kind, plugin.name)
    if name not in _PROGRAM:
        return
    declaration, _ = _PROGRAM[name]
    if declaration is plugin.declaration:
        del _PROGRAM[name]


@cache
def import_entry_points() -> None:
    """Import the `esnrun.plugins` entry points of installed packages, once, which registers their plug-ins.

    The calling program's own plug-ins take precedence. A package that fails to import causes only a warning.
    """
    already_declared = dict(_PROGRAM)
    for entry_point in metadata.entry_points(group="esnrun.plugins"):
        try:
            entry_point.load()
        except Exception as error:
            _log.warning(f"The installed plug-in {entry_point.value} is left out: {describe_exception(error)}")
    _PROGRAM.update(already_declared)


def load_plugin_files(paths: Iterable[str | os.PathLike[str]]) -> list[PluginFile]:
    """Run these Python files, and return each with its plug-ins: the functions with an `@esnrun.plugin` decorator.

    Raise a PluginError if two plug-ins share a name.
    """
    files = []
    first_by_name: dict[tuple[str, str], Declaration] = {}
    for path in dict.fromkeys(Path(os.path.abspath(path)) for path in paths):
        package = _run_file(path)
        plugins = []
        for declaration, function in package.declared:
            name = namespaced_name(declaration.kind, declaration.name)
            first = first_by_name.get(name)
            if first is None:
                first_by_name[name] = declaration
                plugins.append(Plugin(declaration, function, package))
            elif first != declaration or _is_declared_twice(package, declaration):  # two files may import one plug-in
                location = f"{display_path(first.file)}, line {first.line}"
                raise declaration.make_error(f"has the name of the {first.kind} in {location}. Rename one.")
        files.append(PluginFile(path, package.sources, plugins))
    return files


def _is_declared_twice(package: loader.Package, declaration: Declaration) -> bool:
    """Return whether a single `def` statement created several different plug-ins, as it would in a loop."""
    function_ids = {id(function) for other, function in package.declared if other == declaration}
    return len(function_ids) > 1


def _run_file(path: Path) -> loader.Package:
    """Read and run a plug-in file. Raise an InputError if it cannot be read, or declares no plug-in."""
    try:
        sources = collect_sources(path, path.read_bytes())
    except OSError as error:
        file = display_path(str(error.filename or path))
        raise InputError(f"cannot read the plug-in {file}: {error.strerror}.") from None
    package = loader.Package(sources)
    if not package.declared:
        remedy = "Put a decorator such as @plugin.topology on a function."
        raise PluginError(f"{display_path(str(path))} holds no plug-in. {remedy}")
    return package
