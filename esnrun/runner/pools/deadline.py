"""The time limit of a trial. It is kept outside the trial's process, so it holds even in a call that never returns."""

import threading
import time
from collections.abc import Callable

from esnrun.activity import LOADED, LOADING, STARTED, Activity


class Deadline:
    """Calls `on_expiry` once a trial has run for `seconds`, not counting the time in which kernels load."""

    def __init__(self, seconds: float | None, on_expiry: Callable[[], None]) -> None:
        self.expired = False
        self._seconds = seconds
        self._on_expiry = on_expiry
        self._seconds_left = 0.0
        self._resume_time = 0.0
        self._timer: threading.Timer | None = None

    def on_activity(self, activity: Activity) -> None:
        """Restart the time limit's clock when a trial starts, and pause it while kernels are loaded or compiled."""
        if self._seconds is None or activity not in (STARTED, LOADING, LOADED):
            return
        self.pause()
        if activity == STARTED:
            self._seconds_left = self._seconds
        if activity != LOADING:
            self._resume()

    def pause(self) -> None:
        """Stop the clock of the trial's time limit, and keep the time that is left."""
        if self._timer:
            self._timer.cancel()
            self._timer.join()
            self._timer = None
            self._seconds_left -= time.monotonic() - self._resume_time

    def _resume(self) -> None:
        """Start a timer for what is left of the trial's time limit."""
        timer = threading.Timer(min(self._seconds_left, threading.TIMEOUT_MAX), self._expire)
        timer.daemon = True
        timer.start()
        self._timer = timer
        self._resume_time = time.monotonic()

    def _expire(self) -> None:
        """Mark the deadline as expired, and call `on_expiry`."""
        self.expired = True
        self._on_expiry()
