"""Recognising columns that are named after time steps: years, dates, months, hours, or just a running number."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Literal, NamedTuple

from esnrun.data.reader.cells import is_clock, is_date, month_in, year_in
from esnrun.data.reader.table import normalize_name

# For names such as M1 or hour24: what the stem means, and how many such columns there must be.
_STEMS: dict[str, tuple[Literal["month", "quarter", "hour", "day"], tuple[int, ...]]] = {
    r"m|mo|mon|month": ("month", (12,)),
    r"q|qtr|quarter": ("quarter", (4,)),
    r"h|hr|he|hh|hour": ("hour", (24, 48, 96)),
    r"d|day": ("day", (31,)),
}
_SPELLED: tuple[tuple[Literal["month", "quarter"], list[str]], ...] = (  # a pattern for each column in turn
    ("month", list("jfmamjjasond")),
    ("quarter", [f"(q|qtr|quarter)?\\W*{numeral}" for numeral in ("i", "ii", "iii", "iv")]),
    ("quarter", [f"({n}\\w*|{word})\\W*q.*" for n, word in enumerate(("first", "second", "third", "fourth"), 1)]),
    ("quarter", [r"jan\w*\W.*mar\w*", r"apr\w*\W.*jun\w*", r"jul\w*\W.*sep\w*", r"oct\w*\W.*dec\w*"]),
)


class Headings(NamedTuple):
    """The columns of a table that are named after time steps, in order, and what they are named after."""

    kind: Literal["year", "date", "month", "quarter", "day", "hour", "clock", "number"]
    names: list[str]


def find_headings(names: list[str]) -> Headings | None:
    """Return the column names that form a run of months, quarters, years, dates, times or numbers, or None."""
    with_digits = [name for name in names if re.search(r"\d", name)]
    return (
        _month_headings(names)
        or _spelled_headings(names)
        or _time_headings(with_digits)
        or _numbered_headings(with_digits)
    )


def _month_headings(names: list[str]) -> Headings | None:
    """Return the columns that are named after the twelve months, in time order, or None."""
    months = [month_in(name) or 0 for name in names]
    for start in range(len(names) - 11):
        year = months[start : start + 12]
        if year[0] and all(after == before % 12 + 1 for before, after in pairwise(year)):
            return Headings("month", names[start : start + 12])
    if sorted(filter(None, months)) == list(range(1, 13)):  # a pivot table sorts them alphabetically
        return Headings("month", [names[months.index(month)] for month in range(1, 13)])
    return None


def _spelled_headings(names: list[str]) -> Headings | None:
    """Return a run of columns named by month initials (J, F, M) or as quarters (I, 1st qtr, Jan-Mar), or None."""
    bare_names = [normalize_name(name).partition(" (")[0] for name in names[:20]]  # a second J is called J (2)
    for kind, patterns in _SPELLED:
        for start in range(len(bare_names) - len(patterns) + 1):
            if all(map(re.fullmatch, patterns, bare_names[start:])):
                return Headings(kind, names[start : start + len(patterns)])
    return None


def _time_headings(names: list[str]) -> Headings | None:
    """Return the column names that are years, times of day or dates.

    Return None unless there are at least three, and they are most of the `names`.
    """
    candidates = (
        Headings("year", [name for name in names if year_in(name)]),
        Headings("clock", [name for name in names if is_clock(name.partition("-")[0])]),
        Headings("date", [name for name in names if is_date(name) and not re.fullmatch(r"[^\W\d]+\d\d", name)]),
    )
    for headings in candidates:
        if len(headings.names) > max(2, 0.8 * len(names) - 1):
            return headings
    return None


def _numbered_headings(names: list[str]) -> Headings | None:
    """Return the largest family of four or more names that differ only in a number, such as V1, V2, or None."""
    families = defaultdict(list)
    for name in names:
        families[re.sub(r"\d+", "", normalize_name(name)).strip()].append(name)
    stem = max(families, key=lambda stem: len(families[stem]), default=None)
    if stem is None or len(families[stem]) < 4:
        return None
    for pattern, (kind, counts) in _STEMS.items():
        if re.fullmatch(pattern, stem) and len(families[stem]) in counts:
            return Headings(kind, _sort_by_number(families[stem]))
    return Headings("number", families[stem])


def _sort_by_number(names: list[str]) -> list[str]:
    """Sort names such as M1, M10, M2 by their numbers, but keep a rotation such as a fiscal year's Q3, Q4, Q1, Q2."""
    numbers = [int(re.sub(r"\D", "", name)) for name in names]
    if all((after - before) % len(names) == 1 for before, after in pairwise(numbers)):
        return names
    return [name for _, name in sorted(zip(numbers, names, strict=True))]
