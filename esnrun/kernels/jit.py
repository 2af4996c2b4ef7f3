"""The one place for compiler options."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import config, njit
from numba.core.caching import FunctionCache
from numba.extending import overload

from esnrun.errors import InputError

if getattr(config, "DISABLE_JIT", False):
    raise InputError("NUMBA_DISABLE_JIT is set, and esnrun's kernels only run compiled. Unset it.")

# No fast-math, so NaN and infinity surface. No reference counting, which would cost more than a small step.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


class _Cache(FunctionCache):
    """Numba's own, except that a damaged file or a full disk only costs the time to compile."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def inline(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, compiled into its callers."""
    return njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def chosen_by_type(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorates what picks the piece that stands for `function` in a kernel, from the types of its arguments."""
    return overload(function, jit_options={"forceinline": True, **_OPTIONS}, strict=False)


def kernel(function: Callable[..., Any]) -> Any:
    """A loop called from Python, cached beside the package or, if that is read-only, in the user's cache."""
    # Numba sees a change only in the kernel's own file. The cache's name makes it see those of its pieces.
    function.__qualname__ += f"_{_SOURCES.hexdigest()[:8]}"
    compiled = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write
        compiled._cache = _Cache(function)
    return compiled
