"""Parsing a table's time columns into time stamps, whether they hold text, numbers or parts of a date."""

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.kinds import holds_dates, is_numeric, is_whole
from esnrun.data.reader.columns.numbers import parse_numbers
from esnrun.data.reader.table import FileTable, normalize_name
from esnrun.data.reader.times.calendar import PARTS, calendar_parts, month_of, timestamps_from_parts
from esnrun.data.reader.times.dates import parse_clocks, parse_dates
from esnrun.data.timestamps import Timestamps
from esnrun.errors import SettingError

_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_UNIX_SECONDS = (3e8, 4e9)  # 1979 to 2096
_EXCEL_DAYS = (15_000, 75_000)  # 1941 to 2105


def read_timestamps(table: FileTable, columns: tuple[str, ...], options: ReadOptions) -> dict[str, Timestamps]:
    """Parse the time stamps in the given columns, and return them by each date order that fits, such as "dmy".

    Several entries mean that the dates are ambiguous. The result is cached in the table.
    """
    if columns not in table.timestamp_cache:
        table.timestamp_cache[columns] = _parse_time_columns(table, columns, options)
    return table.timestamp_cache[columns]


def _parse_time_columns(table: FileTable, columns: tuple[str, ...], options: ReadOptions) -> dict[str, Timestamps]:
    """Parse one time column, a date with a time of day, or the parts of a date, into time stamps.

    The result has an entry for each order of day, month and year that fits, such as "dmy".
    """
    first = columns[0]
    first_is_number = is_numeric(table, first) and not holds_dates(table, first)
    if first_is_number and len(columns) > 1:
        parts = calendar_parts(table, columns)
        if len(parts) == len(columns):
            return {"ymd": _parse_date_parts(table, parts, options)}

    if table.cells[first].dtype.kind == "M":
        readings = {"ymd": _from_datetimes(table.cells[first])}
    elif first_is_number:
        values = parse_numbers(table, first, options)
        name = "year" if calendar_parts(table, [first]) else normalize_name(first)
        readings = {"ymd": numbers_as_dates(values, name) or Timestamps(values)}
    else:
        readings = parse_dates(table.strings(first), options.date_order)
    if len(columns) == 1:
        return readings

    are_dates = all(reading.local.dtype.kind == "M" for reading in readings.values())
    have_days = are_dates and all(reading.precision == "D" for reading in readings.values())
    usual_parts = [part for part in PARTS if part != "quarter"]
    if not table.has_header and first_is_number and not have_days and len(columns) <= len(usual_parts):
        # The user listed these columns, so they are taken as year, month, day and so on.
        return {"ymd": _parse_date_parts(table, dict(zip(usual_parts, columns, strict=False)), options)}
    if len(columns) > 2 or not are_dates:
        cause = f"{', '.join(columns)} make no time together. Name one column, a date and a clock, or parts of a date"
        raise SettingError("data.time", f"{cause}: {', '.join(PARTS)}.")
    time_of_day, offsets = _parse_time_of_day(table, columns[1], options)
    return {order: Timestamps(reading.local + time_of_day, offsets) for order, reading in readings.items()}


def _parse_time_of_day(table: FileTable, name: str, options: ReadOptions) -> tuple[np.ndarray, np.ndarray | None]:
    """Parse a column of times of day, as text or numbers, into the time since midnight and any offsets from UTC."""
    if not is_numeric(table, name):
        return parse_clocks(table.strings(name))
    hours = _clock_numbers_to_hours(parse_numbers(table, name, options))
    return (3.6e9 * hours).round().astype("m8[us]"), None


def _from_datetimes(column: pd.Series) -> Timestamps:
    """Convert a column of pandas datetimes to time stamps, keeping its local times and their offsets from UTC."""
    if column.dt.tz is None:
        return Timestamps(column.to_numpy("M8[us]"))
    local = column.dt.tz_localize(None).to_numpy("M8[us]")
    return Timestamps(local, local - column.dt.tz_convert(None).to_numpy("M8[us]"))


def is_packed_clock(values: np.ndarray) -> bool:
    """Return whether the numbers are times of day written as HHMM or HHMMSS."""
    values = values[~np.isnan(values)]
    if not len(values) or not is_whole(values) or values.min() < 0 or not 100 <= values.max() <= 240_000:
        return False
    return bool((values % 100 < 60).all() and (values // 100 % 100 < 60).all())


def _clock_numbers_to_hours(values: np.ndarray) -> np.ndarray:
    """Convert times of day written as HHMM or HHMMSS to hours since midnight. Other numbers are hours already."""
    if not is_packed_clock(values):
        return values
    if np.nanmax(values) <= 2400:
        values = 100 * values
    return values // 10_000 + values // 100 % 100 / 60 + values % 100 / 3600


def _parse_date_parts(table: FileTable, parts: dict[str, str], options: ReadOptions) -> Timestamps:
    """Parse the columns that `parts` gives for the year, month, day and so on, and combine them into time stamps."""
    values = {}
    for part, name in parts.items():
        if part in ("month", "quarter") and not is_numeric(table, name):
            codes, words = pd.factorize(table.text(name))
            values["month"] = np.array([month_of(word) for word in words], float)[codes]
        else:
            values[part] = parse_numbers(table, name, options)
    return timestamps_from_parts(values)


def numbers_as_dates(values: np.ndarray, name: str) -> Timestamps | None:
    """Interpret numbers as dates (2024, 202401, 20240131, Unix time or Excel's day count), or return None.

    The range of the values decides. Years, Unix time and Excel days also need a column `name` that suggests them.
    """
    low = np.fmin.reduce(values)
    high = np.fmax.reduce(values)
    forms = [(100, 1800), (10_000, 1800)]  # the factor on the year and the earliest year, for YYYYMM and YYYYMMDD
    if name in ("year", "jahr", "date"):
        forms.insert(0, (1, 1500))
    for factor, earliest_year in forms:
        if earliest_year * factor <= low and high < 2200 * factor and is_whole(values):
            codes, distinct = pd.factorize(values.astype(np.int64))
            dates = parse_dates(pd.Series(distinct.astype(str)), "ymd")["ymd"]
            return None if np.isnat(dates.local).any() else dates[codes]
    if name and name not in ("t", "step"):
        for per_second in (1, 1e3, 1e6, 1e9):
            if _UNIX_SECONDS[0] * per_second < low and high < _UNIX_SECONDS[1] * per_second:
                return Timestamps((values * (1e6 / per_second)).round().astype("M8[us]"))
    if name.startswith("dat") and _EXCEL_DAYS[0] < low and high < _EXCEL_DAYS[1]:
        return Timestamps(_EXCEL_EPOCH + (86_400 * values).round().astype("m8[s]"))
    return None
