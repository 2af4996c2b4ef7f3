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
    """Do nothing with an activity. This is the default listener."""


_listener: ContextVar[Listener] = ContextVar("listener", default=ignore_activity)


def current_listener() -> Listener:
    """Return the listener of the calling context, so that activities from other threads can be forwarded to it."""
    return _listener.get()


def emit(activity: Activity) -> None:
    """Pass an activity to the current listener."""
    current_listener()(activity)


def report_progress(description: str, done: float = 0, total: float = 1) -> None:
    """Report to the current listener that `done` out of `total` parts of the described work are finished."""
    emit(Activity(description, done / total))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send all activities inside the `with` block to this listener."""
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
