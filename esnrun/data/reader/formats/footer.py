"""The lines below a table. A line that has values where the table has them is data, unless it says otherwise."""

import re
from collections import Counter

from esnrun.data.reader.cells import is_date, is_punctuation, is_value
from esnrun.data.reader.formats.row_pattern import COMMENT, RowPattern
from esnrun.data.reader.formats.separator import SPACES, Row, row_length, split_line

_NOTE = re.compile(r"(sources?|notes?|quelle|copyright|data from|last updated?)\b|©", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub)?(totals?|summe|(ins)?gesamt)\b|(sum|average|mean)\W*$", re.IGNORECASE)
# These could be names, so they count only under a column of numbers or dates.
_SUMMARY = re.compile(
    r"\b(total|sum|average|avg|mean|median|min(imum)?|max(imum)?|highest|lowest|std?\.? ?dev|std|sd"
    r"|count|rows|records|page|created|exported|generated|updated)\b",
    re.IGNORECASE,
)
_NINES = re.compile(r"-9[9.]*0*|999[9.]*0*")  # under a table of years, the mark of its gaps


def find_footer(tail: list[str], sample: list[Row], shape: RowPattern, separator: str) -> tuple[int, str]:
    """How many of the last lines are no data. Also the word that opens the line above them, if that is in doubt."""
    last = [line.split(separator, 1)[0].strip('" ') for line in map(str.strip, tail)]
    openings = Counter(last) | Counter(row[0] for row in sample if row)
    for count, line in enumerate(reversed(tail)):
        row = split_line(line, separator)
        if not any(row) or re.match(COMMENT, line):
            continue
        # A word that opens several full rows is the id of a series, even if it is Total.
        recurs = openings[row[0]] > 1 and row_length(row) == shape.width
        if not _is_note(row, shape) and (recurs or not _is_footer(row, shape, separator)):
            stray = (shape.dated or shape.counts) and not recurs and _is_word(row, shape) and row[0][0].isalpha()
            return count, row[0] if stray else ""
    return len(tail), ""


def _is_note(row: Row, shape: RowPattern) -> bool:
    if shape.is_rule(row) or (_NOTE.match(row[0]) and (row_length(row) < shape.width or shape.words(row))):
        return True
    return shape.counts and row_length(row) == 1 < shape.width - 1 and bool(_NINES.fullmatch(row[0]))


def _is_footer(row: Row, shape: RowPattern, separator: str) -> bool:
    numbered = 0 in shape.valued
    if _TOTAL.match(row[0]) or (numbered and _SUMMARY.search(row[0])):
        return True
    if separator == SPACES and shape.words(row) and len(row) != shape.width:
        spaced_name = not numbered and len(row) > shape.width and all(map(is_value, row[1 - shape.width :]))
        return not spaced_name and not (shape.dated and is_date(row[0]))
    if not _is_word(row, shape):
        return shape.is_names(row)
    if shape.width == 1:  # 4x is a bad cell
        return " " in row[0] or not row[0][0].isdigit()
    return row_length(row) == 1 or (not shape.values(row) and (shape.is_names(row) or not shape.fills(row)))


def _is_word(row: Row, shape: RowPattern) -> bool:
    """Whether its first cell is neither a value nor a gap."""
    gap = row[0] in shape.gaps or (is_punctuation(row[0]) and row_length(row) == shape.width > 1)
    return not gap and not is_value(row[0])
