"""A hash of a function and of all that it uses from its own module, whatever its comments and line numbers.

Other modules count by name alone, and files that it reads do not count.
"""

import dis
import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes, bytearray)
_UNHASHED = ("__dict__", "__doc__", "__module__", "__weakref__", "__firstlineno__", "__annotations__", "__slotnames__")


def global_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from global_names(constant)


def used_by(function: FunctionType) -> dict[str, Any]:
    """The values that it reads from outside itself, by name."""
    used = {
        name: function.__globals__[name] for name in global_names(function.__code__) if name in function.__globals__
    }
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            used[name] = cell.cell_contents
    return used


def fingerprint(function: Callable[..., Any]) -> str:
    return _Hasher(function.__module__).of(function)


class _Hasher:
    def __init__(self, module: str) -> None:
        self._module, self._open = module, list[int]()

    def of(self, value: Any) -> str:
        if id(value) in self._open:  # it refers to itself
            return f"back {self._open.index(id(value))}"
        self._open.append(id(value))
        try:
            return hashlib.sha256(self._spelled(value)).hexdigest()[:24]
        finally:
            self._open.pop()

    def _spelled(self, value: Any) -> bytes:
        if isinstance(value, bytes):
            return b"bytes" + value
        if type(value) in _ATOMS:
            return ascii(value).encode()
        if isinstance(value, set | frozenset):
            return ascii(sorted(map(self.of, value))).encode()
        return ascii([type(value).__name__, *map(self.of, self._pieces(value))]).encode()

    def _pieces(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
        if isinstance(value, FunctionType) and self._is_own(value):
            return [value.__code__, value.__defaults__, value.__kwdefaults__, used_by(value)]
        if inspect.isclass(value) and self._is_own(value):
            members = {name: member for name, member in vars(value).items() if name not in _UNHASHED}
            return [value.__name__, value.__bases__, members]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if inspect.isclass(value):
            return [value.__module__, value.__qualname__]
        for attribute in ("py_func", "__wrapped__", "pyfunc"):  # under a decorator, such as Numba's
            if callable(value) and (inner := getattr(value, attribute, None)) is not None:
                return [inner]
        if isinstance(value, FunctionType):
            return [value.__module__, value.__qualname__]
        try:  # as pickle would take it apart, which covers arrays, tables and most objects
            reduced = value.__reduce_ex__(4)
        except Exception:
            return []
        return [reduced] if isinstance(reduced, str) else [list(p) if isinstance(p, Iterator) else p for p in reduced]

    def _is_own(self, value: Any) -> bool:
        return value.__module__ in (self._module, "__main__") or "<locals>" in value.__qualname__
