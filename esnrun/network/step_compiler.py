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
    """The compiled loop around a user's step, with the defaults and closure variables that the step captures."""

    advance: Any
    captured: tuple[Any, ...]


def compile_step(step: Callable[..., Any], units: int, inputs: int, digest: str) -> BoundStep | str:
    """Return a user's state update, step(x, u), compiled by Numba; or the reason why it has to run as plain Python.

    `units` and `inputs` are the lengths of x and u. `digest` is a hash of the user's code, which names the cached
    result.
    """
    function = getattr(step, "py_func", step)
    if not isinstance(function, FunctionType):
        return "it is not a plain function"
    if reason := _unsupported_form(function):
        return reason
    code = function.__code__
    captured = (*(function.__defaults__ or ()), *(cell.cell_contents for cell in function.__closure__ or ()))
    names = (*code.co_varnames[2 : code.co_argcount], *code.co_freevars)
    types = []
    for name, value in zip(names, captured, strict=True):
        numba_type = _numba_type(value)
        if numba_type is None:
            return f"it uses '{name}', which is a {type(value).__name__}"
        types.append(numba_type)

    constants = used_globals(function)  # Numba compiles these in, and a trial may have changed them
    version = digest + Fingerprint([code, constants], function.__module__).digest
    compiled = stepping.compile_step(code, constants, tuple(types), version)
    if isinstance(compiled, str):
        return compiled
    if not _matches_python(compiled.step, function, captured, units, inputs):
        return "it gives other numbers when compiled"
    return BoundStep(compiled.advance, captured)


def _unsupported_form(function: FunctionType) -> str | None:
    """Return why its signature or `nonlocal` rules out compiling a user's state update, or None if neither does."""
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


def _matches_python(compiled: Any, function: FunctionType, captured: tuple[Any, ...], units: int, inputs: int) -> bool:
    """Return whether a user's state update gives the same state `compiled` as the plain `function`, in one call.

    `captured` holds its default arguments and closure variables. `units` and `inputs` are the lengths of x and u.
    The states differ where an integer overflows, or where the step draws from `np.random`, of which Numba has its own.
    Both calls get copies of the captured values, so that a generator or a buffer is left as it was.
    """
    rng = np.random.default_rng(0)
    x = rng.uniform(0.1, 0.5, units)
    u = rng.uniform(0.1, 0.5, inputs)
    copied = copy.deepcopy(captured)
    default_count = len(function.__defaults__ or ())
    closure = tuple(map(CellType, copied[default_count:]))
    plain = FunctionType(function.__code__, function.__globals__, None, copied[:default_count], closure)
    global_generator = np.random.get_state()
    try:
        with np.errstate(all="ignore"):
            expected = plain(x.copy(), u.copy())
            actual = compiled(x, u, *copy.deepcopy(captured))
            return np.allclose(actual, expected, _TOLERANCE, _TOLERANCE, equal_nan=True)
    except Exception:  # a plain run will report it, if it happens there too
        return False
    finally:
        np.random.set_state(global_generator)
