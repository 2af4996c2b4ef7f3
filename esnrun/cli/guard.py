"""How every command starts and ends. Bad input and interrupts give a message and no traceback.

The exit status is 0 when done, 1 if a trial failed, 2 for bad input, and 130 after an interrupt.
"""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from esnrun import activity
from esnrun.cli.messages import MessageHandler, nesting_hint, print_message
from esnrun.errors import InputError

_EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130
_INTERRUPT_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 1.2  # for an interrupted command to clean up, before the process is ended anyway

atexit.register(gc.freeze)  # or Python would search all of Numba and pandas for garbage as it ends


class GuardedGroup(click.Group):
    """A group of commands that print the package's log, and end with a message on bad input or an interrupt."""

    def invoke(self, ctx: click.Context) -> Any:
        """Run the chosen command, and turn bad input, lack of memory or an interrupt into a message and exit status."""
        # This must be set before NumPy loads, or waiting BLAS threads would spin beside the workers.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        with _printing_log(), _handling_interrupts():
            try:
                with activity.listening(_CompilationNotice()):
                    return super().invoke(ctx)
            except InputError as error:
                print_message(f"error: {error}")
                if hint := nesting_hint(str(error)):
                    print_message(hint)
                ctx.exit(_EXIT_BAD_INPUT)
            except MemoryError:
                print_message("error: out of memory. Finished trials are kept. Use fewer units, rows or --jobs.")
                ctx.exit(_EXIT_BAD_INPUT)
            except BaseException as error:
                # An interrupt in the middle of an import or a library may come out as any exception.
                if not isinstance(error, KeyboardInterrupt) and not _was_interrupted():
                    raise
                _exit_interrupted()


class _CompilationNotice:
    """An activity listener that explains the delay when the first kernel of a command is compiled."""

    def __init__(self) -> None:
        self._shown = False

    def __call__(self, current: activity.Activity) -> None:
        """Log, the first time only, that Numba kernels are being compiled."""
        if current == activity.COMPILING and not self._shown:
            self._shown = True
            logging.getLogger("esnrun").info("Compiling kernels. This takes some seconds, once for each.")


@contextmanager
def _printing_log() -> Iterator[None]:
    """Print the package's log on standard error, and nowhere else, for the duration of the block."""
    log = logging.getLogger("esnrun")
    log.handlers = [MessageHandler()]
    log.propagate = False
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.handlers = []
        log.propagate = True


@contextmanager
def _handling_interrupts() -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into a `KeyboardInterrupt` that is sure to end the process, within the block."""
    previous_handlers = {}
    if threading.current_thread() is threading.main_thread():  # no other thread may set handlers
        previous_handlers = {number: signal.signal(number, _on_interrupt) for number in _INTERRUPT_SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _on_interrupt(*_: Any) -> None:
    """Handle a signal: ignore further ones, raise `KeyboardInterrupt`, and end the process soon in any case."""
    # A compiler's callback may swallow the exception. Workers end with this process, so exiting is safe.
    timer = threading.Timer(_GRACE_SECONDS, _exit_interrupted)
    timer.daemon = True
    timer.start()
    for number in _INTERRUPT_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _was_interrupted() -> bool:
    """Return whether an interrupt has arrived, which shows in `_on_interrupt` having set signals to be ignored."""
    return signal.getsignal(signal.SIGTERM) == signal.SIG_IGN


def _exit_interrupted() -> None:
    """Say how to resume a run, and end the process at once with the exit status of an interrupt."""
    if sys.argv[1:2] == ["run"]:  # a timer's thread calls this too, and has no click context
        print_message("Interrupted. Finished trials are kept: repeat the command (without --force) to resume.")
    else:
        print_message("Interrupted.")
    os._exit(_EXIT_INTERRUPTED)
