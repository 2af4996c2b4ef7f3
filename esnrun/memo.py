"""A small cache for results that several callers need."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Stores computed results by key. While `enabled` is false it stores nothing, and so uses no memory."""

    def __init__(self, enabled: bool = True) -> None:
        self.enabled = enabled
        self._results: dict[object, Any] = {}

    def get(self, key: object, compute: Callable[[], T]) -> T:
        """Return the result stored under `key`, calling `compute` if there is none yet."""
        if not self.enabled:
            return compute()
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]
