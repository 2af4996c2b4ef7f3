"""What stands between the cells of a text."""

import csv
import re
from itertools import pairwise, takewhile

from esnrun.data.reader.cells import GAP_WORDS, is_number, is_punctuation, is_value

SPACES = " "
NO_SEPARATOR = "\x1f"  # the separator of a table with one column: a character that no text holds
_DECIMAL_COMMA = re.compile(r"(?<!\S)-?[\d.']+,\d+(?!\S)")
_SEEN = 60  # cells of a line

Row = list[str]


def split_line(line: str, separator: str) -> Row:
    try:
        if separator == SPACES:
            return [cell.strip('" ') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def row_length(row: Row) -> int:
    """The cells of a row, without trailing separators."""
    return next((index for index in range(len(row), 0, -1) if row[index - 1]), 0)


def counts_up(cells: list[str]) -> bool:
    """Like row numbers or years."""
    whole = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 12]
    return len(whole) > 4 and sum(b - a == 1 for a, b in pairwise(whole)) > 0.9 * len(whole) - 1


def find_separator(lines: list[str], head: list[str], marks: str) -> str:
    """From some lines of data, the first lines of the text, and its possible decimal marks."""
    for separator in "\t;|":
        if _score(lines, separator):
            return separator
    if _one_column(lines, head, marks):
        return NO_SEPARATOR
    commas, spaces = _score(lines, ","), _score(lines, SPACES)
    if not commas and not spaces:
        return NO_SEPARATOR
    # 395,28 411,87 could be 395, 28 411 and 87, but is not.
    decimals = 2 * sum(len(_DECIMAL_COMMA.findall(line)) > 1 for line in lines) > len(lines)
    return SPACES if spaces > commas or decimals else ","


def _score(lines: list[str], separator: str) -> float:
    """The share of cells that are values, if this separator cuts most lines."""
    rows = [split_line(line, separator) for line in lines]
    if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return 0
    cells = [
        cell
        for row in rows
        for cell in [cell for cell in row if cell not in GAP_WORDS and not is_punctuation(cell)][:_SEEN]
    ]
    return sum(map(is_value, cells)) / len(cells) if any(map(is_number, cells)) else 0


def _one_column(lines: list[str], head: list[str], marks: str) -> bool:
    """12,5 is one number or two. A header settles it, or a stated decimal mark, or a form like 12,05."""
    openings = [re.split("[, ]", line.strip(), maxsplit=1)[0] for line in lines]
    counting = counts_up(openings) or counts_up(openings[::-1])
    if 2 * sum(len(line) < 60 and is_number(line, marks) for line in lines) <= len(lines) or counting:
        return False
    above = takewhile(lambda line: not is_number(line, marks), head)
    words = [line for line in above if line.strip()][-1:]
    wide = any(row_length(split_line(line, ",")) > 1 for line in words)
    padded = {sign for line in lines for sign in re.findall(r"([, ])0\d", line)}
    uneven = len({line.count(",") for line in lines}) > 1
    if _score(lines, ",") and not wide and (words or len(marks) == 1 or "," in padded or uneven):
        return True
    one_word = bool(words) and len(words[0].split()) == 1
    return bool(_score(lines, SPACES)) and (" " in padded or one_word)
