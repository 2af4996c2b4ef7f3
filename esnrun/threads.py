"""The threads within one process: a pool for large computations, and the limit on those of BLAS.

Work is divided by its size alone, so that no result depends on the number of threads.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, partial
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
_executor: ContextVar[ThreadPoolExecutor | None] = ContextVar("executor", default=None)


def limit_blas_threads() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, because the number of its threads changes the order of sums.

    The limit applies at once. If the result is used in a `with` statement, the end of the block lifts it.
    """
    return _blas_controller().limit(limits=1)


@cache
def _blas_controller() -> ThreadpoolController:
    """Return the controller of the loaded BLAS libraries, which is cached because finding them is slow."""
    return ThreadpoolController()


@contextmanager
def thread_pool(threads: int) -> Iterator[None]:
    """Let `run_parallel` and `prefetch` use this many threads inside the `with` block."""
    executor = ThreadPoolExecutor(threads) if threads > 1 else None
    token = _executor.set(executor)
    try:
        yield
    finally:
        _executor.reset(token)
        if executor:
            executor.shutdown(cancel_futures=True)


def _submit(executor: ThreadPoolExecutor, function: Callable[[], T]) -> Future[T]:
    """Start a function in a thread of the pool, with the caller's context variables but no pool of its own."""
    context = copy_context()  # it carries NumPy's handling of overflow, and the activity listener
    context.run(_executor.set, None)  # a function that waited for others in the same pool could deadlock
    return executor.submit(context.run, function)


def run_parallel(functions: Sequence[Callable[[], T]]) -> list[T]:
    """Call the functions, in parallel inside a `thread_pool` block, and return their results in order.

    No function may write what another reads or writes.
    """
    executor = _executor.get()
    if not executor:
        return [function() for function in functions]
    futures = [_submit(executor, function) for function in functions]
    return [future.result() for future in futures]


def prefetch(items: Iterator[T]) -> Iterator[T]:
    """Yield the items, none of which may be None. Inside a `thread_pool` block, compute each next one in advance."""
    executor = _executor.get()
    if not executor:
        yield from items
        return
    compute_next = partial(next, items, None)
    upcoming = _submit(executor, compute_next)
    while True:
        item = upcoming.result()
        if item is None:
            return
        upcoming = _submit(executor, compute_next)
        yield item
