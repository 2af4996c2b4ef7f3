"""The record of which command wrote each file of an output folder, and with what content.

`files.jsonl` has a line `[name, sha256, command]` for each version of a file. The line is appended before the file
is replaced, so after a kill both the old and the new content are recognised. Formats 1 and 2 have `files.txt`
instead, which lists names only.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from esnrun.store.atomic import replace_file, sync

Versions = dict[str, str]  # the command that wrote a file, by the SHA-256 of what it wrote
UNKNOWN = ""  # the hash and the command of a file that `files.txt` lists


class Ledger:
    """The files that esnrun wrote in one folder, by their relative names."""

    def __init__(self, store: Path) -> None:
        self._path = store / "files.jsonl"
        self._legacy_path = store / "files.txt"
        self.files: dict[str, Versions] = {name: {UNKNOWN: UNKNOWN} for name in _read_lines(self._legacy_path)}
        for line in _read_lines(self._path):
            with suppress(ValueError, TypeError):  # a kill may have cut the line short
                name, digest, command = map(str, json.loads(line))
                self.files.setdefault(name, {})[digest] = command

    def add(self, name: str, digest: str, command: str) -> None:
        """Record that `command` is about to write content with the SHA-256 `digest` to the output file `name`."""
        if self.files.get(name, {}).get(digest) == command:
            return
        with self._path.open("ab") as file:
            file.write(_encode_line(name, digest, command))
            sync(file)
        self.files.setdefault(name, {})[digest] = command

    def save(self) -> None:
        """Rewrite files.jsonl, the record of which command wrote each output file, from the entries now in `files`."""
        lines = []
        for name, versions in sorted(self.files.items()):
            lines += [_encode_line(name, digest, command) for digest, command in versions.items()]
        replace_file(self._path, b"".join(lines))
        self._legacy_path.unlink(missing_ok=True)


def _encode_line(name: str, digest: str, command: str) -> bytes:
    """Return the line of files.jsonl which says that `command` wrote content with this SHA-256 to the file `name`."""
    # The newline comes first, to end a line that a kill left open.
    return b"\n" + json.dumps([name, digest, command]).encode()


def _read_lines(path: Path) -> Iterator[str]:
    """Yield the non-empty lines of a text file, or nothing if it does not exist."""
    with suppress(FileNotFoundError):
        yield from filter(None, path.read_text(encoding="utf-8", errors="replace").split("\n"))
