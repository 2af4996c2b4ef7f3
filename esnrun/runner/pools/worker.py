"""The main program of a worker process.

It reads pickled functions from standard input and calls them. Their activities and results go to standard output.
"""

import importlib
import os
import pickle
import queue
import threading
import time
from collections.abc import Callable
from io import BufferedReader, BufferedWriter

from esnrun.activity import Activity, listening

_PROGRESS_SECONDS = 0.25  # between two progress reports on one kind of work

Request = Callable[[], object]


class _Outbox:
    """The pipe to the parent process, which any thread may write to."""

    def __init__(self, pipe: BufferedWriter) -> None:
        self._pipe = pipe
        self._lock = threading.Lock()
        self._last_sent: dict[str, float] = {}  # the time, by the activity's description

    def send(self, message: object) -> None:
        """Pickle a message to the parent. Exit the process if the parent is gone."""
        try:
            with self._lock:
                pickle.dump(message, self._pipe, pickle.HIGHEST_PROTOCOL)
                self._pipe.flush()
        except BrokenPipeError:
            os._exit(1)

    def send_activity(self, activity: Activity) -> None:
        """Tell the parent process what the trial is doing, for its progress display and its time limit.

        An event, such as a trial's start, is sent at once. Progress reports of one kind are sent only a few times a
        second.
        """
        now = time.monotonic()
        is_event = activity.fraction is None
        if is_event or now - self._last_sent.get(activity.description, 0) > _PROGRESS_SECONDS:
            self._last_sent[activity.description] = now
            self.send(activity)


def _read_requests(pipe: BufferedReader, requests: queue.SimpleQueue[Request], imported: threading.Event) -> None:
    """Move requests from the pipe to the queue. When the parent is gone, exit the process, even during a trial.

    Nothing is unpickled until the main thread has set `imported`.
    """
    try:
        while pipe.peek(1):
            imported.wait()  # unpickling imports the package, which must not happen in two threads at once
            requests.put(pickle.load(pipe))
    finally:
        os._exit(1)


def main() -> None:
    """Call each function that the parent process sends, and send back its result, until the parent closes the pipe."""
    outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a library prints must not get into the replies
    # On Windows, a thread that waits on standard input itself deadlocks the loading of SciPy.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    requests = queue.SimpleQueue[Request]()
    imported = threading.Event()
    threading.Thread(target=_read_requests, args=(pipe, requests, imported), daemon=True).start()
    importlib.import_module("esnrun.runner.trial")  # here, so that the parent's death is noticed during slow imports
    imported.set()

    while True:
        request = requests.get()
        with listening(outbox.send_activity):
            outbox.send(request())


if __name__ == "__main__":
    main()
