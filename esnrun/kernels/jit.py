"""The one place for compiler options."""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba import config, njit
from numba.core.caching import FunctionCache
from numba.extending import overload

from esnrun import activity
from esnrun.errors import InputError

if getattr(config, "DISABLE_JIT", False):
    raise InputError("NUMBA_DISABLE_JIT is set, and esnrun's kernels only run compiled. Unset it.")

# No fast-math, so NaN and infinity surface. No reference counting, which would cost more than a small step.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_LONGEST_WAIT = 30  # seconds, for another process that compiles the same kernel
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


class _Cache(FunctionCache):
    """Numba's own, except that one process at a time compiles a kernel, and that damage only costs that time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lock, self._turn = Path(self.cache_path, f"{function.__name__}.lock"), ExitStack()

    def load_overload(self, *arguments: Any) -> Any:
        if (found := self._stored(*arguments)) is None:
            activity.tell(activity.COMPILING)
            with suppress(OSError, NotImplementedError):  # no locks here, or no end to the wait
                self._turn.enter_context(FileLock(self._lock, _LONGEST_WAIT, thread_local=False))
            if found := self._stored(*arguments):
                self._turn.close()
        return found

    def _stored(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)
        self._turn.close()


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
    return announced(compiled)


def announced(compiled: Any) -> Any:
    """It tells when its first call loads or compiles it."""
    compiled.compile = activity.loading()(compiled.compile)
    return compiled
