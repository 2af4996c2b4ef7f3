"""The disk cache of compiled functions. This is the only use of Numba's private cache classes, and it is optional."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba import njit

from esnrun import activity

_LONGEST_WAIT = 30  # seconds, for another process that compiles the same function


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    """Return `numba.njit` of a function, cached beside its file or, if that is read-only, in the user's cache.

    Where Numba's private parts are not as expected, this falls back to its public `cache=True`.
    """
    try:
        return _with_guarded_cache(njit(**options)(function), function)
    except (AttributeError, ImportError, RuntimeError, TypeError):
        with suppress(RuntimeError):  # nowhere to write
            return njit(cache=True, **options)(function)
        return njit(**options)(function)


def _with_guarded_cache(compiled: Any, function: Callable[..., Any]) -> Any:
    """Give `compiled`, the Numba version of `function`, a disk cache with a lock against compiling twice at once.

    Return `compiled`. The cache also treats a damaged file as missing.
    """
    from numba.core.caching import FunctionCache

    if not hasattr(compiled, "_cache"):
        raise AttributeError("_cache")
    cache = _GuardedCache(FunctionCache(function), function.__name__)
    compile_unguarded = compiled.compile

    def compile_and_release(*arguments: Any) -> Any:
        try:
            return compile_unguarded(*arguments)
        finally:  # also where it fails to compile, as a user's step may
            cache.release()

    compiled._cache = cache
    compiled.compile = compile_and_release
    return compiled


class _GuardedCache:
    """A wrapper of Numba's cache in which one process at a time compiles, and a damaged file only costs time."""

    def __init__(self, cache: Any, name: str) -> None:
        self._cache = cache
        self._load = cache.load_overload
        self._save = cache.save_overload
        self._flush = cache.flush
        self._lock_file = Path(cache.cache_path, f"{name}.lock")
        self._held_lock = ExitStack()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        """Return the cached machine code. If there is none, return None and keep the lock while Numba compiles it."""
        code = self._try_load(*arguments)
        if code is not None:
            return code
        activity.emit(activity.COMPILING)
        with suppress(OSError, NotImplementedError):  # the file system has no locks, or the wait timed out
            self._held_lock.enter_context(FileLock(self._lock_file, _LONGEST_WAIT, thread_local=False))
        return self._try_load(*arguments)  # another process may have compiled it meanwhile

    def save_overload(self, *arguments: Any) -> None:
        """Write newly compiled machine code to the disk cache, and ignore any failure to do so."""
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # such as for a step with a large global
            self._save(*arguments)

    def release(self) -> None:
        """Release the compilation lock, so that waiting processes can continue."""
        self._held_lock.close()

    def _try_load(self, *arguments: Any) -> Any:
        """Return the cached machine code, or None if it is missing or damaged. A damaged cache is emptied."""
        try:
            return self._load(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self._flush()
            return None
