"""Worker processes on this machine.

Each worker has a pipe of its own, and not a place in a library's pool, for two reasons: a death then costs one
known batch instead of the whole pool, and a worker sees the pipe close even when the client is killed outright.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.runner.pools.base import Done, Pool, WorkerDiedError
from esnrun.runner.trial import Batch

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class LocalPool(Pool):
    def __init__(self, workers: int) -> None:
        self._work: queue.SimpleQueue[tuple[Batch, Mapping[str, Series], Done] | None] = queue.SimpleQueue()
        self._processes: list[Any] = []
        self._lock, self._closed, self._workers = threading.Lock(), False, workers
        self._fault: BaseException | None = None
        try:
            for _ in range(workers):
                threading.Thread(target=self._guarded, daemon=True).start()
        except RuntimeError as error:  # no thread is left
            self._fault = error

    @property
    def capacity(self) -> int:
        return self._workers

    def submit(self, batch: Batch, data: Mapping[str, Series], done: Done) -> None:
        self._work.put((batch, data, done))

    def check(self) -> None:
        if self._fault:
            raise InputError(
                f"cannot run worker processes ({type(self._fault).__name__}: {self._fault}). Finished trials are kept. "
                "Use fewer --jobs, or raise the limits on open files and processes (`ulimit -n` and `-u`)."
            )

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        for _ in range(self._workers):
            self._work.put(None)
        for process in self._processes:
            process.wait()

    def _start(self) -> Any:
        with self._lock:
            if self._closed:
                return None
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "esnrun.runner.pools.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self._processes.append(process)
            return process

    def _guarded(self) -> None:
        """A thread that ended in silence would leave the run waiting for its batch."""
        try:
            self._serve()
        except BaseException as error:
            self._fault = error

    def _serve(self) -> None:
        """Feed one worker, and replace it when it dies."""
        if hasattr(signal, "pthread_sigmask"):  # workers inherit this: Ctrl-C is the client's to handle
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        process, sent = self._start(), set[str]()
        while process and (work := self._work.get()):
            batch, data, done = work
            if process.poll() is not None:  # after the last batch, or while idle
                _release(process)
                process, sent = self._start(), set()
                if not process:
                    return
            new = {job.data: data[job.data] for job in batch.jobs if job.data and job.data not in sent}
            try:
                pickle.dump((batch, new), process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
                sent.update(new)
                done(pickle.load(process.stdout))
            except (OSError, EOFError, pickle.UnpicklingError):
                done(WorkerDiedError(_cause(_release(process), batch)))
            except Exception as error:
                done(error)
        if process:
            _release(process)


def _cause(status: int, batch: Batch) -> str:
    if status >= 0:
        return f"the worker died with exit status {status}"
    if -status == signal.SIGALRM and batch.time_limit:
        return f"stopped at the time limit of {batch.time_limit:g} s"
    cause = f"the worker died of signal {-status}"
    return f"{cause}, perhaps for lack of memory" if -status == signal.SIGKILL else cause


def _release(process: Any) -> int:
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            pipe.close()
    return int(process.wait())
