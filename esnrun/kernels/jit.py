"""The one place for compiler options."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.extending import overload

# No fast-math, so NaN and infinity surface. No reference counting, which would cost more than a small step.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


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
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write
        return njit(**_OPTIONS)(function)
