"""Workers of a Dask scheduler. They need no shared file system: data goes out and replies come back."""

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

from threadpoolctl import threadpool_limits

from esnrun.activity import Listener
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.runner import identity
from esnrun.runner.pools.base import Answer, Done, Pool, WorkerDiedError
from esnrun.runner.pools.child import Child
from esnrun.runner.trial import Batch, execute

_CONNECT_SECONDS = 4
_QUEUED = 200  # batches for each thread: an adaptive cluster grows only while it sees some seconds of work waiting
_log = logging.getLogger("esnrun")


def _held(series: Series) -> Series:
    return series


@cache
def _one_blas_thread() -> None:
    threadpool_limits(1)


@cache
def _child(thread: int) -> Child:
    return Child()


def _execute(batch: Batch, data: Mapping[str, Series]) -> Answer:
    if batch.time_limit:  # only a process can be stopped at any moment
        return _child(threading.get_ident()).run(batch, data, lambda _: None)
    _one_blas_thread()  # for good: a thread that finishes would otherwise lift the limit under one still at work
    return execute(batch, data)


def _require(who: str, theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    for name, version in ours.items():
        if name not in theirs:
            raise InputError(f"--scheduler: {who} lacks esnrun, which it needs to read the trials. Install it there.")
        if theirs[name] != version:
            problem = f"{who} has {name} version {theirs[name]}, and this is {version}"
            raise InputError(f"--scheduler: {problem}. Install the same one on both.")


def _require_our_python(who: str, versions: Mapping[str, Any]) -> None:
    theirs = ".".join(versions["packages"]["python"].split(".")[:2])
    _require(who, {"Python": theirs}, {"Python": "{}.{}".format(*sys.version_info)})


class DaskPool(Pool):
    isolated = False  # Dask blames every batch that a worker held when it died

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Install esnrun with its `dask` extra.") from None
        for name in ("distributed", "distributed.client"):  # they log tracebacks for faults that we put in words
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            with warnings.catch_warnings(action="ignore", category=distributed.versions.VersionMismatchWarning):
                self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: cannot reach {address}: {error}. Check that it is running.") from None
        self._address = address
        self._data: dict[str, Any] = {}
        self._running: set[Any] = set()  # Dask cancels a future that nobody holds
        self._vetted: set[str] = set()
        self._threads, self._looked = 0, 0.0
        self._in_doubt = False
        self._finished = queue.SimpleQueue[tuple[Any, Done] | None]()
        threading.Thread(target=self._fetch, daemon=True).start()
        try:
            self.check()
        except BaseException:
            self.close()
            raise

    @property
    def capacity(self) -> int:
        return _QUEUED * (self._threads + 1)

    def check(self) -> None:
        """Count the workers, which may come and go, and refuse those that would give other numbers."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._looked < 1 and not self._in_doubt:
            return
        self._in_doubt = False
        try:
            threads = self._client.nthreads()
            if (new := [worker for worker in threads if worker not in self._vetted]) or not self._looked:
                self._vet(new)
        except (OSError, RuntimeError):
            raise self._lost() from None
        if not threads and (self._threads or not self._looked):
            _log.warning(f"The scheduler at {self._address} has no workers. Waiting for one.")
        self._threads, self._looked = sum(threads.values()), time.monotonic()

    def _vet(self, workers: list[str]) -> None:
        """Python's version comes first, since asking for it sends no code. Code from another can crash a worker."""
        libraries = list(identity.libraries())

        def installed() -> dict[str, str]:  # local, so that it travels by value to where esnrun is lacking
            try:
                from esnrun.runner.identity import code_version
            except ImportError:
                return {}
            return {"esnrun": code_version()} | {name: __import__(name).__version__ for name in libraries}

        versions, ours = self._client.get_versions(), installed()
        if not self._looked:
            _require_our_python("the scheduler", versions["scheduler"])
            _require("the scheduler", self._client.run_on_scheduler(installed), {"esnrun": ours["esnrun"]})
        workers = [worker for worker in workers if worker in versions["workers"]]
        for worker in workers:
            _require_our_python(f"the worker {worker}", versions["workers"][worker])
        found = self._client.run(installed, workers=workers, on_error="ignore") if workers else {}
        for worker, theirs in found.items():
            _require(f"the worker {worker}", theirs, ours)
        self._vetted.update(found)

    def _lost(self) -> InputError:
        return InputError(f"lost the scheduler at {self._address}. Finished trials are kept: repeat the command.")

    def submit(self, batch: Batch, data: Mapping[str, Series], listener: Listener, done: Done) -> None:
        self.check()
        needed = {job.data for job in batch.jobs if job.data}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            for digest in needed - self._data.keys():
                # As a task, not scattered: the scheduler can then replace a copy that dies with its worker.
                self._data[digest] = self._client.submit(_held, data[digest], key=f"series-{digest}")
            future = self._client.submit(_execute, batch, {digest: self._data[digest] for digest in needed}, pure=False)
        self._running.add(future)
        future.add_done_callback(lambda _: self._finished.put((future, done)))

    def _fetch(self) -> None:
        """Not on Dask's callback thread: Python waits for that at exit, and a closing client may never answer."""
        for future, done in iter(self._finished.get, None):
            try:
                done(future.result())
            except BaseException as error:  # Dask has already tried other workers
                self._in_doubt = True  # or the scheduler is gone, and the client has yet to notice
                done(WorkerDiedError(f"the cluster gave up ({type(error).__name__}: {error})"))
            self._running.discard(future)

    def close(self) -> None:
        self._finished.put(None)
        with suppress(OSError):
            self._client.close(timeout=1)
