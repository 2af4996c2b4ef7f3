"""The time limit. It is kept outside the trial's process, so it holds even in a library call that never returns."""

import threading
import time
from collections.abc import Callable

from esnrun.activity import LOADED, LOADING, STARTED, Activity


class Deadline:
    """Calls `end` once a trial has taken so many seconds. The clock stands still while kernels load."""

    def __init__(self, seconds: float | None, end: Callable[[], None]) -> None:
        self.passed = False
        self._seconds, self._end = seconds, end
        self._left, self._since = 0.0, 0.0
        self._timer: threading.Timer | None = None

    def hear(self, activity: Activity) -> None:
        if self._seconds is None or activity not in (STARTED, LOADING, LOADED):
            return
        self.stop()
        if activity == STARTED:
            self._left = self._seconds
        if activity != LOADING:
            timer = threading.Timer(min(self._left, threading.TIMEOUT_MAX), self._pass)
            timer.daemon = True
            timer.start()
            self._timer, self._since = timer, time.monotonic()

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer.join()
            self._timer = None
            self._left -= time.monotonic() - self._since

    def _pass(self) -> None:
        self.passed = True
        self._end()
