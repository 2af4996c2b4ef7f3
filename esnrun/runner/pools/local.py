"""Worker processes on this machine, each fed by a thread."""

import queue
import signal
import threading
from collections.abc import Mapping

from esnrun.activity import Listener
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.runner.pools.base import Done, Pool
from esnrun.runner.pools.child import Child
from esnrun.runner.trial import Batch


class LocalPool(Pool):
    def __init__(self, workers: int) -> None:
        self._work: queue.SimpleQueue[tuple[Batch, Mapping[str, Series], Listener, Done] | None] = queue.SimpleQueue()
        self._children = [Child() for _ in range(workers)]
        self._fault: BaseException | None = None
        try:
            for child in self._children:
                threading.Thread(target=self._serve, args=(child,), daemon=True).start()
        except RuntimeError as error:  # no thread is left
            self._fault = error

    @property
    def capacity(self) -> int:
        return len(self._children)

    def submit(self, batch: Batch, data: Mapping[str, Series], listener: Listener, done: Done) -> None:
        self._work.put((batch, data, listener, done))

    def check(self) -> None:
        if self._fault:
            raise InputError(
                f"cannot run worker processes ({type(self._fault).__name__}: {self._fault}). Finished trials are kept. "
                "Use fewer --jobs, or raise the limits on open files and processes (`ulimit -n` and `-u`)."
            )

    def close(self) -> None:
        for child in self._children:
            child.close()
            self._work.put(None)

    def _serve(self, child: Child) -> None:
        try:
            if hasattr(signal, "pthread_sigmask"):  # workers inherit this: Ctrl-C is the client's to handle
                signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            child.start()
            while work := self._work.get():
                batch, data, listener, done = work
                done(child.run(batch, data, listener))
            child.release()
        except BaseException as error:  # a thread that ended in silence would leave the run waiting for its batch
            self._fault = error
