"""Columns that are named for the steps of a series: years, dates, months, hours, or just numbered."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Literal, NamedTuple

from esnrun.data.reader.cells import is_clock, is_date, month_in, year_in
from esnrun.data.reader.table import normalize_name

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
    kind: Literal["year", "date", "month", "quarter", "day", "hour", "clock", "number"]
    names: list[str]


def find_headings(names: list[str]) -> Headings | None:
    months = [month_in(name) or 0 for name in names]
    for at in range(len(names) - 11):
        if months[at] and all(after == before % 12 + 1 for before, after in pairwise(months[at : at + 12])):
            return Headings("month", names[at : at + 12])
    if sorted(filter(None, months)) == list(range(1, 13)):  # a pivot table has them by the alphabet
        return Headings("month", [names[months.index(month)] for month in range(1, 13)])
    opening = [normalize_name(name).partition(" (")[0] for name in names[:20]]  # a second J is called J (2)
    for period, patterns in _SPELLED:
        for at in range(len(opening) - len(patterns) + 1):
            if all(map(re.fullmatch, patterns, opening[at:])):
                return Headings(period, names[at : at + len(patterns)])

    numbered = [name for name in names if re.search(r"\d", name)]
    timed = (
        Headings("year", [name for name in numbered if year_in(name)]),
        Headings("clock", [name for name in numbered if is_clock(name.partition("-")[0])]),
        Headings("date", [name for name in numbered if is_date(name) and not re.fullmatch(r"[^\W\d]+\d\d", name)]),
    )
    for headings in timed:
        if len(headings.names) > max(2, 0.8 * len(numbered) - 1):
            return headings

    families = defaultdict(list)
    for name in numbered:
        families[re.sub(r"\d+", "", normalize_name(name)).strip()].append(name)
    stem = max(families, key=lambda stem: len(families[stem]), default=None)
    if stem is None or len(families[stem]) < 4:
        return None
    for pattern, (kind, counts) in _STEMS.items():
        if re.fullmatch(pattern, stem) and len(families[stem]) in counts:
            return Headings(kind, _by_number(families[stem]))
    return Headings("number", families[stem])


def _by_number(names: list[str]) -> list[str]:
    """Q4 to Q1, or M1, M10, M11, are put in order. A year that runs from Q3 to Q2 has its own."""
    numbers = [int(re.sub(r"\D", "", name)) for name in names]
    if all((after - before) % len(names) == 1 for before, after in pairwise(numbers)):
        return names
    return [name for _, name in sorted(zip(numbers, names, strict=True))]
