"""An output folder that one process owns, where files appear whole and other people's files are safe."""

import errno
import logging
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self

from filelock import FileLock, Timeout

from esnrun.errors import InputError

STORE = ".esnrun"
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
_log = logging.getLogger("esnrun")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a read-only folder into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Finished work is kept: "
            "make room or allow writing there and repeat the command, or choose another --out."
        ) from error


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and will not be overwritten. Move it, or choose another --out.")


def create(path: Path, text: str) -> None:
    """Write a lone file, outside any folder of results. It must be new."""
    refuse_existing(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
        try:
            with file:
                file.write(text.encode(errors="replace"))
        except BaseException:
            path.unlink()
            raise


def _sync(file: IO[Any]) -> None:
    """Before a rename, or a power cut could leave the new name with an empty file."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def _has_locks(folder: Path) -> bool:
    """Some cluster file systems have none. A library's stand-in is a file that outlives a killed run."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _UNSUPPORTED
    return True


class Folder:
    """Use as a context manager. `reserve` names files that will be written, to refuse before any work."""

    def __init__(self, path: Path, reserve: Iterable[str] = ()) -> None:
        self.path = path
        self.store = path / STORE
        self._reserve = tuple(reserve)
        self._ledger = self.store / "files.txt"  # every file that esnrun wrote here
        self._ours: set[str] = set()
        self._written: set[str] = set()
        self._lock = FileLock(self.store / "lock", timeout=0)

    def __enter__(self) -> Self:
        with writing(self.path):
            present = [name for name in self._reserve if os.path.lexists(self.path / name)]
            self._read_ledger()
            for name in present:
                self._refuse_foreign(name)
            self.store.mkdir(parents=True, exist_ok=True)
            self._take_lock()
            self._read_ledger()
        return self

    def _take_lock(self) -> None:
        if not _has_locks(self.store):
            _log.warning(f"{self.path} is on a file system without locks. Take care to start no second run into it.")
            return
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"another esnrun is using {self.path}. Wait for it to end, or choose another --out. "
                f"If none is running, delete {self._lock.lock_file}."
            ) from None

    def __exit__(self, *exception: object) -> None:
        self._lock.release()

    def write(self, name: str, content: str | bytes | Iterable[str]) -> None:
        """Write the file `name` (relative, with forward slashes) whole or not at all."""
        target, draft = self.path / name, self.store / "draft"
        self._refuse_foreign(name)
        with writing(target):
            try:
                with draft.open("wb") as file:
                    for piece in [content] if isinstance(content, str | bytes) else content:
                        file.write(piece if isinstance(piece, bytes) else piece.encode(errors="replace"))
                    _sync(file)
                if name not in self._ours:
                    with self._ledger.open("a", encoding="utf-8") as ledger:
                        ledger.write(f"\n{name}")
                        _sync(ledger)
                    self._ours.add(name)
                target.parent.mkdir(parents=True, exist_ok=True)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
        self._written.add(name)

    def keep(self, *names: str) -> None:
        """Spare files of an earlier command from `prune`."""
        self._written.update(self._ours.intersection(names))

    def prune(self) -> None:
        """Delete the files that esnrun wrote here before, and not this time."""
        with writing(self.path):
            fresh = {self._identity(name) for name in self._written}
            for name in self._ours - self._written:
                file = self.path / name
                if self._identity(name) in fresh or not file.resolve().is_relative_to(self.path.resolve()):
                    continue
                file.unlink(missing_ok=True)
                with suppress(OSError):  # folders that still hold something stay
                    for parent in Path(name).parents[:-1]:
                        (self.path / parent).rmdir()
            self._ours = set(self._written)
            draft = self.store / "draft"
            with draft.open("w", encoding="utf-8") as ledger:
                ledger.write("\n".join(sorted(self._ours)))
                _sync(ledger)
            draft.replace(self._ledger)

    def _identity(self, name: str) -> object:
        # Where case is ignored, an old name and a new one can be the same file.
        file = self.path / name
        return (name.casefold(), file.stat().st_ino) if file.exists() else name

    def _read_ledger(self) -> None:
        with suppress(FileNotFoundError):
            self._ours = set(self._ledger.read_text(encoding="utf-8", errors="replace").split("\n")) - {""}

    def _refuse_foreign(self, name: str) -> None:
        if name in self._ours or not os.path.lexists(self.path / name):
            return
        if self._identity(name) not in map(self._identity, self._ours):
            raise InputError(
                f"{self.path / name} was not written by esnrun, so it will not be overwritten. "
                "Move it, or choose another --out."
            )
