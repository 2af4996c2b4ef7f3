"""One worker process, as its parent sees it.

It has a pipe of its own, and not a place in a library's pool, for two reasons: a death then costs one known batch
instead of the whole pool, and a worker sees the pipe close even when its parent is killed outright.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from esnrun.activity import Activity, Listener
from esnrun.data.series import Series
from esnrun.runner.pools.base import Answer, OvertimeError, WorkerDiedError
from esnrun.runner.pools.deadline import Deadline
from esnrun.runner.trial import Batch

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Child:
    """It is replaced when it dies. One thread feeds it, and any may close it."""

    def __init__(self) -> None:
        self._process: Any = None
        self._sent: set[str] = set()  # the series that it holds
        self._lock, self._closed = threading.Lock(), False

    def start(self) -> None:
        """Unless it is running, or closed for good."""
        with self._lock:
            if self._closed or (self._process and self._process.poll() is None):
                return
            self.release()
            self._sent.clear()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "esnrun.runner.pools.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def run(self, batch: Batch, data: Mapping[str, Series], listener: Listener) -> Answer:
        self.start()
        if self._closed:
            return WorkerDiedError("the run has ended")
        process, deadline = self._process, Deadline(batch.time_limit, self._process.kill)
        new = {job.data: data[job.data] for job in batch.jobs if job.data and job.data not in self._sent}
        try:
            pickle.dump((batch, new), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            self._sent.update(new)
            while isinstance(message := pickle.load(process.stdout), Activity):
                deadline.hear(message)
                listener(message)
            return message
        except (OSError, EOFError, pickle.UnpicklingError):
            self.release()
            if deadline.passed:
                return OvertimeError(f"stopped at the time limit of {batch.time_limit:g} s")
            return WorkerDiedError(_cause(process.returncode))
        except Exception as error:  # half a message may be left in a pipe
            process.kill()
            self.release()
            return error
        finally:
            deadline.stop()
            if deadline.passed:  # perhaps just after its reply
                self.release()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self._process:
            self._process.kill()
            self._process.wait()

    def release(self) -> None:
        """Close the pipes, which ends it."""
        if self._process:
            for pipe in (self._process.stdin, self._process.stdout):
                with suppress(OSError):
                    pipe.close()
            self._process.wait()


def _cause(status: int) -> str:
    if status >= 0:
        return f"the worker died with exit status {status}"
    cause = f"the worker died of signal {-status}"
    return f"{cause}, perhaps for lack of memory" if -status == signal.SIGKILL else cause
