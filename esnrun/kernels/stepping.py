"""Compiling a plug-in reservoir's step function, and the loop around it, once for all trials and runs."""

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
from esnrun.kernels.feedback import push_feedback, write_products
from esnrun.kernels.jit import KERNELS_HASH, inline, with_loading_notice
from esnrun.kernels.layout import FeatureLayout, Signal
from esnrun.kernels.simd import LANES, load, store
from esnrun.kernels.tanh import tanh

OVERFLOW_LIMIT = 1e30  # NaN from smaller values than this is a mistake, and not an overflow
_CACHED_FILES = 400  # about 100 steps
_step: Any = None  # each compiled copy of `_advance` has its own step under this name


class CompiledStep(NamedTuple):
    """A user's compiled step and the loop around it. Both take the values that the step captures, such as weights."""

    step: Any  # called with x, u and then each captured value
    advance: Any  # called like `_advance`


_compiled: dict[tuple[str, tuple[Any, ...]], CompiledStep | str] = {}


def _advance(
    captured: Any,
    signal: Signal,
    origins: np.ndarray,
    features: FeatureLayout,
    w_out: np.ndarray,
    tanh_output: bool,
    x: np.ndarray,
    u: np.ndarray,
    z: np.ndarray,
    outputs: np.ndarray,
) -> bool:
    """Run a user's state update, step(x, u), over a signal, advancing `x` and `u` (inputs and feedback) in place.

    `captured` holds the update's default arguments and closure variables, such as its weights. If `outputs` is empty,
    the readout's features at step t are written into `z[t]`. Otherwise `z` is one row of scratch space, and the output
    is added to `outputs[t]` and fed back. The k-th reset in the signal sets x to `origins[k]`, or to zero without
    origins. Return False if the update gave a state of the wrong length, or NaN that no overflow explains.
    """
    input_count = signal.inputs.shape[1]
    resets = 0
    x_copy = np.empty(len(x))  # the step gets copies, which it may change or return a view of
    u_copy = np.empty(len(u))
    for t in range(len(signal.inputs)):
        if signal.resets[t]:
            for i in range(len(x)):
                x[i] = origins[resets, i] if len(origins) else 0.0
            resets += 1
        for k in range(input_count):
            u[k] = signal.inputs[t, k]
        if signal.teacher_forced[t]:
            for k in range(signal.teacher.shape[1]):
                u[input_count + k] = signal.teacher[t, k]

        was_bounded = _all_within(x, OVERFLOW_LIMIT) and _all_within(u, OVERFLOW_LIMIT)
        for i in range(len(x)):
            x_copy[i] = x[i]
        for i in range(len(u)):
            u_copy[i] = u[i]
        new_x = _step(x_copy, u_copy, *captured)
        if len(new_x) != len(x):
            return False
        for i in range(len(x)):
            x[i] = new_x[i]
        if was_bounded and not _all_within(x, np.inf):
            return False

        row = z[0 if len(outputs) else t]
        _write_features(features, x, u, input_count, row)
        if not len(outputs):
            continue
        for k in range(outputs.shape[1]):
            total = 0.0
            for i in range(len(row)):
                total += w_out[k, i] * row[i]
            outputs[t, k] += np.tanh(total) if tanh_output else total
            if len(features.increment_bases):
                outputs[t, k] += u[features.increment_bases[k]]
        push_feedback(outputs[t], u[input_count:])
    return True


@inline
def _write_features(features: FeatureLayout, x: np.ndarray, u: np.ndarray, input_count: int, z: np.ndarray) -> None:
    """Write the readout's features into `z`, from the state `x` and from `u`: the inputs, then any feedback."""
    if features.constant >= 0:
        z[features.constant] = 1.0
    if features.inputs >= 0:
        for k in range(input_count):
            z[features.inputs + k] = u[k]
    if features.states >= 0:
        for i in range(len(x)):
            z[np.uint64(features.states + i)] = x[i]
    if features.squares >= 0:
        for i in range(len(x)):
            z[np.uint64(features.squares + i)] = x[i] * x[i]
    write_products(features.product_factors, u, z[features.products :])


@njit(inline="always")
def _all_within(values: np.ndarray, bound: float) -> bool:
    """Return whether every value lies within ± `bound`. NaN never does."""
    outside = 0
    for i in range(len(values)):
        outside += not abs(values[i]) <= bound
    return outside == 0


