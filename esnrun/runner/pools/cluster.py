"""A pool of the workers of a Dask scheduler. Data and replies are sent, so no shared file system is needed."""

import logging
import queue
import sys
import threading
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from esnrun.activity import Listener, ignore_activity
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.runner import identity
from esnrun.runner.pools.base import BatchResult, DoneCallback, Pool, WorkerDiedError
from esnrun.runner.pools.process import WorkerProcess
from esnrun.runner.trial import Batch, execute
from esnrun.threads import limit_blas_threads

_CONNECT_SECONDS = 4
_CHECK_SECONDS = 1  # between two counts of the workers
_BATCHES_PER_THREAD = 200  # an adaptive cluster grows only while it sees some seconds of work waiting
_log = logging.getLogger("esnrun")


def _hold_series(series: Series) -> Series:
    """Return the series unchanged. As a Dask task, this places the series on the cluster."""
    return series


@cache
def _process_for_thread(thread_id: int) -> WorkerProcess:
    """Return the subprocess in which one thread of a Dask worker runs its trials that have a time limit."""
    return WorkerProcess()


def _execute_on_cluster(batch: Batch, data: Mapping[str, Series]) -> BatchResult:
    """Run a batch of trials on a Dask worker, in a subprocess if there is a time limit, and return the results."""
    if batch.time_limit:  # only a process can be stopped at any moment
        return _process_for_thread(threading.get_ident()).run_batch(batch, data, ignore_activity)
    limit_blas_threads()  # permanently: a thread that finishes would otherwise lift the limit for one still at work
    return execute(batch, data)


