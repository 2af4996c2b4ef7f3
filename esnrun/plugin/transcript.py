"""Plug-ins of a script or a notebook, written out as a file that stands alone, for the run's folder."""

import __future__

import ast
import base64
import inspect
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from esnrun.plugin import pickling
from esnrun.plugin.fingerprint import used_by
from esnrun.plugin.function import Plugin
from esnrun.plugin.keys import annotation_of
from esnrun.plugin.reads import is_installed
from esnrun.plugin.sources import Sources, collect

_LONGEST_LITERAL = 500


def program_sources(plugins: list[Plugin]) -> Sources:
    """Return a file that defines these plug-ins, with the modules that they import from beside the program."""
    script = Path(plugins[0].declaration.file)
    folder = script.absolute().parent if script.is_file() and not is_installed(script) else Path.cwd()
    modules = {module for plugin in plugins for module in plugin.fingerprint.modules}
    name = "program.py"
    while (folder / name).exists() and folder / name != script.absolute():  # it could be one of those modules
        name = f"_{name}"
    return collect(folder / name, transcript(plugins).encode(), modules)


def transcript(plugins: Iterable[Plugin]) -> str:
    """Source where there is any, and a pickle for a value that has none, such as an array."""
    plugins = list(plugins)
    writer = _Writer()
    try:
        for plugin in plugins:
            writer.define(plugin.name, plugin.function, plugin.function.__module__)
        statements = writer.statements
    except _UnwritableError:
        statements = [statement for plugin in plugins for statement in _pickled_whole(plugin)]
    for plugin in plugins:
        arguments = f"(better={plugin.declaration.better!r})" if plugin.kind == "metric" else ""
        statements.append(f"_plugin.{plugin.kind}{arguments}({plugin.name})")
    opening = "# The plug-ins that the calling program had defined, with what they use.\n"
    if writer.defers_annotations:
        opening += "from __future__ import annotations\n"
    return "\n\n".join([opening + "from esnrun import plugin as _plugin", *statements]) + "\n"


def _pickled_whole(plugin: Plugin) -> Iterator[str]:
    """Yield statements that restore a plug-in from its pickle, which lacks the names that deferred annotations use."""
    yield _unpickling(plugin.name, plugin.pack().pickled)
    for name, parameter in inspect.signature(plugin.function).parameters.items():
        if isinstance(parameter.annotation, str) and name not in plugin.given:
            with suppress(Exception):  # then it is no key, or its type follows from its default
                pickled = pickling.dumps(annotation_of(plugin.function, parameter))
                yield _unpickling(f"{plugin.name}.__annotations__[{name!r}]", pickled)


class _UnwritableError(Exception):
    pass


class _Writer:
    def __init__(self) -> None:
        self.statements: list[str] = []
        self.defers_annotations = False
        self._defined: dict[str, Any] = {}

    def define(self, name: str, value: Any, home: str) -> None:
        """`home` is the module whose functions are written out, and not imported."""
        if name in self._defined:
            if self._defined[name] is not value:  # two scopes use one name
                raise _UnwritableError
            return
        self._defined[name] = value
        plain = inspect.unwrap(getattr(value, "py_func", value)) if callable(value) else value
        if isinstance(value, ModuleType):
            self.statements.append(f"import {name}" if value.__name__ == name else f"import {value.__name__} as {name}")
        elif inspect.isfunction(plain) and plain.__module__ == home:
            if vars(plain) or (inspect.isfunction(value) and vars(value).keys() - {"__wrapped__"}):
                raise _UnwritableError  # its source lacks the attributes that were set on it
            self._function(name, plain, home)
        else:
            self.statements.append(_assignment(name, value, home))

    def _function(self, name: str, function: Any, home: str) -> None:
        try:
            source = textwrap.dedent(inspect.getsource(function))
            (tree,) = ast.parse(source).body
        except (OSError, SyntaxError, ValueError):
            raise _UnwritableError from None
        if not isinstance(tree, ast.FunctionDef) or tree.name != name:
            raise _UnwritableError
        if function.__code__.co_flags & __future__.annotations.compiler_flag:
            self.defers_annotations = True
        heading = (node for part in (tree.args, tree.returns, *tree.decorator_list) if part for node in ast.walk(part))
        used = used_by(function)
        for word in (node.id for node in heading if isinstance(node, ast.Name)):
            if word in function.__globals__:
                used[word] = function.__globals__[word]
            elif word not in function.__builtins__:
                raise _UnwritableError
        for word, value in used.items():
            self.define(word, value, home)
        self.statements.append(source.rstrip())


def _assignment(name: str, value: Any, home: str) -> str:
    with suppress(ValueError, SyntaxError):
        if len(text := repr(value)) <= _LONGEST_LITERAL and type(ast.literal_eval(text)) is type(value):
            return f"{name} = {text}"
    module = getattr(value, "__module__", "")
    own = getattr(value, "__qualname__", "")
    if module not in (home, "__main__") and getattr(sys.modules.get(module), own, None) is value:
        return f"from {module} import {own}" if own == name else f"from {module} import {own} as {name}"
    if home in (module, type(value).__module__):  # only a whole plug-in is pickled by value
        raise _UnwritableError
    return _unpickling(name, pickling.dumps(value))


def _unpickling(name: str, pickled: bytes) -> str:
    return f"import base64, pickle\n{name} = pickle.loads(base64.b64decode({base64.b64encode(pickled)!r}))"