def _tanh(x: Any) -> Any:
    """Stand in for the much slower `np.tanh` in a user's compiled state update. `_select_tanh` supplies the body."""


@overload(_tanh)
def _select_tanh(x: Any) -> Any:
    """Choose the body of `_tanh` for the argument type `x`: the SIMD tanh for a float64 vector, else NumPy's."""

    def vectorised(x: Any) -> Any:
        result = np.zeros(len(x) + -len(x) % LANES)
        for i in range(len(x)):
            result[i] = x[i]
        for i in range(0, len(result), LANES):
            store(result, i, tanh(load(result, i)))
        return result[: len(x)]

    def generic(x: Any) -> Any:
        return np.tanh(x)

    return vectorised if x == typeof(np.zeros(1)) else generic


_NUMPY = ModuleType("numpy")  # what a compiled step sees as NumPy
vars(_NUMPY).update(vars(np), tanh=_tanh)


def compile_step(
    code: CodeType, used_globals: dict[str, Any], types: tuple[Any, ...], version: str
) -> CompiledStep | str:
    """Compile the `code` of a user's state update, step(x, u), and a loop around it; or return why Numba refuses it.

    The compiled update takes x, u and then values of these Numba `types`: its default arguments, followed by its
    closure variables. `version` must change with the code and `used_globals`, because it names the result in memory and
    on disk.
    """
    key = version, types
    if key not in _compiled:
        _compiled[key] = _compile(code, used_globals, types, version)
    return _compiled[key]


def _compile(code: CodeType, used_globals: dict[str, Any], types: tuple[Any, ...], version: str) -> CompiledStep | str:
    """Compile a user's state update, step(x, u), and a loop around it; or return why that failed.

    This is `compile_step`, with the same arguments, but without its in-memory cache.
    """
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
        return _summarise_error(error)
    step.disable_compile()
    result = step.nopython_signatures[0].return_type
    if getattr(result, "ndim", None) != 1 or not result.dtype.name.startswith("float"):
        return f"it returns {result}"
    if on_disk:
        _remove_old_steps(step)
    return CompiledStep(step, _jit(_advance.__code__, globals() | {"_step": step}, f"{name}_loop", on_disk))


def _jit(code: CodeType, namespace: dict[str, Any], name: str, on_disk: bool, **options: Any) -> Any:
    """Return a Numba function made from `code`, with `namespace` as its globals and these Numba `options`.

    With `on_disk`, its machine code is cached in files that are named after `name`.
    """
    function = FunctionType(code, namespace | {"__name__": __name__})
    function.__name__ = "step"  # all steps share one lock file
    function.__qualname__ = name
    options |= {"error_model": "numpy", "nogil": True}
    return with_loading_notice(cached_njit(function, **options) if on_disk else njit(**options)(function))


def _without_closure(code: CodeType) -> CodeType:
    """Wrap the code of a user's state update in a function that takes its closure variables as further arguments.

    Numba would take the arrays of a closure for constants, and compile again for each trial.
    """
    parameters = ", ".join(f"_{index}" for index in range(code.co_argcount))
    closure_names = "".join(f"{name}, " for name in code.co_freevars)
    source = (
        f"def outer({parameters}, {closure_names}):\n"
        f"    def _inner({parameters}): return ({closure_names})\n"
        f"    return _inner({parameters})"
    )
    module = compile(source, __file__, "exec")
    outer = next(constant for constant in module.co_consts if isinstance(constant, CodeType))
    # The step's own code takes the place of `_inner`.
    constants = tuple(code if isinstance(constant, CodeType) else constant for constant in outer.co_consts)
    return outer.replace(co_consts=constants)


def _remove_old_steps(step: Any) -> None:
    """Limit the disk cache of users' compiled state updates, which grows with every edit, by deleting old files.

    `step` is one such compiled function, and only serves to locate the cache.
    """
    with suppress(AttributeError, OSError, TypeError):
        files = sorted(Path(step.stats.cache_path).glob("stepping.step_*"), key=os.path.getmtime)
        for file in files[:-_CACHED_FILES]:
            file.unlink()


def _summarise_error(error: Exception) -> str:
    """Return the line of a Numba error that says what is wrong, without its colours."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    return (lines or [type(error).__name__])[0].strip().rstrip(".:")
