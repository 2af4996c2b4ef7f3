"""A worker process: batches come on standard input, and its activities and replies go to standard output."""

import os
import pickle
import queue
import threading
import time
from io import BufferedReader, BufferedWriter
from typing import Any

from esnrun.activity import Activity, listening

_TOLD_SECONDS = 0.25


class _Outbox:
    def __init__(self, pipe: BufferedWriter) -> None:
        self._pipe, self._lock = pipe, threading.Lock()
        self._told: dict[str, float] = {}

    def send(self, message: Any) -> None:
        try:
            with self._lock:
                pickle.dump(message, self._pipe, pickle.HIGHEST_PROTOCOL)
                self._pipe.flush()
        except BrokenPipeError:
            os._exit(1)

    def tell(self, activity: Activity) -> None:
        """Every event, but the progress of each kind of work only now and then."""
        now = time.monotonic()
        if activity.share is None or now - self._told.get(activity.what, 0) > _TOLD_SECONDS:
            self._told[activity.what] = now
            self.send(activity)


def _listen(requests: BufferedReader, inbox: queue.SimpleQueue[Any], ready: threading.Event) -> None:
    """Ends the process when the client is gone, even in the middle of a trial."""
    try:
        while requests.peek(1):
            ready.wait()  # unpickling imports the package, which must not happen in two threads at once
            inbox.put(pickle.load(requests))
    finally:
        os._exit(1)


def main() -> None:
    outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a library prints must not get into the replies
    # On Windows, a thread that waits on standard input itself deadlocks the loading of SciPy.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox, ready = queue.SimpleQueue[Any](), threading.Event()
    threading.Thread(target=_listen, args=(requests, inbox, ready), daemon=True).start()
    from esnrun.runner.trial import execute

    ready.set()
    data = {}
    while True:
        batch, new = inbox.get()
        data.update(new)
        with listening(outbox.tell):
            outbox.send(execute(batch, data))


if __name__ == "__main__":
    main()
