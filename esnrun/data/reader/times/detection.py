"""Detecting which columns of a table hold the time."""

import re

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.kinds import holds_clocks, holds_dates, is_counter, is_decimal_year, is_numeric
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.columns.numbers import parse_numbers
from esnrun.data.reader.table import LEADING_ROWS, FileTable, normalize_name
from esnrun.data.reader.times.calendar import PARTS, calendar_parts
from esnrun.data.reader.times.parsing import is_packed_clock, numbers_as_dates
from esnrun.data.reader.times.timeline import build_timeline
from esnrun.data.timestamps import Timestamps
from esnrun.errors import SettingError

_TIME_NAME = re.compile(
    r"(t|ts|ds|time|date|datetime|time ?stamp|epoch|unix ?time|period|step|time ?step|year|month|week|day"
    r"|hour|quarter|datum|zeit|jahr|fecha|x-axis)( ?[(\[].*| (s|ms|utc))?"
)
_MENTIONS_TIME = re.compile(r"time|elapsed|zeit|\b(t|secs?|seconds|millis\w*|ms)\b")
_CLOCK_NAME = re.compile(r"time|zeit|hour|clock|\b(hh?mm(ss)?|hrmn|hr|hh|utc)\b")
_EARLIEST_YEAR = 1600  # every kind of numeric date is larger
_TIME_UNIT = re.compile(r"[(\[]?(sec|seconds?|[mnuμ]?s)[)\]]?")


def find_time_columns(table: FileTable, options: ReadOptions, taken: set[str]) -> tuple[str, ...]:
    """Return the columns that hold the time: those that `data.time` or the format gives, or else detected ones.

    Detection tries a date with any time of day, then parts of a date, then a numeric column. It skips the `taken`
    columns, which have other roles.
    """
    named = () if options.time == ("none",) else options.time
    # Stacking may have merged the named columns into a time column of its own.
    if named and (table.source_columns is None or all(map(table.lookup, named))):
        return tuple(table.find(name, "data.time") for name in named)
    if table.time_columns is not None:
        return table.time_columns
    free = [name for name in table.names if name not in taken]
    for name in free:
        if holds_dates(table, name):
            return _with_time_of_day(table, name, free)
    if len(table.names) < 2:
        return ()
    return _find_numeric_time(table, free, options)


def _with_time_of_day(table: FileTable, date_column: str, free: list[str]) -> tuple[str, ...]:
    """Return a date column, followed by a column with the time of day if the dates have none of their own.

    That column is sought among the `free` ones, which have no other role.
    """
    clocks = [name for name in free if holds_clocks(table, name)]
    clocks = clocks or [name for name in free if normalize_name(name) == "hour" and is_numeric(table, name)]
    clocks = clocks or _time_of_day_columns(table, date_column, free)
    has_own_time = any(re.search(r"[1-9].*:|:.*[1-9]", str(cell)[-8:]) for cell in table.sample(date_column))
    return (date_column,) if has_own_time else (date_column, *clocks[:1])


def _find_numeric_time(table: FileTable, free: list[str], options: ReadOptions) -> tuple[str, ...]:
    """Return the time columns of a table without dates as text: parts of a date, a numeric date, or elapsed time.

    They are sought among the `free` columns, which have no other role.
    """
    parts = calendar_parts(table, free)
    if 1 < len(parts) < len(table.names):
        return tuple(parts.values())
    for name in free:
        if _is_compact_date(table, name):  # it may stand before or after its time of day
            clocks = _time_of_day_columns(table, name, free)
            if clocks:
                return name, clocks[0]
    for name in free:
        if _is_numeric_time(table, name, options, holds_years=name == parts.get("year")):
            return (name,)
    for name in free:
        if is_elapsed_time(table, name) and _is_regular_clock(table, name, options):
            return (name,)
    return ()


def is_cyclic(name: str) -> bool:
    """Return whether a column is named after a part of the date that repeats, such as the hour or the month."""
    return normalize_name(name) in (*PARTS[1:], "week")


def is_elapsed_time(table: FileTable, name: str) -> bool:
    """Return whether a column mentions time in its name, and rises like a clock rather than a measured duration."""
    if not _MENTIONS_TIME.search(normalize_name(name)) or not is_numeric(table, name):
        return False
    values = table.leading_values(name)
    differences = np.diff(values)
    return len(differences) > 2 and float(np.mean(differences > 0)) >= 0.9 and is_counter(values, tolerance=0.5)


def _is_regular_clock(table: FileTable, name: str, options: ReadOptions) -> bool:
    """Return whether a numeric column advances in even steps without a gap, or restarts as a log of runs does.

    A column that is only guessed to be the time must pass this test, so that the guess never causes an error.
    """
    if table.cells[name].hasnans:
        return False
    try:
        values = parse_numbers(table, name, options)
    except SettingError:
        return False
    groups, _ = sequence_ids(table, table.id_column)
    timeline = build_timeline((name,), Timestamps(values), groups)
    if timeline.restarts:
        return True
    return not timeline.reordered and timeline.is_regular


def _is_compact_date(table: FileTable, name: str) -> bool:
    """Return whether a column holds dates such as 20240131, and either comes first or is named like a time."""
    if name != table.names[0] and not _TIME_NAME.fullmatch(normalize_name(name)):
        return False
    values = table.leading_values(name)
    century = values[0] // 1e6
    return century in range(18, 22) and numbers_as_dates(values, "") is not None


def _time_of_day_columns(table: FileTable, date_column: str, names: list[str]) -> list[str]:
    """Return those of `names` that hold a time of day: as text, or as numbers that order the rows of one date.

    The result is empty unless consecutive rows share a date in `date_column`.
    """
    dates = table.cells[date_column].iloc[:LEADING_ROWS].to_numpy()
    same_date = dates[1:] == dates[:-1]
    if not same_date.any():
        return []
    clocks = [name for name in names if holds_clocks(table, name)]
    for name in names:
        if name != date_column and _CLOCK_NAME.search(normalize_name(name)):
            values = table.leading_values(name)
            directions = np.sign(np.diff(values))[same_date]
            in_order = abs(directions.sum()) > 0.9 * np.count_nonzero(directions)
            if in_order and (is_packed_clock(values) or np.isin(values, range(25)).all()):
                clocks.append(name)
    return clocks


def _is_numeric_time(table: FileTable, name: str, options: ReadOptions, holds_years: bool) -> bool:
    """Return whether a numeric column is the time: it mostly moves one way, and has a time's name, unit or values.

    Only the first column can qualify by its unit, or by values that look like dates or fractional years. `holds_years`
    says that the column was already recognised as years.
    """
    is_first = name == table.names[0]
    units = [normalize_name(alias) for alias, column in table.aliases.items() if column == name]
    has_time_unit = is_first and any(map(_TIME_UNIT.fullmatch, units))
    is_named = holds_years or _TIME_NAME.fullmatch(normalize_name(name)) or has_time_unit
    if not (is_named or is_first) or not is_numeric(table, name):
        return False
    if not is_named and not np.fmin.reduce(table.leading_values(name)) > _EARLIEST_YEAR:
        return False

    values = parse_numbers(table, name, options)
    leading = values[:5000]
    directions = np.sign(np.diff(leading))
    changes = np.count_nonzero(directions)
    if not changes or 2 * abs(np.nansum(directions)) < changes:
        return False
    return bool(is_named or numbers_as_dates(values, "") or (not table.has_header and is_decimal_year(leading)))
