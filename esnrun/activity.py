"""What a trial is busy with, for whoever waits for it. With nobody listening, nothing happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Activity(NamedTuple):
    what: str
    share: float | None = None  # how much of it is done; None for an event


BEGUN, LOADING, COMPILING, LOADED = map(Activity, ("begun", "loading", "compiling", "loaded"))
Listener = Callable[[Activity], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def tell(activity: Activity) -> None:
    if listener := _listener.get():
        listener(activity)


def doing(what: str, done: float = 0, total: float = 1) -> None:
    tell(Activity(what, done / total))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def loading() -> Iterator[None]:
    """Around the loading or compiling of code, which is no part of a trial's time."""
    tell(LOADING)
    try:
        yield
    finally:
        tell(LOADED)
