"""Detecting the lines below a table. A line with values in the table's columns is data, unless its text says not."""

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
_NINES = re.compile(r"-9[9.]*0*|999[9.]*0*")  # a table of years may state its missing-value code below it


def find_footer(tail: list[str], sample: list[Row], pattern: RowPattern, separator: str) -> tuple[int, str]:
    """Return how many of a text's last lines (`tail`) are not data, and any stray word that opens the last data row.

    A word is stray if the other rows open with a date or a running number. `sample` holds rows of data.
    """
    tail_first_cells = [line.strip().split(separator, 1)[0].strip('" ') for line in tail]
    first_cell_counts = Counter(tail_first_cells) | Counter(row[0] for row in sample if row)
    for footer_lines, line in enumerate(reversed(tail)):
        row = split_line(line, separator)
        if not any(row) or re.match(COMMENT, line) or _is_note(row, pattern):
            continue
        # A word that opens several full rows is the id of a series, even if it is Total.
        if first_cell_counts[row[0]] > 1 and row_length(row) == pattern.width:
            return footer_lines, ""
        if _is_footer(row, pattern, separator):
            continue
        expects_value = pattern.starts_with_date or pattern.starts_with_counter
        is_stray = expects_value and _starts_with_word(row, pattern) and row[0][0].isalpha()
        return footer_lines, row[0] if is_stray else ""
    return len(tail), ""


def _is_note(row: Row, pattern: RowPattern) -> bool:
    """Return whether a line is certainly not data: a rule, a note such as "Source: ...", or a lone code like -99.9."""
    if pattern.is_rule(row):
        return True
    if _NOTE.match(row[0]) and (row_length(row) < pattern.width or pattern.count_words(row)):
        return True
    is_lone_cell = row_length(row) == 1 and pattern.width > 2
    return pattern.starts_with_counter and is_lone_cell and bool(_NINES.fullmatch(row[0]))


def _is_footer(row: Row, pattern: RowPattern, separator: str) -> bool:
    """Return whether a line is a total, a summary or prose, judged by its first word and by how it fits the table."""
    first_column_has_values = 0 in pattern.value_columns
    if _TOTAL.match(row[0]) or (first_column_has_values and _SUMMARY.search(row[0])):
        return True
    if separator == SPACES and pattern.count_words(row) and len(row) != pattern.width:
        ends_in_values = len(row) > pattern.width and all(map(is_value, row[1 - pattern.width :]))
        has_name_with_spaces = ends_in_values and not first_column_has_values
        return not has_name_with_spaces and not (pattern.starts_with_date and is_date(row[0]))
    if not _starts_with_word(row, pattern):
        return pattern.is_names(row)
    if pattern.width == 1:  # 4x is a bad cell
        return " " in row[0] or not row[0][0].isdigit()
    if row_length(row) == 1:
        return True
    return not pattern.count_values(row) and (pattern.is_names(row) or not pattern.spans_table(row))


def _starts_with_word(row: Row, pattern: RowPattern) -> bool:
    """Return whether a row's first cell is text other than a number, a date, a time of day or a missing value."""
    is_gap = row[0] in pattern.gap_words or (is_punctuation(row[0]) and row_length(row) == pattern.width > 1)
    return not is_gap and not is_value(row[0])
