"""Users' text, made safe for the terminal, for spreadsheets and for file names."""

import codecs
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # devices on Windows
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf)", re.IGNORECASE)
_NAME_BYTES = 100  # file systems allow 255, and Windows little more for a whole path
_MARKS = {  # UTF-32 first: its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def printable(text: str) -> str:
    """Spell out control characters, which would otherwise steer the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    formula = text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if formula else text


def _folded(name: str) -> str:
    """As a file system may compare it."""
    return unicodedata.normalize("NFD", name).casefold()


def file_names(names: Iterable[str]) -> dict[str, str]:
    """A file name for each name: itself where that is safe, and distinct even where case is ignored."""
    plain = {name: re.sub(r"[^\w.=,+-]+", "_", name).strip("._-=+") for name in names}
    plain = {name: stem.encode()[:_NAME_BYTES].decode(errors="ignore") for name, stem in plain.items()}
    taken = Counter(map(_folded, plain.values()))
    return {
        name: stem
        if name and stem == name and taken[_folded(stem)] == 1 and not _RESERVED.fullmatch(stem)
        else f"{stem.replace('.', '_')}~{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"
        for name, stem in plain.items()
    }


def pluralize(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def join_names(items: Iterable[str], most: int = 5) -> str:
    """And how many more there are."""
    items = list(items)
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def quote_names(names: Iterable[str], most: int = 5) -> str:
    """The first few, in quotes."""
    return join_names((f"'{name}'" for name in names), most)


def marked_encoding(raw: bytes) -> str | None:
    """What a byte order mark says."""
    return next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 without its mark shows in the zero that follows or precedes most characters."""
    start = raw[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
