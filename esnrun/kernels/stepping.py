"""The loop around a step that a user wrote, and compiling both once for all trials and runs."""

import hashlib
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import njit, typeof
from numba.extending import overload

from esnrun.kernels.cache import cached_njit
from esnrun.kernels.feedback import feed, multiply_out
from esnrun.kernels.jit import KERNELS_HASH, announced
from esnrun.kernels.layout import FeatureLayout, Signal
from esnrun.kernels.simd import LANES, load, store
from esnrun.kernels.tanh import tanh

SANE = 1e30  # NaN from smaller values than this is a mistake, and not an overflow
_CACHED_FILES = 400  # about 100 steps
_step: Any = None  # each compiled copy of `_advance` has its own step under this name


class CompiledStep(NamedTuple):
    """A user's step and the loop around it. Both take the values that the step holds, such as its weights."""

    step: Any  # called with x, u and then each held value
    advance: Any  # called like `_advance`


_compiled: dict[tuple[str, tuple[Any, ...]], CompiledStep | str] = {}


def _advance(
    held: Any,
    signal: Signal,
    origins: np.ndarray,
    features: FeatureLayout,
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
    inputs = signal.inputs.shape[1]
    resets = 0
    x_copy = np.empty(len(x))  # the step gets copies, which it may change or return a view of
    u_copy = np.empty(len(u))
    for t in range(len(signal.inputs)):
        if signal.resets[t]:
            for i in range(len(x)):
                x[i] = origins[resets, i] if len(origins) else 0.0
            resets += 1
        for k in range(inputs):
            u[k] = signal.inputs[t, k]
        for k in range(signal.teacher.shape[1] if signal.teacher_forced[t] else 0):
            u[inputs + k] = signal.teacher[t, k]
        sound = _within(x, SANE) and _within(u, SANE)
        for i in range(len(x)):
            x_copy[i] = x[i]
        for i in range(len(u)):
            u_copy[i] = u[i]
        new = _step(x_copy, u_copy, *held)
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
        multiply_out(features.product_factors, u, row[features.products :])
        if not len(outputs):
            continue
        for k in range(outputs.shape[1]):
            total = 0.0
            for i in range(len(row)):
                total += w_out[k, i] * row[i]
            outputs[t, k] += np.tanh(total) if squash else total
            if len(features.increment_bases):
                outputs[t, k] += u[features.increment_bases[k]]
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


def compile_step(
    code: CodeType, used_globals: dict[str, Any], types: tuple[Any, ...], version: str
) -> CompiledStep | str:
    """Compile a step's code, or return the reason why Numba refuses it.

    The result takes x, u and then values of these `types`: the step's defaults, followed by its closure variables.
    `version` must change with the code and the globals, because it names the result in memory and on disk.
    """
    key = version, types
    if key not in _compiled:
        _compiled[key] = _compile(code, used_globals, types, version)
    return _compiled[key]


def _compile(code: CodeType, used_globals: dict[str, Any], types: tuple[Any, ...], version: str) -> CompiledStep | str:
    name = "step_" + hashlib.sha256(ascii([KERNELS_HASH, version, *map(str, types)]).encode()).hexdigest()[:16]
    namespace = {key: _NUMPY if value is np else value for key, value in used_globals.items()}
    # The type of a compiled function is unique to its process, so no later process could use a cached copy.
    on_disk = "Dispatcher" not in str(types)
    vector = typeof(np.zeros(1))
    try:
        with warnings.catch_warnings(action="ignore"):
            step = _jit(_without_closure(code), namespace, name, on_disk, boundscheck=True)
            step.compile((vector, vector, *types))
    except Exception as error:
        return _first_line(error)
    step.disable_compile()
    result = step.nopython_signatures[0].return_type
    if getattr(result, "ndim", None) != 1 or not result.dtype.name.startswith("float"):
        return f"it returns {result}"
    if on_disk:
        _remove_old_steps(step)
    return CompiledStep(step, _jit(_advance.__code__, globals() | {"_step": step}, f"{name}_loop", on_disk))


def _jit(code: CodeType, namespace: dict[str, Any], name: str, on_disk: bool, **options: Any) -> Any:
    """Make a compiled function of this module from a code object, under a name of its own."""
    function = FunctionType(code, namespace | {"__name__": __name__})
    function.__name__ = "step"  # all steps share one lock file
    function.__qualname__ = name
    options |= {"error_model": "numpy", "nogil": True}
    return announced(cached_njit(function, **options) if on_disk else njit(**options)(function))


def _without_closure(code: CodeType) -> CodeType:
    """Wrap a step's code in a function that takes its closure variables as further arguments.

    Numba would take the arrays of a closure for constants, and compile again for each trial.
    """
    own = ", ".join(f"_{place}" for place in range(code.co_argcount))
    free = "".join(f"{name}, " for name in code.co_freevars)
    text = f"def outer({own}, {free}):\n    def _inner({own}): return ({free})\n    return _inner({own})"
    outer = next(each for each in compile(text, __file__, "exec").co_consts if isinstance(each, CodeType))
    return outer.replace(co_consts=tuple(code if isinstance(each, CodeType) else each for each in outer.co_consts))


def _remove_old_steps(step: Any) -> None:
    """Bound the cache, to which every edit of a step adds files."""
    with suppress(AttributeError, OSError, TypeError):
        files = sorted(Path(step.stats.cache_path).glob("stepping.step_*"), key=os.path.getmtime)
        for file in files[:-_CACHED_FILES]:
            file.unlink()


def _first_line(error: Exception) -> str:
    """Return the line of a Numba error that says what is wrong, without its colours."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    return (lines or [type(error).__name__])[0].strip().rstrip(".:")
