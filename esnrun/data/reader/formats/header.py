"""Finding the column names of a text file among its titles, units and second rows of names."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from esnrun.data.reader.cells import is_number, is_value
from esnrun.data.reader.formats.row_pattern import COMMENT, RowPattern
from esnrun.data.reader.formats.separator import SPACES, Row, row_length, split_line

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%²³µμ].*|[pnumckMGh]?(s|m|g|V|A|W|Wh|Hz|Pa|N|J|K|l|L|bar|Ohm|mol)|[CF]|TS|RN|dBm?"
    r"|(?i:(sec|second|min|minute|hour|volt|amp|ampere|watt|meter|metre|degree|count|unit)s?|h|hr|deg ?[cfkt]?"
    r"|percent|ft|cfs|mph|pp[mb]|psi|rpm|utc|usd|eur|gbp|celsius|kelvin|y{2,4}.mm.dd.*|dd.mm.y+.*|hh:mm.*)"
)
_TIME = re.compile(r"t|date|time|date.?time|time.?stamp|datum|zeit|when|year|month|day", re.IGNORECASE)
_SMALL_WORDS = frozenset(["of", "the", "for", "from", "per", "and", "with", "near"])


class Header(NamedTuple):
    """The header of a table in a text file."""

    names: Row
    """The column names; empty if the table has none."""
    data_start: int
    """The index of the line on which the data begins."""
    units: Row
    """The units, or other second names, below the names."""


def find_header(rows: list[Row], data_start: int, pattern: RowPattern, separator: str) -> Header | None:
    """Return the header among a text's first rows, or None if no row names the columns.

    Comments are empty in `rows`. From `data_start` on, the rows are plainly data. `pattern` describes such a row.
    """
    non_blank = [line for line, row in enumerate(rows) if any(row)]
    candidates = [line for line in non_blank if line < data_start]
    if separator == SPACES:
        candidates = [line for line in candidates if not _is_prose(rows[line])]
    last_line = _fullest_line_of_names(rows, candidates, pattern)
    if last_line is None:
        line = _line_of_numeric_names(rows, non_blank, data_start, pattern)
        if line is not None:
            return Header(rows[line], line + 1, [])
        last_line = _line_of_mixed_names(rows, candidates, pattern)
    if last_line is None:
        return None
    return _expand_header(rows, last_line, [line for line in non_blank if line > last_line], pattern)


def _expand_header(rows: list[Row], last_line: int, lines_below: list[int], pattern: RowPattern) -> Header:
    """Return a header whose lowest line of names is `rows[last_line]`, with any further names above or units below.

    `lines_below` are the indices of the non-blank rows after that line.
    """
    data_start = next((line for line in lines_below if not _is_caption(rows[line], pattern)), last_line + 1)
    captions = [rows[line] for line in lines_below if line < data_start]
    # pandas writes the name of its index on a line of its own, under the levels of the column names.
    index_names = [row[0] for row in captions if row_length(row) == 1 < pattern.width]

    first_line = last_line
    while first_line > 0 and _names_all_columns(rows[first_line - 1], rows[last_line], pattern):
        if not index_names and not _annotates(rows[first_line], rows[first_line - 1], pattern):
            break
        first_line -= 1
    has_levels = first_line < last_line

    names = rows[first_line]
    if has_levels and len(set(names[: pattern.width])) < pattern.width:  # Close, Close above A, B
        names = [" ".join(cells) for cells in zip(*rows[first_line : last_line + 1], strict=False)]
    if index_names and not pattern.is_rule(index_names[:1]):
        names = [index_names[0], *names[1:]]
    units = rows[last_line] if has_levels else next(iter(captions), [])
    return Header(names, data_start, units)


def commented_header(above: list[str], separator: str, pattern: RowPattern) -> Header:
    """Return the header in the last lines `above` the data, such as numpy.savetxt's `# t x y`, or one without names."""
    lines = [line.lstrip("#%/ ") for line in above[-2:]]
    separators = [separator]
    # A comment need not separate its names as the data does. A plain title is never split in another way.
    if above and re.match(COMMENT, above[-1]) and pattern.width > 1:
        separators += [",", SPACES]
    separators.sort(key=lambda candidate: candidate == SPACES)  # spaces last, as they also follow commas
    for candidate in separators:
        names, units = _names_and_units(lines, candidate, pattern)
        if names:
            return Header(names, len(above), units)
    return Header([], len(above), [])


