"""Where the table lies in a text: its separator, header, first line and last line."""

import re
from dataclasses import dataclass

from esnrun.data.reader.formats.footer import find_footer
from esnrun.data.reader.formats.header import Header, commented_header, find_header
from esnrun.data.reader.formats.row_pattern import COMMENT, RowPattern
from esnrun.data.reader.formats.separator import SPACES, Row, counts_up, find_separator, row_length, split_line

LONG_ROW = 8  # a line of so many numbers is no title


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: Header
    footer: int
    """The lines below the data."""
    stray: str
    """A word that opens the last row, where the others have a date or a running number."""
    width: int
    sample: list[Row]


def find_dialect(head: list[str], tail: list[str], marks: str, gaps: frozenset[str], ragged: bool) -> Dialect | None:
    """From a text's first and last lines, and its possible decimal marks. None without a table.

    In a `ragged` table, rows may have any length.
    """
    wanted = [line for line in head if not re.match(COMMENT, line)]
    numbered = [line for line in wanted if re.search(r"\d", line)]
    if not numbered:
        return None
    later = numbered[len(numbered) // 4 :]
    declared = re.fullmatch(r'"?sep=(.)"?', head[0])  # Excel's own hint
    separator = declared[1] if declared else find_separator(later[-60:], wanted, marks)
    sample = [split_line(line, separator) for line in later[-100:]]
    shape = RowPattern(sample, gaps)
    if not shape.valued:
        return None

    rows = [[] if re.match(COMMENT, line) else split_line(line, separator) for line in head]
    filled = [index for index, row in enumerate(rows) if any(row)]
    runs = (filled[at : at + size] for size in (5, 1) for at in range(len(filled) - size + 1))
    start = next((run[0] for run in runs if all(shape.is_data(rows[index]) for index in run)), len(rows))
    header = find_header(rows, start, shape, separator)
    if header is None:  # a bad cell in an early row must not turn the rows above it into a title
        first = next((at for at in filled if _opens(rows[at], shape, 2 if ragged else LONG_ROW)), start)
        header = commented_header(head[:first], separator, shape)
    names = header.names
    if names and len(names) == shape.width - 1 and (separator == SPACES or counts_up([row[0] for row in sample])):
        header = header._replace(names=["", *names])  # R leaves its row names unnamed

    footer, stray = find_footer(tail, sample, shape, separator)
    width = min(max(row_length(header.names), shape.width), len(header.names) or shape.width)
    data = [row for row in sample if shape.is_data(row) or shape.is_flawed_data(row)]
    return Dialect(separator, header, footer, stray, width, data)


def _opens(row: Row, shape: RowPattern, enough: int) -> bool:
    return shape.is_flawed_data(row) or (shape.is_data(row) and (shape.fills(row) or row_length(row) >= enough))
