"""Recognising the text of a single cell as a number, a date, a time of day or a gap."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

_GAP_TEXTS = ("na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nat", "<na>", "missing")
_GAP_SIGNS = ("", "-", "--", "–", "—", ".", "..", "...", "?", "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!")
GAP_WORDS = frozenset(
    [
        *_GAP_SIGNS,
        "NaN",
        "NaT",
        *(case(word) for word in _GAP_TEXTS for case in (str.lower, str.upper, str.title)),
    ]
)

OTHER_MARK = {".": ",", ",": "."}

_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_DIGIT = re.compile(r"\d|inf", re.IGNORECASE)
_FORMATTING = re.compile(r"[$€£¥₹%'’]|^=?\"|\"$|(?<=\d)[ _](?=\d{3}(?!\d))|[\u200b\u200e\u200f]")
_NUMBER = {  # by decimal mark; the other mark may group thousands
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(\{group}\d\d)*(\{group}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)(e[+-]?\d+)?"
        r"|[+-]?inf(inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_THOUSANDS_SEPARATOR = {
    mark: re.compile(rf"\{group}(?<=\d.)(?=(?:\d\d\{group})*\d{{3}}(?!\d))(?<![^\d{group}]0.)(?<!\d{{4}}.)")
    for mark, group in (".,", ",.")
}
_MONTHS = (  # the first letters, in English, German, French, Spanish, Italian, Dutch and Portuguese
    "jan|jän|ene|gen", "feb|f[eé]v", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[cktu]t", "nov", "d[eéi][cz]",
)  # fmt: skip
MONTH = re.compile("|".join(f"({month})" for month in _MONTHS), re.IGNORECASE)
AFTER_HOUR = re.compile(  # the rest of a time of day: minutes, seconds, am or pm, and a time zone
    r":(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:(z|utc|gmt)|[a-z]{3,4})?(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(rf"\d\d?{AFTER_HOUR.pattern}|\d\d\.\d\d\.\d\d", re.IGNORECASE)
_DATE_FORMS = (  # numeric days; months, quarters and weeks; a month's name first; a month's name after a number
    r"\d{1,4}([-/.])\d\d?\2\d{1,4}\.?|\d\d?\. \d\d?\. \d{4}|\d{8}(?=[T ])|\d{4}年\d+月(\d+日)?",
    r"\d{1,4}[-/]\d{1,4}|\d{4}[-/ ]?[qmw]\d\d?|q[1-4][-/ ]?\d{4}",
    rf"([^\W\d]+\.?,? )?({MONTH.pattern})[^\W\d]{{0,7}}[-/., ]*(\d\d?\w{{0,2}}[-/, ]+)?\d{{2,4}}",
    rf"([^\W\d]+\.?,? )?\d+\w{{0,2}}[-/. ]*({MONTH.pattern})[^\W\d]{{0,7}}[-/., ]*\d*",
)
_YEAR = re.compile(r"(?:[^\W\d]{1,4}[_ ]?)?(1[6-9]\d\d|20\d\d|2100)(?:\.0| \[.*\])?")
_DATE = re.compile(rf"({'|'.join(_DATE_FORMS)})([T ,_]+\d\d?{AFTER_HOUR.pattern})?", re.IGNORECASE)


def strip_formatting(cell: str) -> str:
    """Return a number's text without currency signs or digit spacing, and with `(5)` or `5-` rewritten as `-5`."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    cell = _FORMATTING.sub("", cell.strip()).strip().replace("−", "-")
    if cell.startswith("(") and cell.endswith(")"):
        return "-" + cell[1:-1].strip()
    return "-" + cell[:-1] if cell.endswith("-") else cell


def is_number(cell: str, marks: str = ".,") -> bool:
    """Return whether a cell is a number under any of the given decimal marks."""
    if _PLAIN_NUMBER.fullmatch(cell):  # the common case, which must be quick for wide files
        return "." in marks or "." not in cell or bool(_NUMBER[","].fullmatch(cell))
    cell = strip_formatting(cell)
    return any(_NUMBER[mark].fullmatch(cell) for mark in marks)


def as_floats(cells: list[str], mark: str) -> np.ndarray:
    """Parse cells as floats with the given decimal mark, allowing formatting such as `$`. Others become NaN."""
    values = _parse_floats(cells, mark)
    formatted = [index for index in np.flatnonzero(np.isnan(values)) if _DIGIT.search(cells[index])]
    if formatted:
        values[formatted] = _parse_floats([strip_formatting(cells[index]) for index in formatted], mark)
    return values


def _parse_floats(cells: list[str], mark: str) -> np.ndarray:
    """Parse cells as floats, with `mark` as the decimal mark, ignoring separators between groups of three digits.

    Signs and exponents are allowed. A cell that is still not a number, such as one with a unit, becomes NaN.
    """
    # Substituting in one joined text is much faster than in each cell.
    text = _THOUSANDS_SEPARATOR[mark].sub("", "\0" + "\0".join(cells))
    if mark == ",":
        text = text.replace(".", "?").replace(",", ".")
    plain_cells = np.array(text.split("\0")[1 : len(cells) + 1], object)
    return np.array(pd.to_numeric(plain_cells, errors="coerce"), float)


def is_date(cell: str) -> bool:
    """Return whether a cell looks like a date, with or without a time of day."""
    return bool(_DATE.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    """Return whether a cell looks like a time of day, such as 14:30."""
    return bool(_CLOCK.fullmatch(cell.strip()))


def is_punctuation(cell: str) -> bool:
    """Return whether a cell has no letter or digit, like `***`, and so is neither a name nor a value."""
    return not any(map(str.isalnum, cell))


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, a date or a time of day."""
    return is_number(cell) or is_date(cell) or is_clock(cell)


def year_in(name: str) -> int | None:
    """Return the year in a column name such as `1990`, `X1990` or `1990 [YR1990]`, or None."""
    match = _YEAR.fullmatch(name)
    return int(match[1]) if match else None


def month_in(name: str) -> int | None:
    """Return the number (1 to 12) of the month that a word such as `Jan` or `März` names, or None."""
    if not re.fullmatch(r"[^\W\d]{3,9}\.?", name):
        return None
    match = MONTH.match(name)
    return match.lastindex if match else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks, "." or ",", that the cells of one column show beyond doubt.

    1,5 proves a comma, but 1,234 and 1.234 prove nothing on their own, since the mark may group thousands.
    """
    proven: set[str] = set()
    three_digit_integers: set[str] = set()
    implied_by_trailing_zeros: set[str] = set()
    for cell in map(strip_formatting, cells):
        possible = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell)]
        if len(possible) == 1:
            proven.add(possible[0])
        elif possible and len(cell) == 3 and cell.isdigit():
            three_digit_integers.add(cell)
        elif possible and cell.endswith("0"):
            implied_by_trailing_zeros.update(OTHER_MARK[sign] for sign in ".," if sign in cell)
    # No number format writes both 987 and 1,200 unless that comma groups thousands.
    if not proven and len(three_digit_integers) >= 3:
        return implied_by_trailing_zeros
    return proven
