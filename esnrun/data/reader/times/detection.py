"""Which columns tell the time."""

import re

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.kinds import holds_clocks, holds_dates, is_counter, is_decimal_year, is_numeric
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.columns.numbers import parse_numbers
from esnrun.data.reader.table import SAMPLE_SIZE, FileTable, normalize_name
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
_TIME_UNIT = re.compile(r"[(\[]?(sec|seconds?|[mnuμ]?s)[)\]]?")


def find_time_columns(table: FileTable, options: ReadOptions, taken: set[str]) -> tuple[str, ...]:
    """A date with its clock, the parts of a calendar, or a number that is named as a time."""
    named = () if options.time == ("none",) else options.time
    if named and (table.source_columns is None or all(map(table.lookup, named))):  # else stacking has used them up
        return tuple(table.find(name, "data.time") for name in named)
    if table.time_columns is not None:
        return table.time_columns
    free = [name for name in table.names if name not in taken]
    if date := next((name for name in free if holds_dates(table, name)), None):
        hours = [name for name in free if normalize_name(name) == "hour" and is_numeric(table, name)]
        clocks = [name for name in free if holds_clocks(table, name)] or hours or _clocks_within(table, date, free)
        timed = any(re.search(r"[1-9].*:|:.*[1-9]", str(cell)[-8:]) for cell in table.sample(date))
        return (date,) if timed else (date, *clocks[:1])
    if len(table.names) < 2:
        return ()
    parts = calendar_parts(table, free)
    if 1 < len(parts) < len(table.names):
        return tuple(parts.values())
    for name in free:
        # A date such as 20240131 may stand before or after its time of day.
        if _is_compact_date(table, name) and (clocks := _clocks_within(table, name, free)):
            return name, clocks[0]
    if time := next((name for name in free if _is_time(table, name, options, name == parts.get("year"))), None):
        return (time,)
    return next(((name,) for name in free if is_elapsed_time(table, name) and _is_steady(table, name, options)), ())


def is_cyclic(name: str) -> bool:
    """Whether a column is named for a part of the calendar that comes round, such as the hour."""
    return normalize_name(name) in (*PARTS[1:], "week")


def is_elapsed_time(table: FileTable, name: str) -> bool:
    """Whether a column mentions time in its name, and rises like a clock rather than a measured duration."""
    if not _MENTIONS_TIME.search(normalize_name(name)) or not is_numeric(table, name):
        return False
    spans = np.diff(table.leading_values(name))
    return len(spans) > 2 and float(np.mean(spans > 0)) >= 0.9 and is_counter(table.leading_values(name), 0.5)


def _is_steady(table: FileTable, name: str, options: ReadOptions) -> bool:
    """Whether a clock has no gap. A column that is only guessed to be the time must not get its file refused."""
    if table.cells[name].hasnans:
        return False
    try:
        values = parse_numbers(table, name, options)
    except SettingError:
        return False
    groups = sequence_ids(table, table.id_column)[0]
    timeline = build_timeline((name,), Timestamps(values), groups)
    if timeline.restarts:
        return True
    return not timeline.reordered and bool((timeline.intervals == 1).all())


def _is_compact_date(table: FileTable, name: str) -> bool:
    if name != table.names[0] and not _TIME_NAME.fullmatch(normalize_name(name)):
        return False
    values = table.leading_values(name)
    return bool(values[0] // 1e6 in range(18, 22)) and numbers_as_dates(values, "") is not None


def _clocks_within(table: FileTable, date: str, names: list[str]) -> list[str]:
    """Return the columns that hold a time of day, as text or as a number, and put the rows of one date in order."""
    dates = table.cells[date].iloc[: 10 * SAMPLE_SIZE].to_numpy()
    same_date = dates[1:] == dates[:-1]
    if not same_date.any():
        return []
    clocks = [name for name in names if holds_clocks(table, name)]
    for name in names:
        if name != date and _CLOCK_NAME.search(normalize_name(name)):
            values = table.leading_values(name)
            changes = np.sign(np.diff(values))[same_date]
            in_order = abs(changes.sum()) > 0.9 * np.count_nonzero(changes)
            if in_order and (is_packed_clock(values) or np.isin(values, range(25)).all()):
                clocks.append(name)
    return clocks


def _is_time(table: FileTable, name: str, options: ReadOptions, years: bool) -> bool:
    first = name == table.names[0]
    units = [word for word, column in table.aliases.items() if column == name and first]
    named = (
        years
        or _TIME_NAME.fullmatch(normalize_name(name))
        or any(_TIME_UNIT.fullmatch(normalize_name(unit)) for unit in units)
    )
    if not ((named or first) and is_numeric(table, name)):
        return False
    if not named and not _may_be_dates(table.leading_values(name)):
        return False
    values = parse_numbers(table, name, options)
    signs = np.sign(np.diff(values[:5000]))
    if not (len(signs) and 2 * abs(np.nansum(signs)) >= np.count_nonzero(signs) > 0):
        return False
    return bool(named or numbers_as_dates(values, "") or (not table.has_header and is_decimal_year(values[:5000])))


def _may_be_dates(values: np.ndarray) -> bool:
    return bool(np.fmin.reduce(values) > 1600)
