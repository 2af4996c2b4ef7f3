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
from esnrun.store.atomic import UNSUPPORTED_ERRNOS, sync
from esnrun.store.ledger import UNKNOWN, Ledger, Versions

STORE = ".esnrun"
_BACKUP = "backup"
_USER = "user"  # in the ledger, the author of an outdated file that has been reported once
_NAMES_SHOWN = 4
_log = logging.getLogger("esnrun")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError inside the `with` block, such as a full disk, into an InputError about writing `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Finished work is kept: "
            "make room or allow writing there and repeat the command, or choose another --out."
        ) from error


def refuse_existing(path: Path) -> None:
    """Raise an InputError if anything exists at this path, even a broken link."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and will not be overwritten. Move it, or choose another --out.")


def create_new_file(path: Path, text: str) -> None:
    """Write a new text file outside any output folder. Raise an InputError if it exists or cannot be written."""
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


def _supports_locks(folder: Path) -> bool:
    """Return whether the folder's file system has file locks, which some cluster file systems lack.

    The lock library would fall back on a marker file, which outlives a killed run.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in UNSUPPORTED_ERRNOS
    return True


def _file_digest(path: Path) -> str | None:
    """Return the SHA-256 of a regular file, or None for a link, a folder, or a file that cannot be read."""
    if path.is_symlink() or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _file_id(path: Path) -> tuple[int, int] | None:
    """Return a file's device and inode, which identify it whatever path leads there, or None if it does not exist."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _abbreviate_names(names: list[str]) -> str:
    """Join the first few file names for a message, and count the others."""
    text = ", ".join(names[:_NAMES_SHOWN])
    if len(names) > _NAMES_SHOWN:
        text += f" and {len(names) - _NAMES_SHOWN:,} more"
    return text


class OutputFolder:
    """An output folder, locked while it is used as a context manager.

    A file is replaced or deleted only if the same command wrote it and it has not changed since. Where the name of
    any other file is needed:

    - a file that esnrun never wrote is an error;
    - an input stays as it is, and the output is written beside it as `NAME.new.EXT`;
    - a file that was edited, or that another command wrote, is moved to `backup/N/`.

    `reserve` names files that will be written, so that the error comes before any work. `command` is the esnrun command
    that writes, and `inputs` are the paths of the files that it reads.
    """

    def __init__(
        self, path: Path, reserve: Iterable[str] = (), command: str = "run", inputs: Iterable[Path] = ()
    ) -> None:
        self.path = path
        self.store = path / STORE
        self.command = command
        self._reserved_names = tuple(reserve)
        self._input_ids: set[tuple[int, int]] = set()
        self.protect(inputs)
        self._current_names: set[str] = set()  # written or kept by this command
        self._diverted: dict[str, str] = {}  # the name used instead, for each output whose name an input has
        self._backup_folder: Path | None = None
        self._backed_up: list[str] = []
        self._lock = FileLock(self.store / "lock", timeout=0)

    def __enter__(self) -> Self:
        """Create and lock the folder. Raise an InputError if it is in use, or a user's file has an output's name."""
        with writing(self.path):
            # Listed before the ledger is read, since another process may be adding to both.
            present = [name for name in self._reserved_names if os.path.lexists(self.path / name)]
            self._ledger = Ledger(self.store)
            for name in present:
                self._refuse_foreign(name)
            self.store.mkdir(parents=True, exist_ok=True)
            self._take_lock()
            self._ledger = Ledger(self.store)
        return self

    def _take_lock(self) -> None:
        """Lock the folder, or raise an InputError if another process has. Only warn if locks are unsupported."""
        if not _supports_locks(self.store):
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
        """Release the lock, and warn of any files that were moved to a backup."""
        self._lock.release()
        if self._backed_up:
            _log.warning(
                f"Moved {_abbreviate_names(self._backed_up)} to {self._backup_folder}. esnrun overwrites a file "
                "only if it can tell that the same command wrote it and nobody has edited it."
            )

    def protect(self, inputs: Iterable[Path]) -> None:
        """Mark files that the command reads, such as its config and data, as never to be overwritten or removed."""
        self._input_ids.update(filter(None, map(_file_id, inputs)))

    def inputs_inside(self) -> list[str]:
        """Return the names of the files that this command reads, and that esnrun once wrote in this folder."""
        return [name for name in self._ledger.files if self._is_input(name)]

    def write(self, name: str, content: str | bytes | Iterable[str]) -> None:
        """Write a file atomically. `name` is relative to the folder, with forward slashes.

        Raise an InputError if a file that esnrun did not write has that name. An edited file is first moved to a
        backup. If the command reads that file, the content goes to `NAME.new.EXT` instead.
        """
        self._refuse_foreign(name)
        draft = self.store / "draft"
        with writing(self.path / name):
            try:
                digest = _write_draft(draft, content)
                self._install(draft, name, digest)
            finally:
                draft.unlink(missing_ok=True)

    def written_as(self, name: str) -> str:
        """Return the name that the output `name` got, which is `NAME.new.EXT` if the command reads a file `name`."""
        return self._diverted.get(name, name)

    def keep(self, *names: str) -> None:
        """Mark files that an earlier command wrote as still current, so that `prune` does not delete them."""
        self._current_names.update(names)

    def prune(self) -> None:
        """Delete the unchanged files that this command wrote here before, but not this time."""
        current_ids = {_file_id(self.path / name) for name in self._current_names}  # names may differ in case
        outdated = []
        with writing(self.path):
            earlier_names = [name for name in self._ledger.files if name not in self._current_names]
            for name in earlier_names:
                file = self.path / name
                if not self._contains(name):
                    del self._ledger.files[name]
                elif self._is_input(name) or _file_id(file) in current_ids:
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
                f"{self.path} still holds {_abbreviate_names(outdated)} from an earlier command. "
                "esnrun deletes a file only if it can tell that nobody has edited it."
            )

    def back_up_results(self) -> Path | None:
        """Move all files of this command to a new backup folder, and return that folder if there were any."""
        with writing(self.path):
            for name, versions in list(self._ledger.files.items()):
                is_result = self.command in versions.values() and not name.startswith(f"{STORE}/")
                if is_result and self._contains(name) and not self._is_input(name):
                    self._move_to_backup(name)
                    self._forget(name)
        return self._backup_folder

    def _install(self, draft: Path, name: str, digest: str) -> None:
        """Rename the finished temporary file `draft`, whose SHA-256 is `digest`, to the output file `name`.

        A file of that name is left in place if the command reads it, and is moved to a backup if it was edited.
        """
        target = self.path / name
        if self._is_input(name):
            self._current_names.add(name)
            if _file_digest(target) != digest:
                self._install_beside(draft, name, digest)
            return
        if os.path.lexists(target) and not self._is_replaceable(name) and _file_digest(target) != digest:
            self._move_to_backup(name)
            self._backed_up.append(name)
        self._ledger.add(name, digest, self.command)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(target)
        self._ledger.files[name] = {digest: self.command}
        self._current_names.add(name)

    def _install_beside(self, draft: Path, name: str, digest: str) -> None:
        """Rename the temporary file `draft` to `NAME.new.EXT` and warn, because the command reads the file `name`."""
        path = PurePosixPath(name)
        new_name = str(path.with_suffix(f".new{path.suffix}"))
        self._refuse_foreign(new_name)
        self._install(draft, new_name, digest)
        self._diverted[name] = self.written_as(new_name)
        _log.warning(f"{self.path / name} is an input, so it is left as it is. The new one is {self._diverted[name]}.")

    def _move_to_backup(self, name: str) -> None:
        """Move a file into this command's backup folder, which is the first `backup/N/` that did not exist."""
        if self._backup_folder is None:
            numbered = (self.path / _BACKUP / str(number) for number in itertools.count(1))
            self._backup_folder = next(path for path in numbered if not os.path.lexists(path))
        target = self._backup_folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(self.path / name, target)

    def _forget(self, name: str) -> None:
        """Drop a deleted or moved file from the record of written files, and delete the folders left empty."""
        del self._ledger.files[name]
        with suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (self.path / parent).rmdir()

    def _contains(self, name: str) -> bool:
        """Return whether the file exists, and is not in another folder that a link or `..` leads to."""
        file = self.path / name
        return os.path.lexists(file) and file.parent.resolve().is_relative_to(self.path.resolve())

    def _is_input(self, name: str) -> bool:
        """Return whether the command reads the file of this name, which must then not be overwritten or removed."""
        return _file_id(self.path / name) in self._input_ids

    def _is_replaceable(self, name: str) -> bool:
        """Return whether this command wrote the file, and it is unchanged."""
        versions = self._versions(name)
        if name.startswith(f"{STORE}/"):  # caches, which nobody edits
            return self.command in versions.values() or UNKNOWN in versions
        return versions.get(_file_digest(self.path / name) or "none") == self.command

    def _versions(self, name: str) -> Versions:
        """Return the command that wrote each recorded version of an existing file, by SHA-256; {} if none did.

        On some file systems, the recorded name may differ in case.
        """
        files = self._ledger.files
        if name in files:
            return files[name]
        file_id = _file_id(self.path / name)
        for other, versions in files.items():
            if other.casefold() == name.casefold() and _file_id(self.path / other) == file_id:
                return versions
        return {}

    def _refuse_foreign(self, name: str) -> None:
        """Raise an InputError if a file of this name exists and esnrun did not write it."""
        if os.path.lexists(self.path / name) and not self._versions(name):
            raise InputError(
                f"{self.path / name} was not written by esnrun, so it will not be overwritten. "
                "Move it, or choose another --out."
            )


def _write_draft(draft: Path, content: str | bytes | Iterable[str]) -> str:
    """Write text, bytes or pieces of text to a temporary file, sync it to the disk, and return its SHA-256."""
    pieces = [content] if isinstance(content, str | bytes) else content
    sha = hashlib.sha256()
    with draft.open("wb") as file:
        for piece in pieces:
            data = piece if isinstance(piece, bytes) else piece.encode(errors="replace")
            sha.update(data)
            file.write(data)
        sync(file)
    return sha.hexdigest()
