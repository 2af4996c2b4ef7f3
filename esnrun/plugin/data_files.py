"""Record the data files that a plug-in reads.

A trial stores the signature (size and time) of each, and is reused only while those still match.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

Signatures = dict[str, str]  # file signatures by path; a relative path stays relative

_AUDIT_EVENTS = frozenset(["open", "os.listdir", "os.scandir", "sqlite3.connect", "exec"])
_WRITE_FLAGS = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_STORED_SOURCE_LOADER = "esnrun.plugin.loader"  # what it runs is in the cache key already
_SYSTEM_FOLDERS = ("/dev/", "/proc/", "/sys/")
_PYTHON_AND_ESNRUN_FOLDERS = (os.path.dirname(os.__file__) + os.sep, str(Path(__file__).parents[1]) + os.sep)
_TOOLING_MODULES = ("importlib._bootstrap", "importlib.metadata", "_frozen_importlib", "linecache", "numba.")
_current_signatures: ContextVar[Signatures | None] = ContextVar("current_signatures", default=None)


def file_signature(path: str | Path) -> str:
    """Return text that changes whenever the file or folder is written, replaced, created or deleted."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return "missing"
    return f"{status.st_size} bytes at {status.st_mtime_ns}"


def files_unchanged(signatures: Mapping[str, str]) -> bool:
    """Return whether every file still has the size and modification time that `signatures` records for its path."""
    return all(file_signature(path) == recorded for path, recorded in signatures.items())


def is_installed(path: str | Path) -> bool:
    """Return whether a file belongs to Python, to esnrun or to an installed package."""
    path = os.fspath(path)
    if path.startswith(_PYTHON_AND_ESNRUN_FOLDERS):
        return True
    folders = path.split(os.sep)
    return "site-packages" in folders or "dist-packages" in folders


def record(signatures: Signatures, path: str) -> None:
    """Add a file's size and time to `signatures`, unless present: user code may have kept what it first read."""
    if path not in signatures:
        signatures[path] = file_signature(path)


def record_if_file(signatures: Signatures, value: Any) -> None:
    """Add a file's size and modification time to `signatures`, if `value` is the path of one.

    A C library could open that file without Python noticing.
    """
    if isinstance(value, str) and os.path.isfile(value):
        record(signatures, value)


@contextmanager
def recording(signatures: Signatures) -> Iterator[None]:
    """In a `with` block, add to `signatures` the size and time of each data file that this thread reads.

    Folders that it lists count too. A stored trial is reused only while all of these are unchanged.
    """
    _install_audit_hook()
    token = _current_signatures.set(signatures)
    try:
        yield
    finally:
        _current_signatures.reset(token)


@cache
def _install_audit_hook() -> None:
    """Make Python report file access to `_on_audit_event`. This is done once, since a hook cannot be removed."""
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    """Record the file or folder of a Python audit event, if a plug-in reads it as data during a `recording`."""
    if event not in _AUDIT_EVENTS:
        return
    signatures = _current_signatures.get()
    if signatures is None:
        return
    if event == "exec":  # a module that is loaded by path or by name
        file = getattr(arguments[0], "co_filename", "")
        if not is_installed(file) and sys._getframe(1).f_globals.get("__name__") != _STORED_SOURCE_LOADER:
            record_if_file(signatures, file)
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    if event == "open" and arguments[2] & _WRITE_FLAGS:
        return
    path = os.fsdecode(arguments[0])
    if path.startswith(_SYSTEM_FOLDERS) or is_installed(path):
        return
    if not _is_opened_by_tooling():
        record(signatures, path)


def _is_opened_by_tooling() -> bool:
    """Return whether the file being opened is source code for an import or a traceback, judging by the call stack.

    Such a file is left out of the record of data files that a user's plug-in function reads.
    """
    frame: Any = sys._getframe(2)
    while frame:  # outwards through libraries, as far as the user's own code
        if frame.f_globals.get("__name__", "").startswith(_TOOLING_MODULES):
            return True
        file = frame.f_code.co_filename
        if not is_installed(file) and not file.startswith("<frozen"):
            return False
        frame = frame.f_back
    return False
