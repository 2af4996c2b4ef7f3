"""Sending jobs to a pool of workers in batches, and storing each reply as it arrives."""

import logging
import queue
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from esnrun import activity
from esnrun.runner import identity, machine, resources
from esnrun.runner.plan import RunPlan
from esnrun.runner.pools.base import BatchResult, Pool, TimeLimitError, WorkerDiedError
from esnrun.runner.pools.cluster import DaskPool
from esnrun.runner.pools.local import LocalPool
from esnrun.runner.progress import Progress
from esnrun.runner.trial import Batch, Job, Reply, error_reply
from esnrun.store.log import TrialLog
from esnrun.store.record import entry_key
from esnrun.text import pluralize

_BATCH_SECONDS = 0.05  # short trials are sent together; this is the most work that a kill can cost a batch
_MIN_SECONDS_FOR_WORKERS = 1.5  # less work than this is done in the calling process
_POLL_SECONDS = 0.2
_log = logging.getLogger("esnrun")


@dataclass
class Dispatcher:
    """Runs jobs in a pool that it keeps for a whole command, so that several configs share their workers."""

    jobs: int | None = None  # the number of worker processes; by default, of usable cores
    scheduler: str | None = None  # the address of a Dask scheduler
    time_limit: float | None = None  # in seconds, for each trial
    fail_fast: bool = False  # stop at the first trial that fails
    quiet: bool = False
    _pool: Pool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the current pool of workers, if there is one. A later run starts a new one."""
        if self._pool:
            self._pool.close()
            self._pool = None

    def connect(self) -> None:
        """Connect to the Dask scheduler, if one was given and is not connected yet."""
        if self.scheduler and not self._pool:
            self._pool = DaskPool(self.scheduler)

    def choose_pool(self, plan: RunPlan, job_count: int, seconds: float) -> Pool:
        """Return where to run `job_count` trials of `seconds` in total: on the cluster, in workers or in-process."""
        self.connect()
        if isinstance(self._pool, DaskPool):
            return self._pool
        is_brief = seconds < _MIN_SECONDS_FOR_WORKERS and (self.jobs or 1) == 1 and not self.time_limit
        if not job_count or (is_brief and not self._pool):
            return Pool()

        wanted = min(self.jobs or machine.usable_cores(), job_count)
        workers = plan.workers_that_fit(wanted)
        if self._pool and workers <= self._pool.capacity <= plan.workers_that_fit(self._pool.capacity):
            return self._pool
        if workers < wanted:
            size = resources.format_bytes(plan.largest_trial_bytes + resources.PROCESS_BYTES)
            _log.warning(f"Using {workers} of {wanted} workers: each needs about {size} of memory.")
        self.close()
        self._pool = LocalPool(workers)
        return self._pool

    def run(self, pool: Pool, jobs: Iterable[Job], plan: RunPlan, log: TrialLog, progress: Progress) -> bool:
        """Run these trials in the pool of workers, and append their results, errors included, to the trial log.

        Return False if `fail_fast` stopped that at a failed trial, and otherwise True.
        """
        cores = 1
        if isinstance(pool, LocalPool):
            cores = self.jobs or machine.usable_cores()
        job_queue = _JobQueue(jobs)
        finished = queue.SimpleQueue[tuple[list[Job], BatchResult]]()
        outer_listener = activity.current_listener()

        def submit(batch_jobs: list[Job], threads: int) -> None:
            """Send these trials to the pool as one batch with `threads` threads. The result goes to `finished`."""

            def listener(event: activity.Activity) -> None:
                """Pass a worker's progress report to the caller's listener and to the progress display."""
                outer_listener(event)
                progress.on_activity(batch_jobs[0].trial, event)

            batch = Batch(batch_jobs, identity.environment_stamp(), self.time_limit, threads)
            pool.submit(batch, plan.data, listener, lambda result: finished.put((batch_jobs, result)))

        running = 0
        while True:
            new_batches = job_queue.take_batches(pool.capacity - running, pool_is_empty=not running)
            running += len(new_batches)
            if not running:
                return True
            for batch_jobs in new_batches:
                submit(batch_jobs, plan.threads_that_fit(cores // running))

            try:
                batch_jobs, result = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                progress.refresh()
                continue
            finally:
                pool.check()  # before storing, since the loss of a scheduler is no fault of the trials
            running -= 1
            if job_queue.retry_if_cause_unknown(batch_jobs, result, pool.isolated):
                continue

            replies = [error_reply(str(result))] * len(batch_jobs) if isinstance(result, Exception) else result
            for job, reply in zip(batch_jobs, replies, strict=True):
                _store_reply(log, job, reply)
                job_queue.record_duration(job, reply.seconds)
            progress.advance(len(batch_jobs), sum(job.estimated_seconds for job in batch_jobs))
            if self.fail_fast and any(reply.error for reply in replies):
                self.close()
                return False


def _store_reply(log: TrialLog, job: Job, reply: Reply) -> None:
    """Append all that a worker returned for one trial, such as its result and its outputs, to the trial log."""
    for part, entry in reply.entries.items():
        log.put(entry_key(job.cache_key, job.trial, part), entry)


def _share_states(job: Job, other: Job) -> bool:
    """Return whether two trials use the same reservoir states, and so should go to one worker together."""
    return job.sharing_group is not None and job.sharing_group == other.sharing_group and job.trial == other.trial


class _JobQueue:
    """The jobs that wait for a worker, handed out in batches.

    A batch is filled according to how long trials of the same size have taken, so a trial of a new size goes alone.
    Jobs that share reservoir states stay together.
    """

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._jobs = iter(jobs)
        self._next_job = next(self._jobs, None)
        self._measured_seconds: dict[float, float] = {}  # by estimated seconds
        self._retries = deque[Job]()  # these run first, one to a batch
        self._solo_retries = deque[Job]()  # these run last, each while the pool is otherwise empty
        self._is_running_solo = False

    def record_duration(self, job: Job, seconds: float) -> None:
        """Remember how long a trial took, to decide how many with the same estimate go to a worker at once."""
        self._measured_seconds[job.estimated_seconds] = seconds or _BATCH_SECONDS

    def take_batches(self, limit: int, pool_is_empty: bool) -> list[list[Job]]:
        """Remove and return up to `limit` batches, each a list of trials to send to one worker.

        A trial that is repeated alone, to see whether it kills its worker, is handed out only if `pool_is_empty`.
        """
        batches: list[list[Job]] = []
        while len(batches) < limit and (self._retries or self._next_job):
            batches.append(self._take_batch())
        if self._solo_retries and pool_is_empty and not batches:
            self._is_running_solo = True
            batches.append([self._solo_retries.popleft()])
        return batches

    def retry_if_cause_unknown(self, jobs: list[Job], result: BatchResult, pool_is_isolated: bool) -> bool:
        """Queue a batch's trials again, singly, if its worker died and it is unknown which trial caused that.

        Return whether they were queued. `pool_is_isolated` says that a worker's death can only be due to its own batch.
        """
        if not isinstance(result, WorkerDiedError):
            return False
        batch_is_cause = pool_is_isolated or self._is_running_solo or isinstance(result, TimeLimitError)
        if batch_is_cause and len(jobs) == 1:
            return False
        _log.warning(f"Repeating {pluralize(len(jobs), 'trial')} one by one: {result}.")
        if pool_is_isolated:
            self._retries.extend(jobs)
        else:
            self._solo_retries.extend(jobs)
        return True

    def _take_batch(self) -> list[Job]:
        """Remove and return the next trials for one worker: one retry, or new ones that fill `_BATCH_SECONDS`."""
        if self._retries:
            return [self._retries.popleft()]
        batch: list[Job] = []
        seconds = 0.0
        while self._next_job:
            seconds += self._measured_seconds.get(self._next_job.estimated_seconds, _BATCH_SECONDS)
            if batch and seconds > _BATCH_SECONDS and not _share_states(batch[-1], self._next_job):
                break
            batch.append(self._next_job)
            self._next_job = next(self._jobs, None)
        return batch
