"""From a file on disk to UTF-8 with one kind of line ending."""

import gzip
import io
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from esnrun import limits
from esnrun.errors import InputError, SettingError
from esnrun.text import marked_encoding, wide_encoding

_CHUNK = 2**25


def check_size(path: Path, size: float) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{path} holds more than {limits.FILE_BYTES / 2**30:g} GiB, the limit for a data file after "
            "decompression. Keep fewer rows or columns."
        )


@contextmanager
def library_errors(path: Path, kind: str, extra: str = "") -> Iterator[None]:
    """Around a library that reads a format, which this `extra` of the package installs."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImportError:
        raise InputError(f"reading {path} needs the {extra} extra: pip install 'esnrun[{extra}]'") from None
    except InputError:
        raise
    except Exception as error:  # each library has exceptions of its own for a damaged file
        raise InputError(f"cannot read {path} as {kind}: {error}") from None


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped, or alone in a zip archive."""
    raw = _gunzipped(path)
    members = []
    if raw.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):  # reported by the format that it seems
            archive = zipfile.ZipFile(io.BytesIO(raw))
            members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX/")]
    if len(members) != 1 or members[0].filename.endswith(".npy"):
        return raw
    check_size(path, members[0].file_size)
    with library_errors(path, "a zip archive"):
        return archive.read(members[0])


def _gunzipped(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(path, size)
            if size and file.peek(2)[:2] != b"\x1f\x8b":
                return file.read(size)
            # A pipe has no size, and nor has what a gzip file holds.
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            chunks, total = [], 0
            while chunk := stream.read(_CHUNK):
                chunks.append(chunk)
                total += len(chunk)
                # Unpacking up to the limit takes seconds, so a ratio that no real table has is projected.
                ratio = total / file.tell() if size else 1
                check_size(path, ratio * size if ratio > 50 else total)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    return b"".join(chunks)


def to_utf8(path: Path, raw: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text with \\n for line endings, and a remark where its encoding had to be assumed."""
    encoding = marked_encoding(raw) or encoding or wide_encoding(raw)
    remarks: tuple[str, ...] = ()
    if encoding or not raw.isascii():
        try:
            text = raw.decode(encoding or "utf-8")
        except LookupError:
            raise SettingError("data.encoding", f"'{encoding}' is not an encoding. Try cp1250.") from None
        except UnicodeError as error:
            if encoding:
                line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
                problem = f"{path}, line {line} is not {encoding} text. Name its encoding, or save it as UTF-8."
                raise SettingError("data.encoding", problem) from None
            text = raw.decode("cp1252", errors="replace")
            remarks = ("not UTF-8, so read as Windows-1252 (`data.encoding` names another)",)
        raw = text.replace("\ufeff", "").encode(errors="replace")
    raw = raw.replace(b"\0", b"").removesuffix(b"\x1a")  # padding, and the end-of-file mark of DOS
    if len(re.findall(rb"[\x01-\x08\x0e-\x1a]", raw[:2000])) > len(raw[:2000]) / 50:
        raise InputError(f"{path} is neither text nor .npy, .npz, .mat, .xlsx or Parquet. Save it as CSV.")
    if b"\r" in raw:
        raw = raw.replace(b"\r", b"" if b"\n" in raw else b"\n")
    return raw, remarks
