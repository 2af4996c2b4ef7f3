"""What a pool offers, and the simplest one."""

from collections.abc import Callable, Mapping

from esnrun.activity import Listener, listening
from esnrun.data.series import Series
from esnrun.runner.trial import Batch, Reply, execute


class WorkerDiedError(Exception):
    pass


class OvertimeError(WorkerDiedError):
    """A worker was ended at the time limit."""


Answer = list[Reply] | Exception
Done = Callable[[Answer], None]


class Pool:
    """Runs a batch at once, in this process: for work that is over before a worker could start."""

    isolated = True
    """Whether a worker's death costs only the batch that caused it."""

    @property
    def capacity(self) -> int:
        """How many batches may be under way."""
        return 1

    def submit(self, batch: Batch, data: Mapping[str, Series], listener: Listener, done: Done) -> None:
        """`done` is called once. It and the listener may be called from another thread."""
        with listening(listener):
            done(execute(batch, data))

    def check(self) -> None:
        """Raise if waiting is of no use."""

    def close(self) -> None:
        """Stop at once, whatever is under way."""
