"""Reports of what a running trial is doing, for progress bars and time limits. Without a listener, they are dropped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Activity(NamedTuple):
    """An event in a trial, or a report of its progress."""

    description: str  # completes "trial 3 is ...", such as "drawing the reservoir"
    fraction: float | None = None  # how much of that is done; None for an event


STARTED = Activity("begun")
LOADING = Activity("loading")
COMPILING = Activity("compiling")
LOADED = Activity("loaded")

Listener = Callable[[Activity], None]


def ignore_activity(activity: Activity) -> None:
    """Discard a trial's progress report. This is the listener when no other is set."""


_listener: ContextVar[Listener] = ContextVar("listener", default=ignore_activity)


def current_listener() -> Listener:
    """Return the function that receives a trial's progress reports here, so that other threads can forward to it."""
    return _listener.get()


def emit(activity: Activity) -> None:
    """Pass an event or a progress report of the running trial to the listener, such as a progress bar."""
    current_listener()(activity)


def report_progress(description: str, done: float = 0, total: float = 1) -> None:
    """Tell the progress display that `done` out of `total` parts of the described work are finished."""
    emit(Activity(description, done / total))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Pass every event and progress report of the trials inside the `with` block to the function `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def loading() -> Iterator[None]:
    """Mark the `with` block as loading or compiling code, which does not count towards a trial's time limit."""
    emit(LOADING)
    try:
        yield
    finally:
        emit(LOADED)
