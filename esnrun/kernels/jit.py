"""The decorators that compile kernels, and the one place for compiler options."""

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
    """Compile a helper function that only other compiled functions call, and that is inlined into them."""
    return njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def dispatch_by_type(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a decorator for a selector that picks the compiled body of `function` from its arguments' types."""
    return overload(function, jit_options={"forceinline": True, **_OPTIONS}, strict=False)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that Python calls, and cache it on disk."""
    # Numba notices edits only in the kernel's own file. With the hash in its name, it also notices edited helpers.
    function.__qualname__ += f"_{KERNELS_HASH}"
    return with_loading_notice(cached_njit(function, **_OPTIONS))


def with_loading_notice(compiled: Any) -> Any:
    """Return the compiled function, changed to report to the progress display while it is loaded or compiled."""
    with suppress(AttributeError):  # Numba does not promise that this method can be replaced
        compiled.compile = activity.loading()(compiled.compile)
    return compiled
