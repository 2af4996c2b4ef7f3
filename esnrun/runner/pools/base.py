"""The interface of a pool, and the simplest pool."""

from collections.abc import Callable, Mapping

from esnrun.activity import Listener, listening
from esnrun.data.series import Series
from esnrun.runner.trial import Batch, Reply, execute


class WorkerDiedError(Exception):
    """A worker process ended before it returned its result."""


class TimeLimitError(WorkerDiedError):
    """A worker process was killed because a trial exceeded the time limit."""


BatchResult = list[Reply] | Exception
DoneCallback = Callable[[BatchResult], None]


class Pool:
    """Runs each batch immediately in this process, for work that is over before a worker could start."""

    isolated = True
    """Whether a worker's death affects only the batch that caused it."""

    @property
    def capacity(self) -> int:
        """The number of batches of trials that may be submitted and unfinished at once."""
        return 1

    def submit(self, batch: Batch, data: Mapping[str, Series], listener: Listener, on_done: DoneCallback) -> None:
        """Start a batch of trials, and call `on_done` once with their results or the batch's error.

        `data` has the series that are not generated, by their hash, and `listener` receives progress reports. Both
        callbacks may be called from another thread. This base class runs the batch at once, in the calling thread.
        """
        with listening(listener):
            on_done(execute(batch, data))

    def check(self) -> None:
        """Raise an InputError if the pool is broken, so that waiting for its batches is pointless."""

    def close(self) -> None:
        """Stop the pool immediately, abandoning any unfinished batches."""
