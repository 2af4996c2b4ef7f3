"""Reading a file's bytes within a size limit, decompressing them, and converting text to UTF-8."""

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
from esnrun.text import detect_bom_encoding, detect_utf16_encoding

ZIP_SIGNATURE = b"PK\x03\x04"
_GZIP_SIGNATURE = b"\x1f\x8b"
_CHUNK_BYTES = 2**25
_MAX_PLAUSIBLE_RATIO = 50  # real tables compress less than this


def check_size(path: Path, size: float) -> None:
    """Raise an InputError if `size`, the bytes that a file holds or would expand to, exceeds the limit for data."""
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{path} holds more than {limits.FILE_BYTES / 2**30:g} GiB, the limit for a data file after "
            "decompression. Keep fewer rows or columns."
        )


@contextmanager
def library_errors(path: Path, kind: str, extra: str = "") -> Iterator[None]:
    """Convert any exception of a library that reads a format into an InputError, and silence its warnings.

    `kind` names the format in the message. `extra` is the optional dependency to suggest if an import fails.
    """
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
    """Return the content of a file, decompressed if it is gzipped or is the only member of a zip archive."""
    raw = _read_maybe_gzipped(path)
    members = []
    if raw.startswith(ZIP_SIGNATURE):
        # A damaged archive is reported later, by the reader of the format that it seems to be.
        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            files = [member for member in archive.infolist() if not member.is_dir()]
            members = [member for member in files if not member.filename.startswith("__MACOSX/")]
    if len(members) != 1 or members[0].filename.endswith(".npy"):
        return raw
    check_size(path, members[0].file_size)
    with library_errors(path, "a zip archive"):
        return archive.read(members[0])


def _read_maybe_gzipped(path: Path) -> bytes:
    """Read a file or a pipe, decompressing it if it is gzipped, and stop as soon as it exceeds the size limit."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(path, size)
            is_gzipped = file.peek(2)[:2] == _GZIP_SIGNATURE
            if size and not is_gzipped:
                return file.read(size)
            # The size of a pipe, or of a gzip file's content, is not known in advance.
            stream = gzip.GzipFile(fileobj=file) if is_gzipped else file
            chunks = []
            total = 0
            while chunk := stream.read(_CHUNK_BYTES):
                chunks.append(chunk)
                total += len(chunk)
                # Decompressing up to the limit takes seconds, so an implausible ratio is extrapolated instead.
                ratio = total / file.tell() if size else 1
                check_size(path, ratio * size if ratio > _MAX_PLAUSIBLE_RATIO else total)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    return b"".join(chunks)


def to_utf8(path: Path, raw: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Return a text file's content as UTF-8 with Unix line endings, and a remark if its encoding was guessed."""
    encoding = detect_bom_encoding(raw) or encoding or detect_utf16_encoding(raw)
    remarks: tuple[str, ...] = ()
    if encoding or not raw.isascii():
        text, remarks = _decode(path, raw, encoding)
        raw = text.replace("\ufeff", "").encode(errors="replace")
    raw = raw.replace(b"\0", b"").removesuffix(b"\x1a")  # padding, and the end-of-file mark of DOS
    start = raw[:2000]
    control_characters = re.findall(rb"[\x01-\x08\x0e-\x1a]", start)
    if len(control_characters) > len(start) / 50:
        raise InputError(f"{path} is neither text nor .npy, .npz, .mat, .xlsx or Parquet. Save it as CSV.")
    if b"\r" in raw:
        raw = raw.replace(b"\r", b"" if b"\n" in raw else b"\n")
    return raw, remarks


def _decode(path: Path, raw: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Decode bytes with the given encoding or, without one, as UTF-8 or else Windows-1252.

    Return the text, and a remark for the user if Windows-1252 was guessed.
    """
    try:
        return raw.decode(encoding or "utf-8"), ()
    except LookupError:
        raise SettingError("data.encoding", f"'{encoding}' is not an encoding. Try cp1250.") from None
    except UnicodeError as error:
        if encoding:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            cause = f"{path}, line {line} is not {encoding} text. Name its encoding, or save it as UTF-8."
            raise SettingError("data.encoding", cause) from None
    remark = "not UTF-8, so read as Windows-1252 (`data.encoding` names another)"
    return raw.decode("cp1252", errors="replace"), (remark,)
