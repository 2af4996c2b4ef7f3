"""The parent's handle on one worker process.

Each worker has its own pipes, and is not part of a library's pool, for two reasons. A death then costs one known batch
and not the whole pool. And a worker sees its pipe close even when its parent is killed outright.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from esnrun.activity import Activity, Listener, ignore_activity
from esnrun.data.series import Series
from esnrun.runner.pools.base import BatchResult, TimeLimitError, WorkerDiedError
from esnrun.runner.pools.deadline import Deadline
from esnrun.runner.trial import Batch, Reply, execute

T = TypeVar("T")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_received_series: dict[str, Series] = {}  # in a worker: the series that its parent has sent, by digest


class WorkerProcess:
    """A worker process that is restarted when it dies. One thread gives it work, and any thread may close it."""

    def __init__(self) -> None:
        self._process: Any = None
        self._sent_digests: set[str] = set()  # of the series that the process holds
        self._lock = threading.Lock()
        self._closed = False

    def start(self) -> None:
        """Start the process, unless it is running or has been closed."""
        with self._lock:
            is_running = self._process and self._process.poll() is None
            if self._closed or is_running:
                return
            self.close_pipes()
            self._sent_digests.clear()
            environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
            environment["PYTHONPATH"] = os.pathsep.join(str(path) for path in sys.path if path)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "esnrun.runner.pools.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def run_batch(self, batch: Batch, data: Mapping[str, Series], listener: Listener) -> BatchResult:
        """Run a batch of trials in the worker process, and return their results, or the error that ended it.

        Of `data`, the series by their hash, only those that it lacks are sent. `listener` receives progress reports.
        """
        self.start()
        needed = {job.data_digest for job in batch.jobs if job.data_digest}
        new_series = {digest: data[digest] for digest in needed - self._sent_digests}
        self._sent_digests |= needed  # any failure ends the process, and its successor starts with none
        return self._exchange(partial(_execute_in_worker, batch, new_series), listener, batch.time_limit)

    def call(self, function: Callable[[], T]) -> T | Exception:
        """Call a picklable function in the process. Return its result, its exception or a WorkerDiedError."""
        self.start()
        return self._exchange(partial(_return_exception, function), ignore_activity, time_limit=None)

    def close(self) -> None:
        """Kill the process, and prevent any restart."""
        with self._lock:
            self._closed = True
        if self._process:
            self._process.kill()
            self._process.wait()

    def close_pipes(self) -> None:
        """Close the pipes to the process, which makes it exit, and wait for that."""
        if self._process:
            for pipe in (self._process.stdin, self._process.stdout):
                with suppress(OSError):
                    pipe.close()
            self._process.wait()

    def _exchange(self, request: Callable[[], T], listener: Listener, time_limit: float | None) -> T | Exception:
        """Send the running process a function to call, and return its result or the error that ended the process.

        `listener` receives progress reports. The process is killed if a trial takes more than `time_limit` seconds.
        """
        if self._closed:
            return WorkerDiedError("the run has ended")
        process = self._process
        deadline = Deadline(time_limit, process.kill)
        try:
            pickle.dump(request, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            while True:
                message = pickle.load(process.stdout)
                if not isinstance(message, Activity):
                    return message
                deadline.on_activity(message)
                listener(message)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close_pipes()
            if deadline.expired:
                return TimeLimitError(f"stopped at the time limit of {time_limit:g} s")
            return WorkerDiedError(_describe_exit(process.returncode))
        except Exception as error:  # half a message may be left in a pipe
            process.kill()
            self.close_pipes()
            return error
        finally:
            deadline.pause()
            if deadline.expired:  # perhaps just after the reply
                self.close_pipes()


def _execute_in_worker(batch: Batch, new_series: Mapping[str, Series]) -> list[Reply]:
    """Run a batch in a worker process, which keeps the newly sent series for later batches."""
    _received_series.update(new_series)
    return execute(batch, _received_series)


def _return_exception(function: Callable[[], T]) -> T | Exception:
    """Call a function, and return its result or the exception that it raised."""
    try:
        return function()
    except Exception as error:
        return error


def _describe_exit(status: int) -> str:
    """Return how a worker died, in words, from its exit status. A negative status is a signal."""
    if status >= 0:
        return f"the worker died with exit status {status}"
    cause = f"the worker died of signal {-status}"
    if -status == signal.SIGKILL:
        cause += ", perhaps for lack of memory"
    return cause
