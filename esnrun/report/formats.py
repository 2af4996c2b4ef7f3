"""A table, and its forms as CSV and Markdown. In each, text stays text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from esnrun.text import printable, spreadsheet_safe


@dataclass(frozen=True)
class Table:
    caption: str
    frame: pd.DataFrame
    labels: int = 1  # the leading columns that say what a row is
    in_caption: tuple[str, ...] = ()  # columns that only the CSV file needs, since the caption says the same
    dividers: frozenset[int] = frozenset()  # rows that are not comparable with the one above
    bold: frozenset[tuple[int, int]] = frozenset()  # by row and column

    @property
    def visible(self) -> pd.DataFrame:
        return self.frame.drop(columns=list(self.in_caption))

    @property
    def headings(self) -> list[str]:
        return [shown(heading) for heading in self.visible.columns]

    @property
    def rows(self) -> list[list[str]]:
        return [[shown(value) for value in row] for row in self.visible.to_numpy(object).tolist()]

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers, and so are set flush right."""
        return [any(isinstance(v, int | float) and v == v for v in values) for _, values in self.visible.items()]


def shown(value: Any) -> str:
    """A cell for people to read: numbers to four digits, text on one line."""
    if isinstance(value, str):
        return printable(re.sub(r"[\n\t]+", " ", value))
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if value and not 0.01 <= abs(value) < 9999.5:
        return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.3e}")
    # Which side of 1 a radius lies on is the whole point, so rounding must not hide it.
    return next(text for digits in range(4, 18) if (text := f"{value:.{digits}g}") != "1" or value == 1)


def csv(frames: Iterable[pd.DataFrame]) -> Iterator[str]:
    """One file from batches of rows, with numbers in full."""
    for number, frame in enumerate(frames):
        safe = frame.copy(deep=False)
        for name, values in frame.items():
            if values.dtype.kind == "O":
                texts = (value for value in values.unique() if isinstance(value, str))
                if changes := {text: _inert(text) for text in texts if _inert(text) != text}:
                    safe[name] = pd.Series([changes.get(v, v) for v in values], frame.index, dtype=object)
        header = number == 0 and [_inert(name) for name in frame.columns]
        yield safe.to_csv(index=False, header=header, lineterminator="\n")


def _inert(text: str) -> str:
    return spreadsheet_safe(printable(text))


def markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        # An underscore inside a word starts no emphasis, and metrics' names are full of them.
        return re.sub(r"[\\`*\[\]<>|$~&#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    rule = ["---:" if numeric else "---" for numeric in table.numeric]
    body = [[*map(escaped, row)] for row in table.rows]
    for row, column in table.bold:
        body[row][column] = f"**{body[row][column]}**"
    rows = [[*map(escaped, table.headings)], rule, *body]
    return f"{escaped(shown(table.caption))}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)
