"""What a trial is busy with, for whoever waits for it. With nobody listening, nothing happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Activity(NamedTuple):
    what: str
    share: float | None = None  # how much of it is done; None for an event


STARTED, LOADING, COMPILING, LOADED = map(Activity, ("begun", "loading", "compiling", "loaded"))
Listener = Callable[[Activity], None]
_listener: ContextVar[Listener] = ContextVar("listener", default=lambda _: None)


def listener() -> Listener:
    """The one that listens here, for what another thread or process has to tell."""
    return _listener.get()


def emit(activity: Activity) -> None:
    listener()(activity)


def report_progress(what: str, done: float = 0, total: float = 1) -> None:
    emit(Activity(what, done / total))


@contextmanager
def listening(hear: Listener) -> Iterator[None]:
    token = _listener.set(hear)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def loading() -> Iterator[None]:
    """Around the loading or compiling of code, which is no part of a trial's time."""
    emit(LOADING)
    try:
        yield
    finally:
        emit(LOADED)
