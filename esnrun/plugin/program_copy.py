"""Write the plug-ins of a script or a notebook as a standalone Python file, for the run's folder."""

import __future__

import ast
import base64
import inspect
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from esnrun.plugin import pickling
from esnrun.plugin.data_files import is_installed
from esnrun.plugin.declaration import unwrap_function
from esnrun.plugin.fingerprint import used_variables
from esnrun.plugin.function import Plugin
from esnrun.plugin.settings import resolve_annotation
from esnrun.plugin.sources import Sources, collect_sources

_MAX_LITERAL_LENGTH = 500


class _NoSourceFormError(Exception):
    """A plug-in cannot be written faithfully as source code, and has to be pickled instead."""


def program_sources(plugins: list[Plugin]) -> Sources:
    """Return a generated Python file that defines a script's plug-in functions, with their local modules.

    It is copied to the run's folder, so that the run can be repeated without the script.
    """
    script = Path(plugins[0].declaration.file)
    folder = script.absolute().parent if script.is_file() and not is_installed(script) else Path.cwd()
    modules: set[str] = set()
    for plugin in plugins:
        modules |= plugin.fingerprint.modules
    name = "program.py"
    while (folder / name).exists() and folder / name != script.absolute():  # it could be one of those modules
        name = f"_{name}"
    return collect_sources(folder / name, _generate_module(plugins).encode(), modules)


def _generate_module(plugins: list[Plugin]) -> str:
    """Return Python source that defines and registers these plug-ins. A value without source is pickled."""
    writer = _SourceWriter()
    try:
        for plugin in plugins:
            writer.define(plugin.name, plugin.function, plugin.function.__module__)
        statements = writer.statements
    except _NoSourceFormError:
        statements = []
        for plugin in plugins:
            statements += _pickled_plugin_statements(plugin)
    for plugin in plugins:
        arguments = f"(better={plugin.declaration.better!r})" if plugin.kind == "metric" else ""
        statements.append(f"_plugin.{plugin.kind}{arguments}({plugin.name})")

    header = "# The plug-ins that the calling program had defined, with what they use.\n"
    if writer.defers_annotations:
        header += "from __future__ import annotations\n"
    header += "from esnrun import plugin as _plugin"
    return "\n\n".join([header, *statements]) + "\n"


def _pickled_plugin_statements(plugin: Plugin) -> Iterator[str]:
    """Yield statements that restore a plug-in's function from its pickle, and then the types of its config keys.

    The types are restored separately because the pickle lacks the names that deferred annotations use.
    """
    yield _unpickling_statement(plugin.name, plugin.serialize().pickled)
    for name, parameter in inspect.signature(plugin.function).parameters.items():
        if isinstance(parameter.annotation, str) and name not in plugin.supplied_parameters:
            with suppress(Exception):  # then the parameter is not a config key, or its type follows from its default
                pickled = pickling.dumps(resolve_annotation(plugin.function, parameter))
                yield _unpickling_statement(f"{plugin.name}.__annotations__[{name!r}]", pickled)


class _SourceWriter:
    """Collect Python statements that define some values, each after the values that it depends on."""

    def __init__(self) -> None:
        self.statements: list[str] = []
        self.defers_annotations = False  # whether the statements need `from __future__ import annotations`
        self._defined: dict[str, Any] = {}

    def define(self, name: str, value: Any, user_module: str) -> None:
        """Add the statements that bind `name` to `value`. Functions of `user_module` are copied, others imported."""
        if name in self._defined:
            if self._defined[name] is not value:  # two scopes use one name
                raise _NoSourceFormError
            return
        self._defined[name] = value
        unwrapped = unwrap_function(value)
        if isinstance(value, ModuleType):
            self.statements.append(f"import {_with_alias(value.__name__, name)}")
        elif inspect.isfunction(unwrapped) and unwrapped.__module__ == user_module:
            wrapper_has_attributes = inspect.isfunction(value) and vars(value).keys() - {"__wrapped__"}
            if vars(unwrapped) or wrapper_has_attributes:
                raise _NoSourceFormError  # its source lacks the attributes that were set on it
            self._define_function(name, unwrapped, user_module)
        else:
            self.statements.append(_assignment_statement(name, value, user_module))

    def _define_function(self, name: str, function: Any, user_module: str) -> None:
        """Add the source of a user's function, preceded by definitions of all the variables that it uses."""
        try:
            source = textwrap.dedent(inspect.getsource(function))
            (definition,) = ast.parse(source).body
        except (OSError, SyntaxError, ValueError):
            raise _NoSourceFormError from None
        if not isinstance(definition, ast.FunctionDef) or definition.name != name:
            raise _NoSourceFormError
        if function.__code__.co_flags & __future__.annotations.compiler_flag:
            self.defers_annotations = True

        variables = used_variables(function)
        for variable in _names_in_signature(definition):
            if variable in function.__globals__:
                variables[variable] = function.__globals__[variable]
            elif variable not in function.__builtins__:
                raise _NoSourceFormError
        for variable, value in variables.items():
            self.define(variable, value, user_module)
        self.statements.append(source.rstrip())


def _names_in_signature(definition: ast.FunctionDef) -> Iterator[str]:
    """Yield the variable names in a function's defaults, annotations and decorators."""
    for part in filter(None, (definition.args, definition.returns, *definition.decorator_list)):
        for node in ast.walk(part):
            if isinstance(node, ast.Name):
                yield node.id


def _assignment_statement(name: str, value: Any, user_module: str) -> str:
    """Return a statement that binds `name` to `value`: a literal if possible, else an import, else an unpickling."""
    with suppress(ValueError, SyntaxError):
        literal = repr(value)
        if len(literal) <= _MAX_LITERAL_LENGTH and type(ast.literal_eval(literal)) is type(value):
            return f"{name} = {literal}"
    module = getattr(value, "__module__", "")
    original_name = getattr(value, "__qualname__", "")
    if module not in (user_module, "__main__") and getattr(sys.modules.get(module), original_name, None) is value:
        return f"from {module} import {_with_alias(original_name, name)}"
    if user_module in (module, type(value).__module__):  # only a whole plug-in is pickled by value
        raise _NoSourceFormError
    return _unpickling_statement(name, pickling.dumps(value))


def _with_alias(original_name: str, alias: str) -> str:
    """Return "original_name as alias" for an import statement, or only the name if the two are equal."""
    return alias if alias == original_name else f"{original_name} as {alias}"


def _unpickling_statement(target: str, pickled: bytes) -> str:
    """Return Python source that assigns the value in this pickle to `target`."""
    return f"import base64, pickle\n{target} = pickle.loads(base64.b64decode({base64.b64encode(pickled)!r}))"
