"""A time limit that works in any thread and on any system, so in Dask's workers too."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_SECONDS = 2


class OvertimeError(BaseException):
    """Not an Exception, so that a plug-in cannot swallow it or be blamed for it."""


@contextmanager
def deadline(seconds: float | None) -> Iterator[None]:
    """Raise OvertimeError in this thread when time is up, as soon as the running library call returns."""
    if seconds is None:
        yield
        return
    thread = ctypes.c_ulong(threading.get_ident())
    timer = threading.Timer(
        seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, (thread, ctypes.py_object(OvertimeError))
    )
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


@contextmanager
def fatal_deadline(seconds: float | None) -> Iterator[None]:
    """End this process with SIGALRM soon after time is up: a long library call never sees OvertimeError."""
    if seconds is None or not hasattr(signal, "setitimer"):
        yield
        return
    signal.setitimer(signal.ITIMER_REAL, min(seconds + _GRACE_SECONDS, 1e8))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
