"""The trial log: all results in one append-only file, since cluster file systems cope badly with many small ones.

A line is `checksum key json`. A line that is cut short or damaged fails its checksum and counts as absent,
so an entry is there whole or not at all. The last entry for a key wins.
"""

import base64
import hashlib
import json
import zlib
from pathlib import Path
from typing import Any, Self

import numpy as np

from esnrun.store.folder import writing

LOG = "trials.log"


def encode(value: dict[str, Any]) -> bytes:
    """Serialise a trial's result, or other data of it, as JSON for the trial log, with arrays and bytes in base 64.

    Workers do this, to spare the main process.
    """
    return json.dumps(value, default=_to_json_value, separators=(",", ":")).encode()


def _to_json_value(value: Any) -> Any:
    """Convert bytes, an array or a NumPy scalar to a value that JSON can hold."""
    if isinstance(value, bytes):
        return {"$bytes": base64.b64encode(value).decode()}
    if isinstance(value, np.ndarray):
        return {"$array": value.tobytes(), "dtype": value.dtype.str, "shape": value.shape}
    return value.item()


def _from_json_object(value: dict[str, Any]) -> Any:
    """Convert a JSON object back to the bytes or the array that it encodes. Return any other object unchanged."""
    if value.keys() == {"$bytes"}:
        return base64.b64decode(value["$bytes"])
    if value.keys() == {"$array", "dtype", "shape"}:
        return np.frombuffer(value["$array"], value["dtype"]).reshape(value["shape"])
    return value


_decode = json.JSONDecoder(object_hook=_from_json_object).decode


class TrialLog:
    """The stored results of a folder's trials, by key. Only an index is held in memory. Use it in a `with` block."""

    def __init__(self, store: Path, writable: bool = True) -> None:
        self._path = store / LOG
        self._index: dict[str, tuple[int, int]] = {}  # the offset and the length of each key's JSON
        with writing(self._path):
            self._file = self._path.open("a+b" if writable else "rb", buffering=0)
        self._build_index()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def __contains__(self, key: str) -> bool:
        return key in self._index

    @property
    def checksum(self) -> bytes:
        """A hash that changes whenever an entry is added or lost."""
        return hashlib.sha256(np.array(list(self._index.values())).tobytes()).digest()

    def get(self, key: str) -> dict[str, Any] | None:
        """Return the latest trial data stored under this key (see `entry_key`), decoded, or None if there is none."""
        if key not in self._index:
            return None
        offset, size = self._index[key]
        self._file.seek(offset)
        text = b""
        while len(text) < size:  # an unbuffered read may return only a part
            piece = self._file.read(size - len(text))
            if not piece:
                break
            text += piece
        return _decode(text.decode())

    def put(self, key: str, encoded: bytes) -> None:
        """Append trial data from `encode` under a key from `entry_key`, superseding any earlier entry."""
        entry = key.encode() + b" " + encoded
        # The newline goes first, to close a line that a kill or a full disk left open.
        unwritten = memoryview(b"\n%08x %b" % (zlib.crc32(entry), entry))
        with writing(self._path):
            while unwritten:
                written = self._file.write(unwritten)
                unwritten = unwritten[written:]
        self._add_to_index(key, self._file.tell() - len(entry), len(entry))

    def _build_index(self) -> None:
        """Read the whole file, and index every line whose checksum is right."""
        with self._path.open("rb") as file:
            offset = 0
            for line in file:
                checksum, _, entry = line.rstrip(b"\n").partition(b" ")
                if entry and checksum == b"%08x" % zlib.crc32(entry):
                    key = entry[: entry.index(b" ")].decode()
                    self._add_to_index(key, offset + len(checksum) + 1, len(entry))
                offset += len(line)

    def _add_to_index(self, key: str, offset: int, size: int) -> None:
        """Record where a key's JSON lies in the file, given the offset and the size of its text `key json`."""
        self._index[key] = (offset + len(key) + 1, size - len(key) - 1)
