"""Detecting the dialect of a text file: its separator, its header, and the lines on which its data starts and ends."""

import re
from dataclasses import dataclass

from esnrun.data.reader.formats.footer import find_footer
from esnrun.data.reader.formats.header import Header, commented_header, find_header
from esnrun.data.reader.formats.row_pattern import COMMENT, RowPattern
from esnrun.data.reader.formats.separator import SPACES, Row, counts_up, find_separator, row_length, split_line

LONG_ROW = 8  # a line with this many numbers is not a title


@dataclass(frozen=True)
class Dialect:
    """How a table is laid out in a text file."""

    separator: str
    header: Header
    footer_lines: int
    """The number of lines below the data."""
    stray_word: str
    """A word that opens the last row, where the other rows have a date or a running number."""
    width: int
    """The number of columns."""
    sample: list[Row]
    """Some rows of data."""


def find_dialect(
    head: list[str], tail: list[str], marks: str, gap_words: frozenset[str], ragged: bool
) -> Dialect | None:
    """Detect a text's separator, header and footer from its first (`head`) and last lines (`tail`).

    Return None if it has no table. `marks` are the possible decimal marks, and `gap_words` the texts that stand for a
    missing value. In a `ragged` table, rows may have any length.
    """
    uncommented = [line for line in head if not re.match(COMMENT, line)]
    with_digits = [line for line in uncommented if re.search(r"\d", line)]
    if not with_digits:
        return None
    data_lines = with_digits[len(with_digits) // 4 :]  # the first quarter may be titles
    declared = re.fullmatch(r'"?sep=(.)"?', head[0])  # Excel's own hint
    separator = declared[1] if declared else find_separator(data_lines[-60:], uncommented, marks)
    sample = [split_line(line, separator) for line in data_lines[-100:]]
    pattern = RowPattern(sample, gap_words)
    if not pattern.value_columns:
        return None

    header = _locate_header(head, separator, pattern, ragged)
    lacks_one_name = header.names and len(header.names) == pattern.width - 1
    if lacks_one_name and (separator == SPACES or counts_up([row[0] for row in sample])):
        header = header._replace(names=["", *header.names])  # R leaves its row names unnamed
    footer_lines, stray_word = find_footer(tail, sample, pattern, separator)
    width = pattern.width
    if header.names:
        width = min(max(row_length(header.names), width), len(header.names))
    data_rows = [row for row in sample if pattern.is_data(row) or pattern.is_flawed_data(row)]
    return Dialect(separator, header, footer_lines, stray_word, width, data_rows)


def _locate_header(head: list[str], separator: str, pattern: RowPattern, ragged: bool) -> Header:
    """Return the header among a text's first lines, `head`: a line of names, else a comment, else an empty header.

    `pattern` describes the file's rows of data. In a `ragged` table, rows may have any length.
    """
    rows = [[] if re.match(COMMENT, line) else split_line(line, separator) for line in head]
    non_blank = [index for index, row in enumerate(rows) if any(row)]
    data_start = _first_run_of_data(rows, non_blank, pattern)
    header = find_header(rows, data_start, pattern, separator)
    if header is not None:
        return header
    # A bad cell in an early row must not turn the rows above it into a title.
    min_cells = 2 if ragged else LONG_ROW
    data_start = next((index for index in non_blank if _can_start_data(rows[index], pattern, min_cells)), data_start)
    return commented_header(head[:data_start], separator, pattern)


def _first_run_of_data(rows: list[Row], non_blank: list[int], pattern: RowPattern) -> int:
    """Return the line that starts the first five data rows in succession, else the first data row, else len(rows).

    `non_blank` lists the indices of the rows to consider, and `pattern` describes a row of data.
    """
    for run_length in (5, 1):
        for start in range(len(non_blank) - run_length + 1):
            run = non_blank[start : start + run_length]
            if all(pattern.is_data(rows[index]) for index in run):
                return run[0]
    return len(rows)


def _can_start_data(row: Row, pattern: RowPattern, min_cells: int) -> bool:
    """Return whether a row is data rather than a title: it is as wide as the table, or has at least `min_cells`."""
    if pattern.is_flawed_data(row):
        return True
    return pattern.is_data(row) and (pattern.spans_table(row) or row_length(row) >= min_cells)
