"""How every command ends: 0 done, 1 a trial failed, 2 bad input, 130 interrupted. Never with a traceback."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
from typing import Any

import click

from esnrun import activity
from esnrun.errors import InputError
from esnrun.text import printable

_INTERRUPTED = "Interrupted. Finished trials are kept: repeat the command (without --force) to resume."
_GRACE_SECONDS = 1.2

atexit.register(gc.freeze)  # or Python would search all of Numba and pandas for garbage as it ends


def say(message: str) -> None:
    click.echo(printable(message), err=True)


class _Speaker(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        message = printable(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())
        print(message, file=sys.stderr)  # looked up each time, because a progress bar stands in for it


class _Announcer:
    announced = False

    def __call__(self, heard: activity.Activity) -> None:
        if heard == activity.COMPILING and not self.announced:
            self.announced = True
            logging.getLogger("esnrun").info("Compiling kernels. This takes some seconds, once for each.")


def _leave() -> None:
    say(_INTERRUPTED)
    os._exit(130)


def _interrupt(*_: Any) -> None:
    # A compiler's callback may swallow the exception. Workers end with this process, so leaving is safe.
    backstop = threading.Timer(_GRACE_SECONDS, _leave)
    backstop.daemon = True
    backstop.start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


class Guarded(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        # Before NumPy loads: idle BLAS threads would spin beside the workers.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        log = logging.getLogger("esnrun")
        log.handlers, log.propagate = [_Speaker()], False
        log.setLevel(logging.INFO)
        signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        before = {number: signal.signal(number, _interrupt) for number in signals}
        try:
            with activity.listening(_Announcer()):
                return super().invoke(ctx)
        except InputError as error:
            say(f"error: {error}")
            ctx.exit(2)
        except MemoryError:
            say("error: out of memory. Finished trials are kept. Use fewer units, rows or --jobs.")
            ctx.exit(2)
        except BaseException as error:
            # An interrupt in the middle of an import or a library may come out as any exception.
            if not isinstance(error, KeyboardInterrupt) and signal.getsignal(signal.SIGTERM) != signal.SIG_IGN:
                raise
            _leave()
        finally:
            log.handlers, log.propagate = [], True
            for number, handler in before.items():
                signal.signal(number, handler)
