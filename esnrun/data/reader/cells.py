"""What a single cell looks like. Dialect, layout and roles are decided from a sample of these."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

_GAP_WORDS = ("na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nat", "<na>", "missing")
_GAP_SIGNS = ("", "-", "--", "–", "—", ".", "..", "...", "?", "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!")
GAP_WORDS = frozenset(
    [
        *_GAP_SIGNS,
        "NaN",
        "NaT",
        *(case(word) for word in _GAP_WORDS for case in (str.lower, str.upper, str.title)),
    ]
)

_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_DIGIT = re.compile(r"\d|inf", re.IGNORECASE)
_ORNAMENT = re.compile(r"[$€£¥₹%'’]|^=?\"|\"$|(?<=\d)[ _](?=\d{3}(?!\d))|[\u200b\u200e\u200f]")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(\{group}\d\d)*(\{group}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)(e[+-]?\d+)?"
        r"|[+-]?inf(inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_GROUPING = {
    mark: re.compile(rf"\{group}(?<=\d.)(?=(?:\d\d\{group})*\d{{3}}(?!\d))(?<![^\d{group}]0.)(?<!\d{{4}}.)")
    for mark, group in (".,", ",.")
}
_MONTHS = (  # the first letters, in English, German, French, Spanish, Italian, Dutch and Portuguese
    "jan|jän|ene|gen", "feb|f[eé]v", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[cktu]t", "nov", "d[eéi][cz]",
)  # fmt: skip
MONTH = re.compile("|".join(f"({month})" for month in _MONTHS), re.IGNORECASE)
AFTER_HOUR = re.compile(
    r":(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:(z|utc|gmt)|[a-z]{3,4})?(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(rf"\d\d?{AFTER_HOUR.pattern}|\d\d\.\d\d\.\d\d", re.IGNORECASE)
_DAYS = (
    r"\d{1,4}([-/.])\d\d?\2\d{1,4}\.?|\d\d?\. \d\d?\. \d{4}|\d{8}(?=[T ])|\d{4}年\d+月(\d+日)?",
    r"\d{1,4}[-/]\d{1,4}|\d{4}[-/ ]?[qmw]\d\d?|q[1-4][-/ ]?\d{4}",
    rf"([^\W\d]+\.?,? )?({MONTH.pattern})[^\W\d]{{0,7}}[-/., ]*(\d\d?\w{{0,2}}[-/, ]+)?\d{{2,4}}",
    rf"([^\W\d]+\.?,? )?\d+\w{{0,2}}[-/. ]*({MONTH.pattern})[^\W\d]{{0,7}}[-/., ]*\d*",
)
_YEAR = re.compile(r"(?:[^\W\d]{1,4}[_ ]?)?(1[6-9]\d\d|20\d\d|2100)(?:\.0| \[.*\])?")
_DATE = re.compile(rf"({'|'.join(_DAYS)})([T ,_]+\d\d?{AFTER_HOUR.pattern})?", re.IGNORECASE)


def strip_formatting(cell: str) -> str:
    """A number without currency signs, spaces between digits, or an accountant's minus."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    cell = _ORNAMENT.sub("", cell.strip()).strip().replace("−", "-")
    if cell.startswith("(") and cell.endswith(")"):
        return "-" + cell[1:-1].strip()
    return "-" + cell[:-1] if cell.endswith("-") else cell


def is_number(cell: str, marks: str = ".,") -> bool:
    if _PLAIN.fullmatch(cell):  # most are, and wide files have many
        return "." in marks or "." not in cell or bool(_NUMBER[","].fullmatch(cell))
    cell = strip_formatting(cell)
    return any(_NUMBER[mark].fullmatch(cell) for mark in marks)


def as_floats(cells: list[str], mark: str) -> np.ndarray:
    """NaN for each that is no number with this decimal mark."""
    values = _convert(cells, mark)
    if odd := [index for index in np.flatnonzero(np.isnan(values)) if _DIGIT.search(cells[index])]:
        values[odd] = _convert([strip_formatting(cells[index]) for index in odd], mark)
    return values


def _convert(cells: list[str], mark: str) -> np.ndarray:
    text = _GROUPING[mark].sub("", "\0" + "\0".join(cells))
    if mark == ",":
        text = text.replace(".", "?").replace(",", ".")
    return np.array(pd.to_numeric(np.array(text.split("\0")[1 : len(cells) + 1], object), errors="coerce"), float)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


def is_punctuation(cell: str) -> bool:
    """Such as `***`: no letter and no digit, so neither a name nor a value."""
    return not any(map(str.isalnum, cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_clock(cell)


def year_in(name: str) -> int | None:
    """The year that a column's name gives: 1990, X1990 or 1990 [YR1990]."""
    found = _YEAR.fullmatch(name)
    return int(found[1]) if found else None


def month_in(name: str) -> int | None:
    found = MONTH.match(name) if re.fullmatch(r"[^\W\d]{3,9}\.?", name) else None
    return found.lastindex if found else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells of one column prove. 1,234 and 1.234 prove nothing on their own."""
    marks: set[str] = set()
    short: set[str] = set()
    padded: set[str] = set()
    for cell in map(strip_formatting, cells):
        fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell)]
        if len(fits) == 1:
            marks.add(fits[0])
        elif fits and len(cell) == 3 and cell.isdigit():
            short.add(cell)
        elif fits and cell.endswith("0"):
            padded.update({".": ",", ",": "."}[sign] for sign in ".," if sign in cell)
    # No number format writes both 987 and 1,200 unless that comma groups thousands.
    return marks or (padded if len(short) >= 3 else set())
