"""A hash of a function as it is in memory: its code, and every function and value that it can reach.

Comments and line numbers do not count. Installed libraries count by name, and are listed for `libraries.py` to sign.
Whatever cannot be looked into is listed too, so that the caller can treat it as changed.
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

from esnrun.plugin import reads
from esnrun.plugin.loader import PREFIX
from esnrun.plugin.pickling import ufunc_name

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytearray)
_BOOKKEEPING = {"__dict__", "__doc__", "__module__", "__weakref__", "__firstlineno__", "__annotations__"}
_BOOKKEEPING |= {"__slotnames__", "_abc_impl", "__annotate_func__", "__annotations_cache__"}
_DYNAMIC_BUILTINS = {"eval", "exec", "globals", "__import__"}  # with these, code reaches what it does not name


@lru_cache(1024)
def _names_in(code: CodeType, *operations: str) -> tuple[str, ...]:
    """Return the arguments of these bytecode operations, in a function and in those nested in it."""
    names = [each.argval for each in dis.get_instructions(code) if each.opname in operations]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_in(constant, *operations)
    return tuple(names)


def used_globals(function: FunctionType) -> dict[str, Any]:
    """Return the global variables that a function reads, by name."""
    names = _names_in(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def used_by(function: FunctionType) -> dict[str, Any]:
    """Return the global and enclosing variables that a function reads, by name."""
    return used_globals(function) | _enclosed(function)


def _enclosed(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values


class Fingerprint:
    """The hash of a value. `home` names the module that counts as the user's own even if it is installed."""

    def __init__(self, value: Any, home: str) -> None:
        self.modules: set[str] = set()  # the other top-level modules that it uses
        self.named_files: reads.Signatures = {}  # the existing files that its strings name
        self.opaque: list[str] = []  # descriptions of what the hash cannot see into
        self._home = home
        self._depth = 0
        self._seen: dict[int, tuple[Any, str]] = {}  # holding each value keeps its id from being reused
        self.digest = self._hash(value)
        self._seen.clear()

    def _hash(self, value: Any) -> str:
        if type(value) in _ATOMS:
            reads.record_if_file(self.named_files, value)
            return ascii(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"cycle {self._depth}"  # for references to it from within it
            self._depth += 1
            self._seen[id(value)] = value, hashlib.sha256(self._encode(value)).hexdigest()[:24]
            self._depth -= 1
        return self._seen[id(value)][1]

    def _encode(self, value: Any) -> bytes:
        if type(value) is bytes:
            return b"bytes" + value
        try:
            if type(value) in (set, frozenset):
                return ascii(sorted(map(self._hash, value))).encode()
            return ascii([type(value).__name__, *map(self._hash, self._pieces(value))]).encode()
        except Exception:  # an object that cannot be pickled, or one that is nested too deeply
            self.opaque.append(f"a {type(value).__name__}")
            return b"opaque"

    def _pieces(self, value: Any) -> list[Any]:
        """Return the values that make up this one."""
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, ModuleType):
            return self._module_pieces(value)
        if isinstance(value, CodeType):
            return self._code_pieces(value)
        if isinstance(value, FunctionType):
            return self._function_pieces(value)
        if inspect.isclass(value):
            if not self._is_users(value.__module__):
                return [value.__module__, value.__qualname__]
            members = {name: member for name, member in vars(value).items() if name not in _BOOKKEEPING}
            return [value.__name__, type(value), value.__bases__, members]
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
        if callable(value) and not self._is_users(type(value).__module__) and hasattr(value, "__wrapped__"):
            return self._wrapper_pieces(value)
        # As pickle takes it apart, which covers arrays, tables and most objects.
        reduced = copyreg.dispatch_table.get(type(value), methodcaller("__reduce_ex__", 4))(value)
        if not isinstance(reduced, str):
            return [list(piece) if isinstance(piece, Iterator) else piece for piece in reduced]
        module = getattr(value, "__module__", None) or type(value).__module__
        if self._is_users(module):
            return [reduced, type(value), getattr(value, "__dict__", None)]
        return [module, reduced]

    def _module_pieces(self, module: ModuleType) -> list[Any]:
        if not self._is_users(module.__name__) and sys.modules.get(module.__name__) is module:
            return [module.__name__]
        return [{name: value for name, value in vars(module).items() if not name.startswith("__")}]

    def _code_pieces(self, code: CodeType) -> list[Any]:
        pieces = [code.co_code, code.co_consts, code.co_names, code.co_varnames, code.co_freevars, code.co_flags]
        pieces += [code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable]
        if {"__file__", "__path__", "files"} & set(code.co_names):  # a copy elsewhere would read other data
            pieces.append(os.path.dirname(code.co_filename))
        if {"environ", "getenv"} & set(code.co_names):
            pieces += [os.environ.get(name) for name in code.co_consts if isinstance(name, str) and name.isidentifier()]
        return pieces

    def _function_pieces(self, function: FunctionType) -> list[Any]:
        state = [function.__defaults__, function.__kwdefaults__, _enclosed(function), vars(function)]
        module = function.__globals__.get("__name__", "")
        if not self._is_users(module):
            name = [module, function.__code__.co_qualname]
            exported = getattr(sys.modules.get(function.__module__), function.__name__, None) is function
            if exported and not self._is_users(function.__module__):
                return name
            return name + state  # a library made it for the user, as a decorator does

        code = function.__code__
        self.opaque += sorted(f"{name}()" for name in _DYNAMIC_BUILTINS.intersection(_names_in(code, "LOAD_GLOBAL")))
        if {"import_module", "modules", "__globals__", "f_globals"} & set(code.co_names):
            self.opaque.append("code that it looks up by name")
        imported = [name for name in _names_in(code, "IMPORT_NAME") if name and self._is_users(name)]
        return [code, used_globals(function), [sys.modules[name] for name in imported if name in sys.modules], *state]

    def _wrapper_pieces(self, wrapper: Callable[..., Any]) -> list[Any]:
        """Return the pieces of a function under a decorator such as `functools.cache` or `numba.njit`."""
        function = vars(wrapper).get("py_func") or getattr(wrapper, "__wrapped__", None)
        if isinstance(function, FunctionType) and self._is_users(function.__module__):
            if hasattr(wrapper, "cache_info") and wrapper.cache_info().currsize:
                self.opaque.append(f"results that {function.__name__} has cached")
            variables = [value for value in used_by(function).values() if not self._is_library(value)]
            if getattr(wrapper, "signatures", None) and variables:
                self.opaque.append(f"values that Numba has compiled into {function.__name__}")
        options = {name: value for name, value in vars(wrapper).items() if type(value) in _ATOMS and name[0] != "_"}
        options.pop("doc", None)
        return [function, options, getattr(wrapper, "targetoptions", None)]

    def _is_library(self, value: Any) -> bool:
        return isinstance(value, ModuleType) and not self._is_users(value.__name__)

    def _is_users(self, name: str) -> bool:
        """Whether a module is looked into, as opposed to counting by name. This also notes that it is used."""
        if name in (self._home, "__main__") or name.startswith(PREFIX):
            return True
        top = name.partition(".")[0]
        if top in sys.stdlib_module_names:
            return False
        self.modules.add(top)
        file = getattr(sys.modules.get(name), "__file__", None)
        file = file or getattr(sys.modules.get(top), "__file__", None)  # a compiled submodule may have none
        return not file or not reads.is_installed(file)
