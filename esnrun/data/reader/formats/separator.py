"""Detecting the separator between the cells of a text file, and splitting lines at it."""

import csv
import re
from itertools import pairwise, takewhile

from esnrun.data.reader.cells import GAP_WORDS, is_number, is_punctuation, is_value

SPACES = " "
NO_SEPARATOR = "\x1f"  # the separator of a table with one column: a character that no text holds
_DECIMAL_COMMA = re.compile(r"(?<!\S)-?[\d.']+,\d+(?!\S)")
_MAX_CELLS_SCORED = 60  # of each line

Row = list[str]


def split_line(line: str, separator: str) -> Row:
    """Split a line into stripped cells, respecting quotes. A line that cannot be split is one cell."""
    try:
        if separator == SPACES:
            return [cell.strip('" ') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def row_length(row: Row) -> int:
    """Return the number of cells in a row, not counting empty ones at its end."""
    return next((index for index in range(len(row), 0, -1) if row[index - 1]), 0)


def counts_up(cells: list[str]) -> bool:
    """Return whether the cells include five or more integers that nearly always rise by 1, as row numbers do."""
    integers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 12]
    increments = sum(after - before == 1 for before, after in pairwise(integers))
    return len(integers) > 4 and increments > 0.9 * len(integers) - 1


def find_separator(lines: list[str], head: list[str], marks: str) -> str:
    """Return the cell separator that best splits some `lines` of data into numbers, dates and times.

    A tab, semicolon or bar wins outright, since commas and spaces also occur inside numbers. `head` is the first lines
    of the text, and `marks` are its possible decimal marks.
    """
    for separator in "\t;|":
        if _separator_score(lines, separator):
            return separator
    if _is_single_column(lines, head, marks):
        return NO_SEPARATOR
    comma_score = _separator_score(lines, ",")
    space_score = _separator_score(lines, SPACES)
    if not comma_score and not space_score:
        return NO_SEPARATOR
    # `395,28 411,87` is two numbers with decimal commas, not the three cells 395, `28 411` and 87.
    has_decimal_commas = 2 * sum(len(_DECIMAL_COMMA.findall(line)) > 1 for line in lines) > len(lines)
    return SPACES if space_score > comma_score or has_decimal_commas else ","


def _separator_score(lines: list[str], separator: str) -> float:
    """Return the fraction of cells that are numbers, dates or times when the lines are split at this separator.

    The result is 0 if it splits no more than half of the lines, or gives no number.
    """
    rows = [split_line(line, separator) for line in lines]
    if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return 0
    cells = []
    for row in rows:
        written = [cell for cell in row if cell not in GAP_WORDS and not is_punctuation(cell)]
        cells += written[:_MAX_CELLS_SCORED]
    if not any(map(is_number, cells)):
        return 0
    return sum(map(is_value, cells)) / len(cells)


def _is_single_column(lines: list[str], head: list[str], marks: str) -> bool:
    """Return whether lines such as `12,5` or `1 234` are one number each, rather than two cells.

    The evidence is a header with one name, a stated decimal mark, a leading zero as in 12,05, or a varying number of
    commas. A first part that counts the rows is evidence against. `head` is the first lines of the text, and `marks`
    are its possible decimal marks.
    """
    first_parts = [re.split("[, ]", line.strip(), maxsplit=1)[0] for line in lines]
    if counts_up(first_parts) or counts_up(first_parts[::-1]):
        return False
    if 2 * sum(len(line) < 60 and is_number(line, marks) for line in lines) <= len(lines):
        return False
    above_data = [line for line in takewhile(lambda line: not is_number(line, marks), head) if line.strip()]
    header = above_data[-1] if above_data else ""
    before_leading_zero = {sign for line in lines for sign in re.findall(r"([, ])0\d", line)}

    if _separator_score(lines, ",") and row_length(split_line(header, ",")) <= 1:
        comma_count_varies = len({line.count(",") for line in lines}) > 1
        if header or len(marks) == 1 or "," in before_leading_zero or comma_count_varies:
            return True
    return bool(_separator_score(lines, SPACES)) and (" " in before_leading_zero or len(header.split()) == 1)
