"""A pool of worker processes on this machine, each fed by its own thread."""

import queue
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

from esnrun.activity import Listener
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.runner.pools.base import DoneCallback, Pool
from esnrun.runner.pools.process import WorkerProcess
from esnrun.runner.trial import Batch

T = TypeVar("T")
_POLL_SECONDS = 0.2


class LocalPool(Pool):
    """Runs batches of trials, or other picklable functions, in worker processes on this machine."""

    def __init__(self, workers: int) -> None:
        self._tasks = queue.SimpleQueue[Callable[[WorkerProcess], None] | None]()  # None ends a thread
        self._workers = [WorkerProcess() for _ in range(workers)]
        self._error: BaseException | None = None
        try:
            for worker in self._workers:
                threading.Thread(target=self._feed, args=(worker,), daemon=True).start()
        except RuntimeError as error:  # the system allows no more threads
            self._error = error

    @property
    def capacity(self) -> int:
        """The number of batches of trials that can run at once: one for each worker process."""
        return len(self._workers)

    def submit(self, batch: Batch, data: Mapping[str, Series], listener: Listener, on_done: DoneCallback) -> None:
        """Queue a batch of trials for the next free worker process, whose thread calls `on_done` with the result.

        `data` has the series that are not generated, by their hash, and `listener` receives progress reports.
        """
        self._tasks.put(lambda worker: on_done(worker.run_batch(batch, data, listener)))

    def call_all(self, functions: Sequence[Callable[[], T]]) -> Iterator[T]:
        """Call picklable functions in the workers, and yield their results in order, each as soon as it is ready.

        An exception in a function is raised here, and the death of its worker as a WorkerDiedError.
        """
        finished = queue.SimpleQueue[tuple[int, T | Exception]]()

        def call(index: int, worker: WorkerProcess) -> None:
            """Call the function at `index` in a worker process, and queue its result or exception."""
            finished.put((index, worker.call(functions[index])))

        for index in range(len(functions)):
            self._tasks.put(partial(call, index))
        results: dict[int, T] = {}
        for index in range(len(functions)):
            while index not in results:
                self.check()
                try:
                    finished_index, result = finished.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                if isinstance(result, Exception):
                    raise result
                results[finished_index] = result
            yield results.pop(index)

    def check(self) -> None:
        """Raise an InputError if a worker process, or the thread that feeds it, could not be started or run."""
        if self._error:
            raise InputError(
                f"cannot run worker processes ({type(self._error).__name__}: {self._error}). Finished trials are kept. "
                "Use fewer --jobs, or raise the limits on open files and processes (`ulimit -n` and `-u`)."
            )

    def close(self) -> None:
        """Kill the worker processes and end their threads, abandoning any unfinished batches."""
        for worker in self._workers:
            worker.close()
            self._tasks.put(None)

    def _feed(self, worker: WorkerProcess) -> None:
        """Start a worker process and give it queued tasks until the pool is closed. This runs in a thread."""
        try:
            if hasattr(signal, "pthread_sigmask"):  # workers inherit the mask, which leaves Ctrl-C to the client
                signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            worker.start()
            while task := self._tasks.get():
                task(worker)
            worker.close_pipes()
        except BaseException as error:  # a thread that ended silently would leave the run waiting for its batch
            self._error = error
