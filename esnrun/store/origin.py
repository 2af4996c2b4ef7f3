"""The file from which a folder's results were made: a run's config, or a forecast's data."""

import hashlib
import json
import os
from pathlib import Path
from typing import Self

from pydantic import BaseModel

from esnrun import shipped
from esnrun.store.atomic import replace_file
from esnrun.store.folder import STORE, OutputFolder, writing


class Origin(BaseModel):
    """Identifies a file across edits, and across moves of the project, the results or the file itself."""

    path: str | None = None  # absolute, or the name of a shipped config; None for a config given as a dict
    relative: str = ""  # to the output folder
    sha256: str = ""
    inputs: list[str] = []  # the run's inputs that lie in the folder, which `esnrun report` must protect too

    @classmethod
    def of(cls, file: Path | None, folder: Path) -> Self:
        """Return the paths and hash by which the output `folder` can later recognise the config or data `file`.

        The record is empty if `file` is None or a pipe.
        """
        if file is None:
            return cls()
        if not file.is_file():  # a pipe cannot be read twice, and has no lasting name
            return cls()
        resolved = file.resolve()
        for name, config in shipped.configs().items():
            if config.resolve() == resolved:
                return cls(path=name)
        try:
            relative = Path(os.path.relpath(resolved, folder.resolve())).as_posix()
        except ValueError:  # on another drive
            relative = str(resolved)
        with resolved.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        return cls(path=str(resolved), relative=relative, sha256=digest)

    @classmethod
    def read(cls, folder: Path, command: str) -> Self | None:
        """Return the record of which file a command ("run" or "forecast") made a folder's results from.

        Return None if there is none, as in a new folder or one of format 1 or 2.
        """
        try:
            return cls.model_validate(json.loads(_origin_path(folder, command).read_bytes()))
        except (OSError, ValueError):
            return None

    def write(self, folder: OutputFolder) -> None:
        """Record in the output folder that the current command's results come from this config or data file."""
        file = _origin_path(folder.path, folder.command)
        with writing(file):
            replace_file(file, json.dumps(self.model_dump()).encode())

    def is_same_file(self, new: "Origin", folder: Path) -> bool:
        """Return whether `new` is the file that the results in `folder` came from, though perhaps edited or moved.

        Equal content counts only if the old file is gone, since a copy elsewhere may name other data by the same path.
        """
        if self.path == new.path:
            return True
        if not self.relative or not new.relative:
            return False
        if self.relative == new.relative:
            return True
        return self.sha256 == new.sha256 and not os.path.exists(folder / self.relative)

    def describe(self, folder: Path) -> str:
        """Return the name of the config or data file that the results in `folder` came from, for a message."""
        if self.path is None:
            return "a config without a file"
        if not self.relative:
            return f"the shipped config {self.path}"
        moved = (folder / self.relative).resolve()
        return str(moved) if moved.exists() else self.path


def _origin_path(folder: Path, command: str) -> Path:
    """Return the path of the JSON file that says which config or data file a command's results came from."""
    return folder / STORE / f"{command}-origin.json"
