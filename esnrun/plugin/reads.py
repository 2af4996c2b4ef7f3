"""The data files that a plug-in reads. A trial stores their signatures, and is reused only while those still match."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

Signatures = dict[str, str]  # by path, which stays relative if the plug-in gave it so

_EVENTS = frozenset(["open", "os.listdir", "os.scandir", "sqlite3.connect", "exec"])
_STORED_SOURCE_LOADER = "esnrun.plugin.loader"  # what it runs is in the cache key already
_SYSTEM_FOLDERS = ("/dev/", "/proc/", "/sys/")
_OWN_FOLDERS = (os.path.dirname(os.__file__) + os.sep, str(Path(__file__).parents[1]) + os.sep)
_TOOLING = ("importlib._bootstrap", "importlib.metadata", "_frozen_importlib", "linecache", "numba.")
_recorded: ContextVar[Signatures | None] = ContextVar("recorded", default=None)


def signature(path: str | Path) -> str:
    """Return text that changes whenever the file or folder is written, replaced, created or deleted."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return "missing"
    return f"{status.st_size} bytes at {status.st_mtime_ns}"


def unchanged(signatures: Mapping[str, str]) -> bool:
    """Whether every file still has the signature that was recorded for it."""
    return all(signature(path) == recorded for path, recorded in signatures.items())


def is_installed(path: str | Path) -> bool:
    """Whether a file belongs to Python, to esnrun or to an installed package."""
    path = os.fspath(path)
    return path.startswith(_OWN_FOLDERS) or not {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))


def record(signatures: Signatures, path: str) -> None:
    """Add a file, unless it is known already: the plug-in may have kept what it read the first time."""
    if path not in signatures:
        signatures[path] = signature(path)


def record_if_file(signatures: Signatures, value: Any) -> None:
    """Add the file that a value names, if it names one. Libraries written in C open files without telling Python."""
    if isinstance(value, str) and os.path.isfile(value):
        record(signatures, value)


@contextmanager
def recording(signatures: Signatures) -> Iterator[None]:
    """Add to `signatures` every file that this thread opens for reading, and every folder that it lists."""
    _install_audit_hook()
    token = _recorded.set(signatures)
    try:
        yield
    finally:
        _recorded.reset(token)


@cache
def _install_audit_hook() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or (signatures := _recorded.get()) is None:
        return
    if event == "exec":  # a module that is loaded by path or by name
        file = getattr(arguments[0], "co_filename", "")
        if not is_installed(file) and sys._getframe(1).f_globals.get("__name__") != _STORED_SOURCE_LOADER:
            record_if_file(signatures, file)
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    if event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
        return
    path = os.fsdecode(arguments[0])
    if path.startswith(_SYSTEM_FOLDERS) or is_installed(path):
        return
    if not _called_by_tooling():
        record(signatures, path)


def _called_by_tooling() -> bool:
    """Whether the file is opened to import or compile code, or to print a warning, and so is not data."""
    frame: Any = sys._getframe(2)
    while frame:  # outwards through libraries, as far as the user's own code
        if frame.f_globals.get("__name__", "").startswith(_TOOLING):
            return True
        file = frame.f_code.co_filename
        if not is_installed(file) and not file.startswith("<frozen"):
            return False
        frame = frame.f_back
    return False
