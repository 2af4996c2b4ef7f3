"""The one place for compiler options."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import config, njit
from numba.extending import overload

from esnrun import activity
from esnrun.errors import InputError
from esnrun.kernels.cache import cached_njit
from esnrun.source_hash import source_hash

if getattr(config, "DISABLE_JIT", False):
    raise InputError("NUMBA_DISABLE_JIT is set, and esnrun's kernels only run compiled. Unset it.")

# No fast-math, so NaN and infinity surface. No reference counting, which would cost more than a small step.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
KERNELS_HASH = source_hash(Path(__file__).parent.glob("*.py"))[:8]


def inline(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, compiled into its callers."""
    return njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def chosen_by_type(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorates what picks the piece that stands for `function` in a kernel, from the types of its arguments."""
    return overload(function, jit_options={"forceinline": True, **_OPTIONS}, strict=False)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that Python calls, and cache it on disk."""
    # Numba sees a change only in the kernel's own file. The cache's name makes it see those of its pieces.
    function.__qualname__ += f"_{KERNELS_HASH}"
    return announced(cached_njit(function, **_OPTIONS))


def announced(compiled: Any) -> Any:
    """Make a compiled function report when its first call loads or compiles it."""
    with suppress(AttributeError):  # Numba does not promise that this method can be replaced
        compiled.compile = activity.loading()(compiled.compile)
    return compiled
