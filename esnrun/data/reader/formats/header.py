"""The names of a text's columns, among its titles, units and second rows of names."""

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
    names: Row
    first: int
    """The line on which the data begins."""
    lower: Row
    """The units, or other second names, below the names."""


def find_header(rows: list[Row], start: int, shape: RowPattern, separator: str) -> Header | None:
    """`rows` are the first lines, empty for a comment. From `start` on they are plainly data."""
    filled = [at for at, row in enumerate(rows) if any(row)]
    above = [at for at in filled if at < start and not (separator == SPACES and _is_prose(rows[at]))]
    last = _fullest(rows, above, shape)
    if last is None and (at := _headings(rows, filled, start, shape)) is not None:
        return Header(rows[at], at + 1, [])
    if last is None and (last := _partly_numbers(rows, above, shape)) is None:
        return None
    below_names = [at for at in filled if at > last]
    first = next((at for at in below_names if not _is_caption(rows[at], shape)), last + 1)
    # pandas writes the name of its index on a line of its own, under the levels of the columns' names.
    index = [rows[at][0] for at in below_names if at < first and row_length(rows[at]) == 1 < shape.width]
    top = last
    while top and _is_full(rows[top - 1], rows[last], shape) and (index or _explains(rows[top], rows[top - 1], shape)):
        top -= 1
    names = rows[top]
    if top < last and len(set(names[: shape.width])) < shape.width:  # Close, Close above A, B
        names = [" ".join(cells) for cells in zip(*rows[top : last + 1], strict=False)]
    if index and not shape.is_rule(index[:1]):
        names = [index[0], *names[1:]]
    units = rows[last] if top < last else next((rows[at] for at in below_names if at < first), [])
    return Header(names, first, units)


def commented_header(above: list[str], separator: str, shape: RowPattern) -> Header:
    """The header that numpy.savetxt writes, `# t x y`, perhaps with a line of units under it. Else no names."""
    lines = [line.lstrip("#%/ ") for line in above[-2:]]
    # A comment need not separate its names as the data does. A plain title is never split in another way.
    commented = bool(above) and re.match(COMMENT, above[-1]) and shape.width > 1
    separators = [separator, ",", SPACES] if commented else [separator]
    for between in sorted(separators, key=lambda each: each == SPACES):  # spaces last, as they also follow commas
        if (header := _names_in_comments(lines, between, shape)).names:
            return header._replace(first=len(above))
    return Header([], len(above), [])


def _names_in_comments(lines: list[str], separator: str, shape: RowPattern) -> Header:
    rows = [split_line(line, separator) for line in lines]
    units = []
    if len(rows) == 2 and _is_full(rows[0], rows[1], shape):
        upper, lower = map(_count_units, rows)
        if lower > upper and (_are_units(rows[1]) or lower > 1):
            units = rows.pop()
    row = rows[-1] if rows and not (separator == SPACES and _is_prose(rows[-1])) else []
    one_word = shape.width > 1 or (len(row) == 1 and " " not in row[0])
    if row_length(row) == shape.width and one_word and shape.is_names(row):
        return Header(row, 0, units)
    return Header([], 0, [])


def _fullest(rows: list[Row], above: Sequence[int], shape: RowPattern) -> int | None:
    """The fullest line of names above the data; of equals, the last."""
    least = shape.width - 1 if shape.width > 2 else shape.width  # R leaves its row names unnamed
    wide = [
        at for at in above if shape.is_names(rows[at]) and not shape.is_rule(rows[at]) and row_length(rows[at]) >= least
    ]
    return max(wide, key=lambda at: (min(sum(map(bool, rows[at])), shape.width), at), default=None)


def _headings(rows: list[Row], filled: list[int], start: int, shape: RowPattern) -> int | None:
    """The line of years or dates above the data, which itself passes for data."""
    for at, below in pairwise(filled):
        if len(rows[at]) >= shape.width - 1 and shape.is_headings(rows[at], rows[below]):
            return at
        if at > start or (shape.is_data(rows[at]) and shape.fills(rows[at])):
            break
    return None


def _partly_numbers(rows: list[Row], above: Sequence[int], shape: RowPattern) -> int | None:
    """A line such as date,2019,2020 just above the data."""
    for at in reversed(above):
        if row_length(rows[at]) == shape.width and not is_value(rows[at][0]) and not shape.is_rule(rows[at]):
            return at if shape.valued[0] == 0 or not shape.is_flawed_data(rows[at]) else None
        if not (shape.is_data(rows[at]) or shape.is_flawed_data(rows[at]) or shape.is_rule(rows[at])):
            break
    return None


def _is_prose(row: Row) -> bool:
    """A title may have just as many words as the table has columns."""
    return len(row) > 3 and any(word in _SMALL_WORDS for word in row[1:-1])


def _is_caption(row: Row, shape: RowPattern) -> bool:
    """A line between the names and the data. In a table with one column of values, a word is a bad cell."""
    if shape.dated and not is_value(row[0]) and not any(map(is_number, row)):  # Release date,2024-01-12
        return True
    return shape.is_rule(row) or (shape.is_names(row) and (len(shape.valued) > 1 or _are_units(row)))


def _is_full(row: Row, below: Row, shape: RowPattern) -> bool:
    """Whether a line names every column of values, and no more columns than the line below."""
    wide = 1 < shape.width <= row_length(row) <= max(shape.width, row_length(below))
    return wide and all(row[at] for at in shape.valued if at)


def _count_units(row: Row) -> int:
    return sum(bool(_UNIT.fullmatch(cell)) for cell in row)


def _are_units(row: Row) -> bool:
    return 2 * _count_units(row) >= sum(map(bool, row)) > 0


def _explains(row: Row, above: Row, shape: RowPattern) -> bool:
    """Whether a line only adds to the names above it: it gives units, or says the same of several columns."""
    if any(map(_TIME.fullmatch, row)):
        return False
    dated = shape.is_names(above) and any(map(_TIME.fullmatch, above))
    return dated or (_are_units(row[: shape.width]) and not _are_units(above)) or len({*row, ""}) < len({*above, ""})
