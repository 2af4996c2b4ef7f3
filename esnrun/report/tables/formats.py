"""The `Table` class, and its CSV and Markdown formats. Both escape users' text, so that it stays plain text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from esnrun.text import escape_control_characters, escape_formula


@dataclass(frozen=True)
class Table:
    """A captioned table for readers, which can be written as CSV, Markdown, LaTeX or HTML."""

    caption: str
    frame: pd.DataFrame
    labels: int = 1  # the number of leading columns that identify a row
    in_caption: tuple[str, ...] = ()  # columns that only the CSV file needs, since the caption says the same
    dividers: frozenset[int] = frozenset()  # rows that are not comparable with the one above
    bold: frozenset[tuple[int, int]] = frozenset()  # by row and column

    @property
    def visible(self) -> pd.DataFrame:
        """The data without the columns that the caption makes redundant."""
        return self.frame.drop(columns=list(self.in_caption))

    @property
    def headings(self) -> list[str]:
        """The column headings as text, without the columns that the caption makes redundant."""
        return [format_cell(heading) for heading in self.visible.columns]

    @property
    def rows(self) -> list[list[str]]:
        """The cells as text, row by row, without the columns that the caption makes redundant."""
        return [[format_cell(value) for value in row] for row in self.visible.to_numpy(object).tolist()]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column that is shown to readers holds numbers, and so is right-aligned."""
        return [any(isinstance(v, int | float) and v == v for v in values) for _, values in self.visible.items()]


def format_cell(value: Any) -> str:
    """Format a table cell for readers: a float to four significant digits, text on one line, and NaN as ""."""
    if isinstance(value, str):
        return escape_control_characters(re.sub(r"[\n\t]+", " ", value))
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if value and not 0.01 <= abs(value) < 9999.5:
        return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.3e}")
    # Whether a spectral radius is above or below 1 matters, so add digits until it no longer rounds to 1.
    texts = (f"{value:.{digits}g}" for digits in range(4, 18))
    return next(text for text in texts if text != "1" or value == 1)


def format_csv(frames: Iterable[pd.DataFrame]) -> Iterator[str]:
    """Yield the text of one CSV file, batch by batch, with numbers at full precision and text escaped."""
    for number, frame in enumerate(frames):
        safe = frame.copy(deep=False)
        for name, values in frame.items():
            if values.dtype.kind == "O":
                texts = (value for value in values.unique() if isinstance(value, str))
                changes = {text: _escape_csv_text(text) for text in texts if _escape_csv_text(text) != text}
                if changes:
                    safe[name] = pd.Series([changes.get(v, v) for v in values], frame.index, dtype=object)
        header = [_escape_csv_text(name) for name in frame.columns] if number == 0 else False
        yield safe.to_csv(index=False, header=header, lineterminator="\n")


def _escape_csv_text(text: str) -> str:
    """Escape text so that neither a terminal nor a spreadsheet interprets it."""
    return escape_formula(escape_control_characters(text))


def format_markdown(table: Table) -> str:
    """Return a table as Markdown: its caption, followed by a pipe table."""

    def escape(text: str) -> str:
        # An underscore inside a word starts no emphasis, and metrics' names are full of them.
        return re.sub(r"[\\`*\[\]<>|$~&#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    rule = ["---:" if numeric else "---" for numeric in table.numeric]
    body = [[*map(escape, row)] for row in table.rows]
    for row, column in table.bold:
        body[row][column] = f"**{body[row][column]}**"
    rows = [[*map(escape, table.headings)], rule, *body]
    return f"{escape(format_cell(table.caption))}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)
