"""A local worker: reads batches from standard input, and writes replies to standard output."""

import os
import pickle
import queue
import threading
from io import BufferedReader
from typing import Any

from esnrun.runner.deadline import fatal_deadline


def _listen(requests: BufferedReader, inbox: queue.SimpleQueue[Any], ready: threading.Event) -> None:
    """Ends the process when the client is gone, even in the middle of a trial."""
    try:
        while requests.peek(1):
            ready.wait()  # unpickling imports the package, which must not happen in two threads at once
            inbox.put(pickle.load(requests))
    finally:
        os._exit(1)


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get into the replies
    # On Windows, a thread that waits on standard input itself deadlocks the loading of SciPy.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox, ready = queue.SimpleQueue[Any](), threading.Event()
    threading.Thread(target=_listen, args=(requests, inbox, ready), daemon=True).start()
    from esnrun.runner.compile import warm_up
    from esnrun.runner.trial import execute

    ready.set()
    data = {}
    while True:
        batch, new = inbox.get()
        data.update(new)
        if batch.time_limit:
            warm_up(batch.layered)  # loading kernels is no part of a trial's time
        with fatal_deadline(batch.time_limit and batch.time_limit * len(batch.jobs)):
            done = execute(batch, data)
        try:
            pickle.dump(done, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
        except BrokenPipeError:
            os._exit(1)


if __name__ == "__main__":
    main()
