"""Handling of users' text: escaping, safe file names, lists of names in messages, and detecting an encoding."""

import codecs
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_RESERVED_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # devices on Windows
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf)", re.IGNORECASE)
_MAX_NAME_BYTES = 100  # file systems allow 255, and Windows little more for a whole path
_BYTE_ORDER_MARKS = {  # UTF-32 first: its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def escape_control_characters(text: str) -> str:
    """Return the text with its control characters escaped, so that they cannot control a terminal."""
    return _CONTROL_CHARACTER.sub(lambda match: ascii(match[0])[1:-1], text)


def escape_formula(text: str) -> str:
    """Return the text with a leading apostrophe if a spreadsheet would otherwise read it as a formula."""
    is_formula = text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def _fold_case(name: str) -> str:
    """Return a name in the form in which a case-insensitive file system compares it."""
    return unicodedata.normalize("NFD", name).casefold()


def safe_file_names(names: Iterable[str]) -> dict[str, str]:
    """Map each name to a safe file name, distinct from the others even on a case-insensitive file system.

    A name that is already safe is kept. Any other is sanitised and followed by a short hash of the original.
    """
    stems = {name: _sanitize(name) for name in names}
    uses = Counter(map(_fold_case, stems.values()))
    safe_names = {}
    for name, stem in stems.items():
        if name and stem == name and uses[_fold_case(stem)] == 1 and not _RESERVED_NAME.fullmatch(stem):
            safe_names[name] = stem
        else:
            name_hash = hashlib.sha256(ascii(name).encode()).hexdigest()[:8]
            safe_names[name] = f"{stem.replace('.', '_')}~{name_hash}"
    return safe_names


def _sanitize(name: str) -> str:
    """Replace the characters that are unsafe in a file name with underscores, and limit the name's length."""
    stem = re.sub(r"[^\w.=,+-]+", "_", name).strip("._-=+")
    return stem.encode()[:_MAX_NAME_BYTES].decode(errors="ignore")


def pluralize(count: int, noun: str) -> str:
    """Return a count with its regular noun, such as "1 trial" or "2,000 trials"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def join_names(items: Iterable[str], most: int = 5) -> str:
    """Join the first `most` names with commas, and count the others: "a, b and 3 more"."""
    names = list(items)
    joined = ", ".join(names[:most])
    if len(names) > most:
        return f"{joined} and {len(names) - most:,} more"
    return joined


def join_with_and(items: Iterable[str], most: int = 4) -> str:
    """Join names for a sentence, in at most `most` parts: "a, b and c", or "a, b and 3 more"."""
    names = list(items)
    if not 1 < len(names) <= most:
        return join_names(names, max(most - 1, 1))
    return f"{join_names(names[:-1], most)} and {names[-1]}"


def quote_names(names: Iterable[str], most: int = 5) -> str:
    """Join the first `most` names in single quotes, and count the others: "'a', 'b' and 3 more"."""
    return join_names((f"'{name}'" for name in names), most)


def detect_bom_encoding(raw: bytes) -> str | None:
    """Return the encoding that the byte order mark at the start of `raw` declares, or None without one."""
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)


def detect_utf16_encoding(raw: bytes) -> str | None:
    """Return "utf-16-le" or "utf-16-be" if `raw` looks like UTF-16 without a byte order mark, or else None.

    In such text, a zero byte follows or precedes most characters.
    """
    start = raw[:1000]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 4 > 4 * min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None
