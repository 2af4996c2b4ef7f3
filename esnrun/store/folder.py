"""An output folder that one process owns. Files are written atomically, and no file of the user's is lost."""

import hashlib
import itertools
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Self

from filelock import FileLock, Timeout

from esnrun.errors import InputError
from esnrun.store.atomic import UNSUPPORTED, sync
from esnrun.store.ledger import UNKNOWN, Ledger, Versions

STORE = ".esnrun"
_BACKUP = "backup"
_USER = "user"  # in the ledger, the author of an outdated file that has been reported once
_NAMES_SHOWN = 4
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


def _has_locks(folder: Path) -> bool:
    """Some cluster file systems have none. A library's stand-in is a file that outlives a killed run."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in UNSUPPORTED
    return True


def _digest(path: Path) -> str | None:
    """The SHA-256 of a regular file; None for a link, a folder, or a file that cannot be read."""
    if path.is_symlink() or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _file_id(path: Path) -> tuple[int, int] | None:
    """Equal for two paths of one file, whatever links or letter case lead there. None if there is no such file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _listing(names: list[str]) -> str:
    shown = ", ".join(names[:_NAMES_SHOWN])
    return f"{shown} and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else shown


class OutputFolder:
    """An output folder, locked while it is used as a context manager.

    A file is replaced or deleted only if the same command wrote it and it has not changed since. Where the name of
    any other file is needed:

    - a file that esnrun never wrote is an error;
    - an input stays as it is, and the output is written beside it as `NAME.new.EXT`;
    - a file that was edited, or that another command wrote, is moved to `backup/N/`.

    `reserve` names files that will be written, so that the error comes before any work.
    """

    def __init__(
        self, path: Path, reserve: Iterable[str] = (), command: str = "run", inputs: Iterable[Path] = ()
    ) -> None:
        self.path = path
        self.store = path / STORE
        self.command = command
        self._reserve = tuple(reserve)
        self._input_ids: set[tuple[int, int]] = set()
        self.protect(inputs)
        self._current: set[str] = set()  # written or kept by this command
        self._diverted: dict[str, str] = {}
        self._backup: Path | None = None
        self._backed_up: list[str] = []
        self._lock = FileLock(self.store / "lock", timeout=0)

    def __enter__(self) -> Self:
        with writing(self.path):
            # Listed before the ledger is read, since another process may be adding to both.
            present = [name for name in self._reserve if os.path.lexists(self.path / name)]
            self._ledger = Ledger(self.store)
            for name in present:
                self._refuse_foreign(name)
            self.store.mkdir(parents=True, exist_ok=True)
            self._take_lock()
            self._ledger = Ledger(self.store)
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
        if self._backed_up:
            _log.warning(
                f"Moved {_listing(self._backed_up)} to {self._backup}. esnrun overwrites a file only if it can "
                "tell that the same command wrote it and nobody has edited it."
            )

    def protect(self, inputs: Iterable[Path]) -> None:
        """Never overwrite, move or delete these files."""
        self._input_ids.update(filter(None, map(_file_id, inputs)))

    def inputs_inside(self) -> list[str]:
        """The names of the protected files that esnrun once wrote here."""
        return [name for name in self._ledger.files if self._is_input(name)]

    def write(self, name: str, content: str | bytes | Iterable[str]) -> None:
        """Write the file `name` (relative, with forward slashes) whole or not at all."""
        self._refuse_foreign(name)
        draft = self.store / "draft"
        with writing(self.path / name):
            try:
                digest = _write_draft(draft, content)
                self._install(draft, name, digest)
            finally:
                draft.unlink(missing_ok=True)

    def written_as(self, name: str) -> str:
        """The name under which the output `name` was written. It differs where an input has that name."""
        return self._diverted.get(name, name)

    def keep(self, *names: str) -> None:
        """Spare files of an earlier command from `prune`."""
        self._current.update(names)

    def prune(self) -> None:
        """Delete the unchanged files that this command wrote here before, but not this time."""
        current = {_file_id(self.path / name) for name in self._current}  # an old name may differ in case alone
        outdated = []
        with writing(self.path):
            for name in [name for name in self._ledger.files if name not in self._current]:
                file = self.path / name
                if not self._holds(name):
                    del self._ledger.files[name]
                elif self._is_input(name) or _file_id(file) in current:
                    continue
                elif self._is_replaceable(name):
                    file.unlink()
                    self._forget(name)
                elif not {self.command, UNKNOWN}.isdisjoint(self._ledger.files[name].values()):
                    self._ledger.files[name] = {UNKNOWN: _USER}
                    outdated.append(name)
            self._ledger.save()
        if outdated:
            _log.warning(
                f"{self.path} still holds {_listing(outdated)} from an earlier command. "
                "esnrun deletes a file only if it can tell that nobody has edited it."
            )

    def back_up_results(self) -> Path | None:
        """Move all files of this command to a new backup folder, and return that folder if there were any."""
        with writing(self.path):
            for name, versions in list(self._ledger.files.items()):
                ours = self.command in versions.values() and not name.startswith(f"{STORE}/")
                if ours and self._holds(name) and not self._is_input(name):
                    self._move_to_backup(name)
                    self._forget(name)
        return self._backup

    def _install(self, draft: Path, name: str, digest: str) -> None:
        target = self.path / name
        if self._is_input(name):
            self._current.add(name)
            if _digest(target) != digest:
                self._install_beside(draft, name, digest)
            return
        if os.path.lexists(target) and not self._is_replaceable(name) and _digest(target) != digest:
            self._move_to_backup(name)
            self._backed_up.append(name)
        self._ledger.add(name, digest, self.command)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(target)
        self._ledger.files[name] = {digest: self.command}
        self._current.add(name)

    def _install_beside(self, draft: Path, name: str, digest: str) -> None:
        path = PurePosixPath(name)
        other = str(path.with_suffix(f".new{path.suffix}"))
        self._refuse_foreign(other)
        self._install(draft, other, digest)
        self._diverted[name] = self.written_as(other)
        _log.warning(f"{self.path / name} is an input, so it is left as it is. The new one is {self._diverted[name]}.")

    def _move_to_backup(self, name: str) -> None:
        if self._backup is None:
            numbered = (self.path / _BACKUP / str(number) for number in itertools.count(1))
            self._backup = next(path for path in numbered if not os.path.lexists(path))
        target = self._backup / name
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(self.path / name, target)

    def _forget(self, name: str) -> None:
        """Drop a file that is gone from the ledger, and remove the folders that it leaves empty."""
        del self._ledger.files[name]
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (self.path / parent).rmdir()

    def _holds(self, name: str) -> bool:
        """Whether the file exists, and is not in another folder that a link or `..` leads to."""
        file = self.path / name
        return os.path.lexists(file) and file.parent.resolve().is_relative_to(self.path.resolve())

    def _is_input(self, name: str) -> bool:
        return _file_id(self.path / name) in self._input_ids

    def _is_replaceable(self, name: str) -> bool:
        """Whether this command wrote the file, and it is unchanged."""
        versions = self._versions(name)
        if name.startswith(f"{STORE}/"):  # caches, which nobody edits
            return self.command in versions.values() or UNKNOWN in versions
        return versions.get(_digest(self.path / name) or "none") == self.command

    def _versions(self, name: str) -> Versions:
        """The ledger's entry for an existing file. Where the file system ignores case, its name may differ in case."""
        files = self._ledger.files
        if name in files:
            return files[name]
        file_id = _file_id(self.path / name)
        alike = (other for other in files if other.casefold() == name.casefold())
        return next((files[other] for other in alike if _file_id(self.path / other) == file_id), {})

    def _refuse_foreign(self, name: str) -> None:
        if os.path.lexists(self.path / name) and not self._versions(name):
            raise InputError(
                f"{self.path / name} was not written by esnrun, so it will not be overwritten. "
                "Move it, or choose another --out."
            )


def _write_draft(draft: Path, content: str | bytes | Iterable[str]) -> str:
    """Write the content to the disk, and return its SHA-256."""
    sha = hashlib.sha256()
    with draft.open("wb") as file:
        for piece in [content] if isinstance(content, str | bytes) else content:
            data = piece if isinstance(piece, bytes) else piece.encode(errors="replace")
            sha.update(data)
            file.write(data)
        sync(file)
    return sha.hexdigest()
