"""Deciding whether a user's step can run compiled, and checking that it then gives the same numbers."""

import copy
import dis
import inspect
from collections.abc import Callable
from types import CellType, FunctionType
from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from esnrun.kernels import stepping
from esnrun.plugin.fingerprint import Fingerprint, used_globals

_TOLERANCE = 1e-6  # Numba and NumPy round differently, most of all where an array is of float32


class BoundStep(NamedTuple):
    """The compiled loop, with the values that one reservoir's step holds."""

    advance: Any
    held: tuple[Any, ...]


def compile_step(step: Callable[..., Any], units: int, inputs: int, digest: str) -> BoundStep | str:
    """Return the compiled step, or the reason why it has to run as plain Python. `digest` is its plug-in's."""
    function = getattr(step, "py_func", step)
    if not isinstance(function, FunctionType):
        return "it is not a plain function"
    if reason := _unsupported_form(function):
        return reason
    code = function.__code__
    held = (*(function.__defaults__ or ()), *(cell.cell_contents for cell in function.__closure__ or ()))
    names = (*code.co_varnames[2 : code.co_argcount], *code.co_freevars)
    types = []
    for name, value in zip(names, held, strict=True):
        if (kind := _numba_type(value)) is None:
            return f"it uses '{name}', which is a {type(value).__name__}"
        types.append(kind)

    constants = used_globals(function)  # Numba compiles these in, and a trial may have changed them
    version = digest + Fingerprint([code, constants], function.__module__).digest
    compiled = stepping.compile_step(code, constants, tuple(types), version)
    if isinstance(compiled, str):
        return compiled
    if not _agrees(compiled.step, function, held, units, inputs):
        return "it gives other numbers when compiled"
    return BoundStep(compiled.advance, held)


def _unsupported_form(function: FunctionType) -> str | None:
    code = function.__code__
    if any(op.opname == "STORE_DEREF" and op.argval in code.co_freevars for op in dis.get_instructions(code)):
        return "it changes a `nonlocal` variable"
    required = code.co_argcount - len(function.__defaults__ or ())
    if required != 2 or code.co_kwonlyargcount or code.co_flags & inspect.CO_VARARGS:
        return "its parameters are not just x and u"
    return None


def _numba_type(value: Any) -> Any:
    """Return the type that Numba gives a value, or None if the value cannot be passed to compiled code."""
    if isinstance(value, list | dict | set):  # a copy would be made, and changes to it lost
        return None
    try:
        return typeof(value)
    except Exception:
        return None


def _agrees(compiled: Any, function: FunctionType, held: tuple[Any, ...], units: int, inputs: int) -> bool:
    """Whether one call gives the same state compiled as in plain Python.

    It does not where an integer overflows, or where the step draws from `np.random`, of which Numba has its own.
    Both calls get copies of the held values, so that a generator or a buffer is left as it was.
    """
    rng = np.random.default_rng(0)
    x = rng.uniform(0.1, 0.5, units)
    u = rng.uniform(0.1, 0.5, inputs)
    copied = copy.deepcopy(held)
    default_count = len(function.__defaults__ or ())
    closure = tuple(map(CellType, copied[default_count:]))
    plain = FunctionType(function.__code__, function.__globals__, None, copied[:default_count], closure)
    global_generator = np.random.get_state()
    try:
        with np.errstate(all="ignore"):
            wanted = plain(x.copy(), u.copy())
            found = compiled(x, u, *copy.deepcopy(held))
            return np.allclose(found, wanted, _TOLERANCE, _TOLERANCE, equal_nan=True)
    except Exception:  # a plain run will report it, if it happens there too
        return False
    finally:
        np.random.set_state(global_generator)