def _require_versions(node: str, theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    """Raise an InputError unless `theirs`, the package versions on the Dask scheduler or worker `node`, match ours."""
    for name, version in ours.items():
        if name not in theirs:
            raise InputError(f"--scheduler: {node} lacks esnrun, which it needs to read the trials. Install it there.")
        if theirs[name] != version:
            cause = f"{node} has {name} version {theirs[name]}, and this is {version}"
            raise InputError(f"--scheduler: {cause}. Install the same one on both.")


def _require_same_python(node: str, versions: Mapping[str, Any]) -> None:
    """Raise an InputError unless Dask's report of a node's versions shows our minor version of Python."""
    theirs = ".".join(versions["packages"]["python"].split(".")[:2])
    _require_versions(node, {"Python": theirs}, {"Python": "{}.{}".format(*sys.version_info)})


def _connect(address: str) -> Any:
    """Return a Dask client for the scheduler at this address, or raise an InputError."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install esnrun with its `dask` extra.") from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks for errors that we report in words
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore", category=distributed.versions.VersionMismatchWarning):
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}. Check that it is running.") from None


class DaskPool(Pool):
    """Runs batches of trials on the workers of the Dask scheduler at an address."""

    isolated = False  # Dask fails every batch that a worker held when it died

    def __init__(self, address: str) -> None:
        self._client = _connect(address)
        self._address = address
        self._series_futures: dict[str, Any] = {}  # by digest
        self._running: set[Any] = set()  # Dask cancels a future that nobody holds
        self._verified_workers: set[str] = set()
        self._thread_count = 0
        self._last_check_time = 0.0
        self._needs_check = False
        self._finished = queue.SimpleQueue[tuple[Any, DoneCallback] | None]()
        threading.Thread(target=self._fetch_results, daemon=True).start()
        try:
            self.check()
        except BaseException:
            self.close()
            raise

    @property
    def capacity(self) -> int:
        """The number of batches to keep submitted: many for each worker thread, so that an adaptive cluster grows."""
        return _BATCHES_PER_THREAD * (self._thread_count + 1)

    def check(self) -> None:
        """Count the workers, which come and go. Raise an InputError if one has other versions or the link is lost."""
        if self._client.status != "running":
            raise self._lost_scheduler_error()
        if time.monotonic() - self._last_check_time < _CHECK_SECONDS and not self._needs_check:
            return
        self._needs_check = False
        is_first_check = not self._last_check_time
        try:
            threads_by_worker = self._client.nthreads()
            new_workers = [worker for worker in threads_by_worker if worker not in self._verified_workers]
            if new_workers or is_first_check:
                self._verify_versions(new_workers, include_scheduler=is_first_check)
        except (OSError, RuntimeError):
            raise self._lost_scheduler_error() from None
        if not threads_by_worker and (self._thread_count or is_first_check):
            _log.warning(f"The scheduler at {self._address} has no workers. Waiting for one.")
        self._thread_count = sum(threads_by_worker.values())
        self._last_check_time = time.monotonic()

    def submit(self, batch: Batch, data: Mapping[str, Series], listener: Listener, on_done: DoneCallback) -> None:
        """Send a batch of trials to the cluster, with any series it lacks, and later call `on_done` with the result.

        `data` has the series by their hash. `listener` is not called, since the cluster reports no progress within a
        trial.
        """
        self.check()
        needed = {job.data_digest for job in batch.jobs if job.data_digest}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            for digest in needed - self._series_futures.keys():
                # As a task, and not scattered: the scheduler can then replace a copy that dies with its worker.
                self._series_futures[digest] = self._client.submit(_hold_series, data[digest], key=f"series-{digest}")
            series = {digest: self._series_futures[digest] for digest in needed}
            future = self._client.submit(_execute_on_cluster, batch, series, pure=False)
        self._running.add(future)
        future.add_done_callback(lambda _: self._finished.put((future, on_done)))

    def close(self) -> None:
        """Disconnect from the scheduler, abandoning any unfinished batches. The cluster keeps running."""
        self._finished.put(None)
        with suppress(OSError):
            self._client.close(timeout=1)

    def _verify_versions(self, workers: list[str], include_scheduler: bool) -> None:
        """Raise an InputError if any of these workers has another version of Python, esnrun or a numerical library."""
        libraries = list(identity.library_versions())

        def installed_versions() -> dict[str, str]:  # local, so that it is sent by value to where esnrun is missing
            """Return the versions of esnrun and its libraries where this runs, or {} if esnrun is missing."""
            try:
                from esnrun.runner.identity import code_version
            except ImportError:
                return {}
            return {"esnrun": code_version()} | {name: __import__(name).__version__ for name in libraries}

        # Python's version comes first. Asking for it sends no code, and code from another version can crash a worker.
        reported = self._client.get_versions()
        ours = installed_versions()
        if include_scheduler:
            _require_same_python("the scheduler", reported["scheduler"])
            theirs = self._client.run_on_scheduler(installed_versions)
            _require_versions("the scheduler", theirs, {"esnrun": ours["esnrun"]})
        workers = [worker for worker in workers if worker in reported["workers"]]
        if not workers:
            return
        for worker in workers:
            _require_same_python(f"the worker {worker}", reported["workers"][worker])
        versions_by_worker = self._client.run(installed_versions, workers=workers, on_error="ignore")
        for worker, theirs in versions_by_worker.items():
            _require_versions(f"the worker {worker}", theirs, ours)
        self._verified_workers.update(versions_by_worker)

    def _lost_scheduler_error(self) -> InputError:
        """Return the error to raise when the connection to the scheduler is lost."""
        return InputError(f"lost the scheduler at {self._address}. Finished trials are kept: repeat the command.")

    def _fetch_results(self) -> None:
        """Download the result of each finished batch and pass it to the batch's callback, until the pool is closed.

        This has a thread of its own. Python waits for Dask's callback thread at exit, and a closing client may never
        answer.
        """
        for future, on_done in iter(self._finished.get, None):
            try:
                on_done(future.result())
            except BaseException as error:  # Dask has already tried other workers
                self._needs_check = True  # the scheduler may be gone, and the client has yet to notice
                on_done(WorkerDiedError(f"the cluster gave up ({type(error).__name__}: {error})"))
            self._running.discard(future)
