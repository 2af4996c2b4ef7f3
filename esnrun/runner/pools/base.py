"""What a pool offers, and the simplest one."""

from collections.abc import Callable, Mapping

from esnrun.data.series import Series
from esnrun.runner.trial import Batch, Reply, execute


class WorkerDiedError(Exception):
    pass


Done = Callable[[list[Reply] | Exception], None]


class Pool:
    """Runs a batch at once, in this process: for work that is over before a worker could start."""

    isolated = True
    """Whether a worker's death costs only the batch that caused it."""

    @property
    def capacity(self) -> int:
        """How many batches may be under way."""
        return 1

    def submit(self, batch: Batch, data: Mapping[str, Series], done: Done) -> None:
        """`done` is called once, perhaps from another thread."""
        done(execute(batch, data))

    def check(self) -> None:
        """Raise if waiting is of no use."""

    def close(self) -> None:
        """Stop at once, whatever is under way."""
