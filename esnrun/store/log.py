"""The trial store: one append-only file, since cluster file systems choke on many small ones.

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
    """An entry as JSON, with arrays and bytes in base 64. Workers call this, which spares the client."""
    return json.dumps(value, default=_pack, separators=(",", ":")).encode()


def _pack(value: Any) -> Any:
    if isinstance(value, bytes):
        return {"$bytes": base64.b64encode(value).decode()}
    if isinstance(value, np.ndarray):
        return {"$array": value.tobytes(), "dtype": value.dtype.str, "shape": value.shape}
    return value.item()


def _unpack(value: dict[str, Any]) -> Any:
    if value.keys() == {"$bytes"}:
        return base64.b64decode(value["$bytes"])
    if value.keys() == {"$array", "dtype", "shape"}:
        return np.frombuffer(value["$array"], value["dtype"]).reshape(value["shape"])
    return value


_decode = json.JSONDecoder(object_hook=_unpack).decode


class TrialLog:
    def __init__(self, store: Path, writable: bool = True) -> None:
        self._path = store / LOG
        self._index: dict[str, tuple[int, int]] = {}
        with writing(self._path):
            self._file = self._path.open("a+b" if writable else "rb", buffering=0)
        with self._path.open("rb") as file:
            offset = 0
            for line in file:
                checksum, _, entry = line.rstrip(b"\n").partition(b" ")
                if entry and checksum == b"%08x" % zlib.crc32(entry):
                    self._note(entry[: entry.index(b" ")].decode(), offset + len(checksum) + 1, len(entry))
                offset += len(line)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def __contains__(self, key: str) -> bool:
        return key in self._index

    @property
    def checksum(self) -> bytes:
        """Changes with every entry that is added or lost."""
        return hashlib.sha256(np.array(list(self._index.values())).tobytes()).digest()

    def get(self, key: str) -> dict[str, Any] | None:
        if key not in self._index:
            return None
        offset, size = self._index[key]
        self._file.seek(offset)
        text = b""
        while len(text) < size and (piece := self._file.read(size - len(text))):
            text += piece
        return _decode(text.decode())

    def put(self, key: str, encoded: bytes) -> None:
        entry = key.encode() + b" " + encoded
        # The newline goes first, to close a line that a kill or a full disk left open.
        rest = memoryview(b"\n%08x %b" % (zlib.crc32(entry), entry))
        with writing(self._path):
            while rest:
                rest = rest[self._file.write(rest) :]
        self._note(key, self._file.tell() - len(entry), len(entry))

    def _note(self, key: str, offset: int, size: int) -> None:
        self._index[key] = (offset + len(key) + 1, size - len(key) - 1)
