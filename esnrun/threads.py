"""The cores that one large trial may use. Its work is cut by size alone, so their number changes no digit."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TypeVar

T = TypeVar("T")
_executor: ContextVar[ThreadPoolExecutor | None] = ContextVar("executor", default=None)


@contextmanager
def thread_pool(threads: int) -> Iterator[None]:
    executor = ThreadPoolExecutor(threads) if threads > 1 else None
    token = _executor.set(executor)
    try:
        yield
    finally:
        _executor.reset(token)
        if executor:
            executor.shutdown(cancel_futures=True)


def _begin(executor: ThreadPoolExecutor, piece: Callable[[], T]) -> Future[T]:
    context = copy_context()  # it carries NumPy's handling of overflow, and the listener
    context.run(_executor.set, None)  # a piece that waited for pieces of its own could wait for ever
    return executor.submit(context.run, piece)


def run_parallel(pieces: Sequence[Callable[[], object]]) -> None:
    """Do every piece of work. None may write what another reads or writes."""
    if executor := _executor.get():
        for future in [_begin(executor, piece) for piece in pieces]:
            future.result()
    else:
        for piece in pieces:
            piece()


def prefetch(items: Iterator[T]) -> Iterator[T]:
    """The same items, none of them None. Each is made while the caller works on the one before."""
    if not (executor := _executor.get()):
        yield from items
        return
    make = partial(next, items, None)
    coming = _begin(executor, make)
    while (item := coming.result()) is not None:
        coming = _begin(executor, make)
        yield item
