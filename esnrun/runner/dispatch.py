"""Handing jobs to a pool, and storing each reply as it comes."""

import logging
import queue
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

from esnrun import activity
from esnrun.runner import identity, machine, resources
from esnrun.runner.plan import Plan
from esnrun.runner.pools.base import Answer, OvertimeError, Pool, WorkerDiedError
from esnrun.runner.pools.cluster import DaskPool
from esnrun.runner.pools.local import LocalPool
from esnrun.runner.progress import Progress
from esnrun.runner.trial import Batch, Job, failure
from esnrun.store.log import TrialLog
from esnrun.store.record import entry_key
from esnrun.text import pluralize

_BATCH_SECONDS = 0.05  # small trials travel together; this is the most work that a kill can cost a batch
_WORTH_WORKERS = 1.5  # seconds of work
_log = logging.getLogger("esnrun")


@dataclass
class Dispatcher:
    """Owns the pool for the length of a command, so that several configs share their workers."""

    jobs: int | None = None
    scheduler: str | None = None
    time_limit: float | None = None
    fail_fast: bool = False
    quiet: bool = False
    _pool: Pool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._pool:
            self._pool.close()
            self._pool = None

    def connect(self) -> None:
        if self.scheduler and not self._pool:
            self._pool = DaskPool(self.scheduler)

    def pool(self, plan: Plan, count: int, seconds: float) -> Pool:
        """For `count` jobs that should take about `seconds` on one core."""
        self.connect()
        if isinstance(self._pool, DaskPool):
            return self._pool
        brief = seconds < _WORTH_WORKERS and (self.jobs or 1) == 1 and not self.time_limit
        if not count or (brief and not self._pool):
            return Pool()
        wanted = min(self.jobs or machine.cores(), count)
        workers = plan.workers(wanted)
        if not self._pool or self._pool.capacity < workers or self._pool.capacity > plan.workers(self._pool.capacity):
            if workers < wanted:
                size = resources.size_text(plan.bytes + resources.PROCESS_BYTES)
                _log.warning(f"Using {workers} of {wanted} workers: each needs about {size} of memory.")
            self.close()
            self._pool = LocalPool(workers)
        return self._pool

    def run(self, pool: Pool, jobs: Iterable[Job], plan: Plan, log: TrialLog, progress: Progress) -> bool:
        """False if it stopped at an error."""
        waiting, suspects = _Batcher(jobs), deque[Job]()
        finished, onlooker = queue.SimpleQueue[tuple[list[Job], Answer]](), activity.listener()
        cores = (self.jobs or machine.cores()) if isinstance(pool, LocalPool) else 1
        running, alone = 0, False

        def submit(batch: list[Job], threads: int) -> None:
            def hear(heard: activity.Activity) -> None:
                onlooker(heard)
                progress.hear(batch[0].trial, heard)

            whole = Batch(batch, identity.environment_stamp(), self.time_limit, threads)
            pool.submit(whole, plan.data, hear, lambda answer: finished.put((batch, answer)))

        while True:
            fresh = list(islice(iter(waiting.take, []), max(pool.capacity - running, 0)))
            if suspects and not running and not fresh:  # last of all, and with no other trial to share the blame
                fresh, alone = [[suspects.popleft()]], True
            running += len(fresh)
            if not running:
                return True
            for batch in fresh:
                submit(batch, plan.threads(cores // running))
            try:
                batch, answer = finished.get(timeout=0.2)
            except queue.Empty:
                progress.wait()
                continue
            finally:
                pool.check()  # before storing: the loss of a scheduler is no fault of the trials
            running -= 1
            to_blame = len(batch) == 1 and (pool.isolated or alone or isinstance(answer, OvertimeError))
            if isinstance(answer, WorkerDiedError) and not to_blame:
                _log.warning(f"Repeating {pluralize(len(batch), 'trial')} one by one: {answer}.")
                (waiting.repeats if pool.isolated else suspects).extend(batch)
                continue
            replies = [failure(str(answer))] * len(batch) if isinstance(answer, Exception) else answer
            for job, reply in zip(batch, replies, strict=True):
                for part, entry in reply.entries.items():
                    log.put(entry_key(job.key, job.trial, part), entry)
                waiting.observe(job, reply.seconds)
            progress.advance(len(batch), sum(job.estimate for job in batch))
            if self.fail_fast and any(reply.error for reply in replies):
                self.close()
                return False


def _related(job: Job, other: Job) -> bool:
    return job.kin is not None and (job.kin, job.trial) == (other.kin, other.trial)


class _Batcher:
    """Fills batches by how long trials of the same size have taken. A trial of a new size goes alone.

    Relatives stay together, since they share most of their work.
    """

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._jobs: Iterator[Job] = iter(jobs)
        self._next = next(self._jobs, None)
        self._seconds: dict[float, float] = {}
        self.repeats = deque[Job]()  # these go first, and one by one

    def observe(self, job: Job, seconds: float) -> None:
        self._seconds[job.estimate] = seconds or _BATCH_SECONDS

    def take(self) -> list[Job]:
        if self.repeats:
            return [self.repeats.popleft()]
        batch: list[Job] = []
        total = 0.0
        while self._next:
            total += self._seconds.get(self._next.estimate, _BATCH_SECONDS)
            if batch and total > _BATCH_SECONDS and not _related(batch[-1], self._next):
                break
            batch.append(self._next)
            self._next = next(self._jobs, None)
        return batch
