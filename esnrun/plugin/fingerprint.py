"""A hash of a function as it is in memory: its code, and every function and value that it refers to, recursively.

Comments and line numbers do not count. Installed libraries count by name, and are listed so that `libraries.py` can
check their files. Whatever cannot be inspected is listed too, so that the caller can treat it as changed.
"""

import copyreg
import dis
import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from operator import methodcaller
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from esnrun.plugin import data_files
from esnrun.plugin.loader import PACKAGE_PREFIX
from esnrun.plugin.pickling import ufunc_name

DIGEST_LENGTH = 24
"""The number of hexadecimal digits that are kept of a hash."""

_SCALAR_TYPES = (type(None), type(...), bool, int, float, complex, str, bytearray)
_IGNORED_CLASS_ATTRIBUTES = {
    "__annotate_func__",
    "__annotations__",
    "__annotations_cache__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}
# With any of these, code can use values that it does not name.
_DYNAMIC_BUILTINS = {"eval", "exec", "globals", "__import__"}
_DYNAMIC_LOOKUPS = {"import_module", "modules", "__globals__", "f_globals"}
# Code that mentions one of these may depend on its own folder, or on environment variables.
_LOCATION_NAMES = {"__file__", "__path__", "files"}
_ENVIRONMENT_NAMES = {"environ", "getenv"}


def used_globals(function: FunctionType) -> dict[str, Any]:
    """Return the global variables that a function reads, by name."""
    names = _instruction_arguments(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def used_variables(function: FunctionType) -> dict[str, Any]:
    """Return the global and closure variables that a function reads, by name."""
    return used_globals(function) | _closure_variables(function)


def _closure_variables(function: FunctionType) -> dict[str, Any]:
    """Return the variables that a function takes from enclosing functions, by name."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values


@lru_cache(1024)
def _instruction_arguments(code: CodeType, *operations: str) -> tuple[str, ...]:
    """Return the names that these bytecode operations, such as LOAD_GLOBAL, use in the code and its nested code."""
    names = [instruction.argval for instruction in dis.get_instructions(code) if instruction.opname in operations]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _instruction_arguments(constant, *operations)
    return tuple(names)


class Fingerprint:
    """A recursive hash of a Python value, in `digest`, with a record of what the value depends on.

    The user's functions, classes and modules are hashed by content, and those of libraries by name. `user_module` is
    the name of a module that counts as the user's even if it is installed.
    """

    def __init__(self, value: Any, user_module: str) -> None:
        self.modules: set[str] = set()  # the other top-level modules that the value uses
        self.named_files: data_files.Signatures = {}  # the existing files whose paths are among its strings
        self.uninspectable: list[str] = []  # descriptions of anything whose changes the hash would miss
        self._user_module = user_module
        self._depth = 0
        self._values: list[Any] = []  # holding each value keeps its id from being reused
        self._hash_by_id: dict[int, str] = {}
        self.digest = self._hash(value)
        self._values.clear()
        self._hash_by_id.clear()

    def _hash(self, value: Any) -> str:
        """Return the hash of any value, computing it once for each object. A scalar stands for itself."""
        if type(value) in _SCALAR_TYPES:
            data_files.record_if_file(self.named_files, value)
            return ascii(value)
        if id(value) not in self._hash_by_id:
            self._values.append(value)
            self._hash_by_id[id(value)] = f"cycle {self._depth}"  # for references to the value from within it
            self._depth += 1
            self._hash_by_id[id(value)] = hashlib.sha256(self._encode(value)).hexdigest()[:DIGEST_LENGTH]
            self._depth -= 1
        return self._hash_by_id[id(value)]

    def _encode(self, value: Any) -> bytes:
        """Return the bytes to hash for a compound value: its type and the hashes of its components."""
        if type(value) is bytes:
            return b"bytes" + value
        try:
            if type(value) in (set, frozenset):
                return ascii(sorted(map(self._hash, value))).encode()
            return ascii([type(value).__name__, *map(self._hash, self._components(value))]).encode()
        except Exception:  # an object that cannot be pickled, or one that is nested too deeply
            self.uninspectable.append(f"a {type(value).__name__}")
            return b"opaque"

    def _components(self, value: Any) -> list[Any]:
        """Return the values to hash for this one, such as a list's items or a function's code and variables."""
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, ModuleType):
            return self._module_components(value)
        if isinstance(value, CodeType):
            return _code_components(value)
        if isinstance(value, FunctionType):
            return self._function_components(value)
        if inspect.isclass(value):
            return self._class_components(value)
        if isinstance(value, classmethod | staticmethod):
            return [value.__func__]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, np.ufunc):
            name = ufunc_name(value)
            self.modules.add(name.replace(":", ".").partition(".")[0])
            return [name]
        if isinstance(value, Path):
            return [str(value)]
        if callable(value) and not self._is_user_module(type(value).__module__) and hasattr(value, "__wrapped__"):
            return self._wrapper_components(value)
        return self._pickled_components(value)

    def _pickled_components(self, value: Any) -> list[Any]:
        """Return the values from which pickle would rebuild an object. This covers arrays, tables and most others."""
        reducer = copyreg.dispatch_table.get(type(value), methodcaller("__reduce_ex__", 4))
        reduced = reducer(value)
        if not isinstance(reduced, str):
            return [list(part) if isinstance(part, Iterator) else part for part in reduced]
        # Pickle would store only the name of a global.
        module = getattr(value, "__module__", None) or type(value).__module__
        if self._is_user_module(module):
            return [reduced, type(value), getattr(value, "__dict__", None)]
        return [module, reduced]

    def _module_components(self, module: ModuleType) -> list[Any]:
        """Return the values to hash for a module: the name of a library, or the variables of a user's module."""
        if not self._is_user_module(module.__name__) and sys.modules.get(module.__name__) is module:
            return [module.__name__]
        return [{name: value for name, value in vars(module).items() if not name.startswith("__")}]

    def _class_components(self, cls: type) -> list[Any]:
        """Return the values to hash for a class: the name of a library's, or the bases and attributes of a user's."""
        if not self._is_user_module(cls.__module__):
            return [cls.__module__, cls.__qualname__]
        members = {name: member for name, member in vars(cls).items() if name not in _IGNORED_CLASS_ATTRIBUTES}
        return [cls.__name__, type(cls), cls.__bases__, members]

    def _function_components(self, function: FunctionType) -> list[Any]:
        """Return the values to hash for a function: the name of a library's, or the code and variables of a user's."""
        code = function.__code__
        state = [function.__defaults__, function.__kwdefaults__, _closure_variables(function), vars(function)]
        module = function.__globals__.get("__name__", "")
        if not self._is_user_module(module):
            qualified_name = [module, code.co_qualname]
            is_exported = getattr(sys.modules.get(function.__module__), function.__name__, None) is function
            if is_exported and not self._is_user_module(function.__module__):
                return qualified_name
            return qualified_name + state  # a library made it for the user, as a decorator does

        for name in sorted(_DYNAMIC_BUILTINS.intersection(_instruction_arguments(code, "LOAD_GLOBAL"))):
            self.uninspectable.append(f"{name}()")
        if _DYNAMIC_LOOKUPS.intersection(code.co_names):
            self.uninspectable.append("code that it looks up by name")
        imported_modules = []
        for name in _instruction_arguments(code, "IMPORT_NAME"):
            if name and self._is_user_module(name) and name in sys.modules:
                imported_modules.append(sys.modules[name])
        return [code, used_globals(function), imported_modules, *state]

    def _wrapper_components(self, wrapper: Callable[..., Any]) -> list[Any]:
        """Return the values to hash for a function under a decorator such as `functools.cache` or `numba.njit`."""
        function = vars(wrapper).get("py_func") or getattr(wrapper, "__wrapped__", None)
        if isinstance(function, FunctionType) and self._is_user_module(function.__module__):
            if hasattr(wrapper, "cache_info") and wrapper.cache_info().currsize:
                self.uninspectable.append(f"results that {function.__name__} has cached")
            variables = [value for value in used_variables(function).values() if not self._is_library(value)]
            if getattr(wrapper, "signatures", None) and variables:
                self.uninspectable.append(f"values that Numba has compiled into {function.__name__}")
        options = {}
        for name, value in vars(wrapper).items():
            if type(value) in _SCALAR_TYPES and not name.startswith("_") and name != "doc":
                options[name] = value
        return [function, options, getattr(wrapper, "targetoptions", None)]

    def _is_library(self, value: Any) -> bool:
        """Return whether a value is a module of the standard library or of an installed package."""
        return isinstance(value, ModuleType) and not self._is_user_module(value.__name__)

    def _is_user_module(self, name: str) -> bool:
        """Return whether the named module is the user's code and not a library, and note it in `modules` as used."""
        if name in (self._user_module, "__main__") or name.startswith(PACKAGE_PREFIX):
            return True
        top_level = name.partition(".")[0]
        if top_level in sys.stdlib_module_names:
            return False
        self.modules.add(top_level)
        file = getattr(sys.modules.get(name), "__file__", None)
        if not file:  # a compiled submodule may have none
            file = getattr(sys.modules.get(top_level), "__file__", None)
        return not file or not data_files.is_installed(file)


def _code_components(code: CodeType) -> list[Any]:
    """Return the values to hash for compiled code, with its folder and environment variables if it may use them."""
    components = [code.co_code, code.co_consts, code.co_names, code.co_varnames, code.co_freevars, code.co_flags]
    components += [code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable]
    if _LOCATION_NAMES.intersection(code.co_names):  # a copy elsewhere would read other data
        components.append(os.path.dirname(code.co_filename))
    if _ENVIRONMENT_NAMES.intersection(code.co_names):
        names = [constant for constant in code.co_consts if isinstance(constant, str) and constant.isidentifier()]
        components += map(os.environ.get, names)
    return components