def _names_and_units(lines: list[str], separator: str, pattern: RowPattern) -> tuple[Row, Row]:
    """Return the column names, and any units under them, in up to two comment lines. Both are empty if none fit."""
    rows = [split_line(line, separator) for line in lines]
    units = []
    if len(rows) == 2 and _names_all_columns(rows[0], rows[1], pattern):
        upper_units, lower_units = map(_count_units, rows)
        if lower_units > upper_units and (_is_row_of_units(rows[1]) or lower_units > 1):
            units = rows.pop()
    if not rows or (separator == SPACES and _is_prose(rows[-1])):
        return [], []
    names = rows[-1]
    is_single_word = len(names) == 1 and " " not in names[0]
    if row_length(names) == pattern.width and (pattern.width > 1 or is_single_word) and pattern.is_names(names):
        return names, units
    return [], []


def _fullest_line_of_names(rows: list[Row], candidates: Sequence[int], pattern: RowPattern) -> int | None:
    """Return the index, among `candidates`, of the row that names the most columns, or None if none names enough.

    Of equally full rows, the last is taken.
    """
    min_names = pattern.width - 1 if pattern.width > 2 else pattern.width  # R leaves its row names unnamed
    scores = []
    for line in candidates:
        row = rows[line]
        if pattern.is_names(row) and not pattern.is_rule(row) and row_length(row) >= min_names:
            name_count = min(sum(map(bool, row)), pattern.width)
            scores.append((name_count, line))
    return max(scores)[1] if scores else None


def _line_of_numeric_names(rows: list[Row], non_blank: list[int], data_start: int, pattern: RowPattern) -> int | None:
    """Return the index of a header row of years, dates or column numbers, which looks like data itself, or None.

    `non_blank` lists the indices of the rows to consider. From `data_start` on, the rows are plainly data.
    """
    for line, next_line in pairwise(non_blank):
        row = rows[line]
        if len(row) >= pattern.width - 1 and pattern.is_numeric_header(row, rows[next_line]):
            return line
        if line > data_start or (pattern.is_data(row) and pattern.spans_table(row)):
            break
    return None


def _line_of_mixed_names(rows: list[Row], candidates: Sequence[int], pattern: RowPattern) -> int | None:
    """Return the index of a header row that mixes words and numbers, such as `date,2019,2020`, or None.

    `candidates` are the indices of the rows above the data, and are tried from the last upwards.
    """
    for line in reversed(candidates):
        row = rows[line]
        if row_length(row) == pattern.width and not is_value(row[0]) and not pattern.is_rule(row):
            is_header = pattern.value_columns[0] == 0 or not pattern.is_flawed_data(row)
            return line if is_header else None
        if not (pattern.is_data(row) or pattern.is_flawed_data(row) or pattern.is_rule(row)):
            break
    return None


def _is_prose(row: Row) -> bool:
    """Return whether a line split at spaces is a title rather than names, because it has a word like `of` or `the`."""
    return len(row) > 3 and any(word in _SMALL_WORDS for word in row[1:-1])


def _is_caption(row: Row, pattern: RowPattern) -> bool:
    """Return whether a line under the column names is units, dashes or a note, rather than the first row of data.

    In a table with one column of numbers or dates, a word that is not a unit is taken for a bad cell of data.
    """
    if pattern.starts_with_date and not is_value(row[0]) and not any(map(is_number, row)):  # Release date,2024-01-12
        return True
    if pattern.is_rule(row):
        return True
    return pattern.is_names(row) and (len(pattern.value_columns) > 1 or _is_row_of_units(row))


def _names_all_columns(row: Row, row_below: Row, pattern: RowPattern) -> bool:
    """Return whether a line could be a further row of column names above `row_below`.

    It must have text over every column of numbers or dates but the first, and be no wider than the table or that row.
    """
    has_right_width = 1 < pattern.width <= row_length(row) <= max(pattern.width, row_length(row_below))
    return has_right_width and all(row[column] for column in pattern.value_columns if column > 0)


def _count_units(row: Row) -> int:
    """Return the number of cells that look like units, such as `kW` or `(m)`."""
    return sum(bool(_UNIT.fullmatch(cell)) for cell in row)


def _is_row_of_units(row: Row) -> bool:
    """Return whether at least half of a row's non-empty cells look like units."""
    return 2 * _count_units(row) >= sum(map(bool, row)) > 0


def _annotates(row: Row, row_above: Row, pattern: RowPattern) -> bool:
    """Return whether a header line only adds to the real names in the line above it.

    It does if only the upper line names a time column, if it gives units, or if it has fewer distinct cells.
    """
    if any(map(_TIME.fullmatch, row)):
        return False
    if pattern.is_names(row_above) and any(map(_TIME.fullmatch, row_above)):
        return True
    if _is_row_of_units(row[: pattern.width]) and not _is_row_of_units(row_above):
        return True
    return len({*row, ""}) < len({*row_above, ""})
