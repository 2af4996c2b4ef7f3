"""Which columns tell the time."""

import re

import numpy as np

from esnrun.data.hints import Hints
from esnrun.data.reader.columns.kinds import holds_clocks, holds_dates, is_decimal_year, is_numeric
from esnrun.data.reader.columns.numbers import numbers
from esnrun.data.reader.table import FileTable, fold
from esnrun.data.reader.times.calendar import calendar_parts
from esnrun.data.reader.times.stamping import as_dates

_TIME_NAME = re.compile(
    r"(t|ts|ds|time|date|datetime|time ?stamp|epoch|unix ?time|period|step|time ?step|year|month|week|day"
    r"|hour|quarter|datum|zeit|jahr|fecha|x-axis)( ?[(\[].*| (s|ms|utc))?"
)
_TIME_UNIT = re.compile(r"[(\[]?(sec|seconds?|[mnuμ]?s)[)\]]?")


def time_columns(table: FileTable, hints: Hints, taken: set[str]) -> tuple[str, ...]:
    """A date with its clock, the parts of a calendar, or a number that is named as a time."""
    named = () if hints.time == ("none",) else hints.time
    if named and (table.origins is None or all(map(table.lookup, named))):  # else stacking has used them up
        return tuple(table.find(name, "data.time") for name in named)
    if table.time is not None:
        return table.time
    free = [name for name in table.names if name not in taken]
    if date := next((name for name in free if holds_dates(table, name)), None):
        hours = [name for name in free if fold(name) == "hour" and is_numeric(table, name)]
        clocks = [name for name in free if holds_clocks(table, name)] or hours
        timed = any(re.search(r"[1-9].*:|:.*[1-9]", str(cell)[-8:]) for cell in table.sample(date))
        return (date,) if timed else (date, *clocks[:1])
    if len(table.names) < 2:
        return ()
    parts = calendar_parts(table, free)
    if 1 < len(parts) < len(table.names):
        return tuple(parts.values())
    return next(((name,) for name in free if _is_time(table, name, hints, name == parts.get("year"))), ())


def _is_time(table: FileTable, name: str, hints: Hints, years: bool) -> bool:
    first = name == table.names[0]
    units = [word for word, column in table.aliases.items() if column == name and first]
    named = years or _TIME_NAME.fullmatch(fold(name)) or any(_TIME_UNIT.fullmatch(fold(unit)) for unit in units)
    if not ((named or first) and is_numeric(table, name)):
        return False
    if not named and not _may_be_dates(table.opening(name)):
        return False
    values = numbers(table, name, hints)
    signs = np.sign(np.diff(values[:5000]))
    if not (len(signs) and 2 * abs(np.nansum(signs)) >= np.count_nonzero(signs) > 0):
        return False
    return bool(named or as_dates(values, "") or (not table.headed and is_decimal_year(values[:5000])))


def _may_be_dates(values: np.ndarray) -> bool:
    return bool(np.fmin.reduce(values) > 1600)
