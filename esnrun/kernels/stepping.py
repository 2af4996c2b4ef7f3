"""The loop around a step that a user wrote, and compiling that step once for all trials."""

import dis
import inspect
import re
import warnings
from collections.abc import Callable
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import njit, typeof
from numba.extending import overload

from esnrun.kernels.heard import feed, multiply_out
from esnrun.kernels.jit import announced
from esnrun.kernels.layout import Features, Signal
from esnrun.kernels.simd import LANES, load, store
from esnrun.kernels.tanh import tanh

SANE = 1e30  # NaN from smaller values than this is a mistake, and not an overflow


class CompiledStep(NamedTuple):
    step: Any  # called with x, u and then `held`
    held: tuple[Any, ...]


@announced
@njit(nogil=True, error_model="numpy")
def advance(
    step: Any,
    held: Any,
    signal: Signal,
    origins: np.ndarray,
    features: Features,
    w_out: np.ndarray,
    squash: bool,
    x: np.ndarray,
    u: np.ndarray,
    z: np.ndarray,
    outputs: np.ndarray,
) -> bool:
    """Write z(t) into the rows of `z`; or, given `outputs`, into its one row, and add y(t) to them.

    False where the step returned the wrong length, or NaN from sound values.
    """
    inputs, resets = signal.inputs.shape[1], 0
    for t in range(len(signal.inputs)):
        if signal.resets[t]:
            for i in range(len(x)):
                x[i] = origins[resets, i] if len(origins) else 0.0
            resets += 1
        for k in range(inputs):
            u[k] = signal.inputs[t, k]
        for k in range(signal.teacher.shape[1] if signal.forced[t] else 0):
            u[inputs + k] = signal.teacher[t, k]
        sound = _within(x, SANE) and _within(u, SANE)
        new = step(x, u, *held)
        if len(new) != len(x):
            return False
        for i in range(len(x)):
            x[i] = new[i]
        if sound and not _within(x, np.inf):
            return False

        row = z[0 if len(outputs) else t]
        if features.constant >= 0:
            row[features.constant] = 1.0
        for k in range(inputs if features.inputs >= 0 else 0):
            row[features.inputs + k] = signal.inputs[t, k]
        for i in range(len(x) if features.states >= 0 else 0):
            row[np.uint64(features.states + i)] = x[i]
        for i in range(len(x) if features.squares >= 0 else 0):
            row[np.uint64(features.squares + i)] = x[i] * x[i]
        multiply_out(features.terms, u, row[features.products :])
        if not len(outputs):
            continue
        for k in range(outputs.shape[1]):
            total = 0.0
            for i in range(len(row)):
                total += w_out[k, i] * row[i]
            outputs[t, k] += np.tanh(total) if squash else total
            if len(features.echoes):
                outputs[t, k] += u[features.echoes[k]]
        feed(outputs[t], u[inputs:])
    return True


@njit(inline="always")
def _within(values: np.ndarray, bound: float) -> bool:
    outside = 0
    for i in range(len(values)):
        outside += not abs(values[i]) <= bound
    return outside == 0


def _tanh(x: Any) -> Any:
    """np.tanh, which would take most of a step's time, on our lanes where x is a vector."""


@overload(_tanh)
def _tanh_of(x: Any) -> Any:
    def on_lanes(x: Any) -> Any:
        found = np.zeros(len(x) + -len(x) % LANES)
        for i in range(len(x)):
            found[i] = x[i]
        for i in range(0, len(found), LANES):
            store(found, i, tanh(load(found, i)))
        return found[: len(x)]

    def plainly(x: Any) -> Any:
        return np.tanh(x)

    return on_lanes if x == typeof(np.zeros(1)) else plainly


_NUMPY = ModuleType("numpy")  # what a compiled step sees as NumPy
vars(_NUMPY).update(vars(np), tanh=_tanh)


def compiled(step: Callable[..., Any], version: str) -> CompiledStep | str:
    """The step for `advance`, or why Numba cannot compile it. `version` changes with the globals that it reads.

    Numba would take the arrays of a closure for constants, and compile again for each trial. So they become
    arguments of a function that holds the same code.
    """
    function = getattr(step, "py_func", step)
    if not isinstance(function, FunctionType):
        return "it is not a plain function"
    code = function.__code__
    if any(op.opname == "STORE_DEREF" and op.argval in code.co_freevars for op in dis.get_instructions(code)):
        return "it changes a `nonlocal` variable"
    defaults = function.__defaults__ or ()
    if code.co_argcount - len(defaults) != 2 or code.co_kwonlyargcount or code.co_flags & inspect.CO_VARARGS:
        return "its parameters are not just x and u"
    held = (*defaults, *(cell.cell_contents for cell in function.__closure__ or ()))
    names = (*code.co_varnames[2 : code.co_argcount], *code.co_freevars)
    types = []
    for name, value in zip(names, held, strict=True):
        try:
            if isinstance(value, list | dict | set):  # a copy would be made, and changes to it lost
                raise ValueError
            types.append(typeof(value))
        except Exception:
            return f"it uses '{name}', which is a {type(value).__name__}"
    _NAMESPACES[version] = function.__globals__
    lifted = _compile(code, version, tuple(types))
    return lifted if isinstance(lifted, str) else CompiledStep(lifted, held)


_NAMESPACES: dict[str, dict[str, Any]] = {}


@cache
def _compile(code: CodeType, version: str, types: tuple[Any, ...]) -> Any:
    own = ", ".join(f"_{place}" for place in range(code.co_argcount))
    free = "".join(f"{name}, " for name in code.co_freevars)
    text = f"def outer({own}, {free}):\n    def _inner({own}): return ({free})\n    return _inner({own})"
    outer = next(each for each in compile(text, code.co_filename, "exec").co_consts if isinstance(each, CodeType))
    constants = tuple(code if isinstance(each, CodeType) else each for each in outer.co_consts)
    names = {name: _NUMPY if value is np else value for name, value in _NAMESPACES[version].items()}
    lifted = FunctionType(outer.replace(co_consts=constants), names)
    vector = typeof(np.zeros(1))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            step = njit((vector, vector, *types), error_model="numpy", boundscheck=True, nogil=True)(lifted)
    except Exception as error:
        lines = [line for line in _plain(str(error)).splitlines() if line.strip() and not line.startswith("Failed in")]
        return (lines or [type(error).__name__])[0].strip().rstrip(".:")
    result = step.nopython_signatures[0].return_type
    return (
        step if getattr(result, "ndim", None) == 1 and result.dtype.name.startswith("float") else f"it returns {result}"
    )


def _plain(text: str) -> str:
    return re.sub(r"\x1b\[[0-9;]*m", "", text)
