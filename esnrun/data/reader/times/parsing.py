"""The time stamps that some columns spell, row by row."""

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


def read_timestamps(table: FileTable, columns: tuple[str, ...], options: ReadOptions) -> dict[str, Timestamps]:
    """Return the time stamps, under each order of day, month and year that fits."""
    if columns not in table.timestamp_cache:
        table.timestamp_cache[columns] = _parse(table, columns, options)
    return table.timestamp_cache[columns]


def _parse(table: FileTable, columns: tuple[str, ...], options: ReadOptions) -> dict[str, Timestamps]:
    name, first = columns[0], table.cells[columns[0]]
    plain = is_numeric(table, name) and not holds_dates(table, name)
    if plain and len(columns) > 1 and len(parts := calendar_parts(table, columns)) == len(columns):
        return {"ymd": _calendar(table, parts, options)}
    if first.dtype.kind == "M":
        readings = {"ymd": _typed(first)}
    elif plain:
        values = parse_numbers(table, name, options)
        readings = {
            "ymd": numbers_as_dates(values, "year" if calendar_parts(table, [name]) else normalize_name(name))
            or Timestamps(values)
        }
    else:
        readings = parse_dates(table.strings(name), options.date_order)
    if len(columns) == 1:
        return readings

    dated = all(stamps.local.dtype.kind == "M" and stamps.precision == "D" for stamps in readings.values())
    if not table.has_header and plain and not dated and len(columns) <= 6:  # taken at the user's word
        parts = dict(zip([part for part in PARTS if part != "quarter"], columns, strict=False))
        return {"ymd": _calendar(table, parts, options)}
    if len(columns) > 2 or any(stamps.local.dtype.kind != "M" for stamps in readings.values()):
        problem = f"{', '.join(columns)} make no time together. Name one column, a date and a clock, or parts of a date"
        raise SettingError("data.time", f"{problem}: {', '.join(PARTS)}.")
    if is_numeric(table, columns[1]):
        clock, offsets = (3.6e9 * _hours(parse_numbers(table, columns[1], options))).round().astype("m8[us]"), None
    else:
        clock, offsets = parse_clocks(table.strings(columns[1]))
    return {order: Timestamps(stamps.local + clock, offsets) for order, stamps in readings.items()}


def _typed(column: pd.Series) -> Timestamps:
    """Convert a column of datetimes, keeping its local times and their offsets from UTC."""
    if column.dt.tz is None:
        return Timestamps(column.to_numpy("M8[us]"))
    local = column.dt.tz_localize(None).to_numpy("M8[us]")
    return Timestamps(local, local - column.dt.tz_convert(None).to_numpy("M8[us]"))


def is_packed_clock(values: np.ndarray) -> bool:
    """Whether the numbers are times of day written as HHMM or HHMMSS."""
    values = values[~np.isnan(values)]
    if not len(values) or not is_whole(values) or values.min() < 0 or not 100 <= values.max() <= 240_000:
        return False
    return bool((values % 100 < 60).all() and (values // 100 % 100 < 60).all())


def _hours(values: np.ndarray) -> np.ndarray:
    if not is_packed_clock(values):
        return values
    if np.nanmax(values) <= 2400:
        values = 100 * values
    return values // 10_000 + values // 100 % 100 / 60 + values % 100 / 3600


def _calendar(table: FileTable, parts: dict[str, str], options: ReadOptions) -> Timestamps:
    values = {}
    for part, name in parts.items():
        if part in ("month", "quarter") and not is_numeric(table, name):
            codes, words = pd.factorize(table.text(name))
            values["month"] = np.array([month_of(word) for word in words], float)[codes]
        else:
            values[part] = parse_numbers(table, name, options)
    return timestamps_from_parts(values)


def numbers_as_dates(values: np.ndarray, name: str) -> Timestamps | None:
    """Numbers that are dates: 2024, 202401, 20240131, Unix time, or Excel's count of days."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    years = [(1, 1500)] if name in ("year", "jahr", "date") else []
    for size, start in (*years, (100, 1800), (10_000, 1800)):
        if start * size <= low and high < 2200 * size and (values % 1 == 0).all():
            codes, distinct = pd.factorize(values.astype(np.int64))
            stamps = parse_dates(pd.Series(distinct.astype(str)), "ymd")["ymd"]
            return None if np.isnat(stamps.local).any() else stamps[codes]
    if name and name not in ("t", "step"):
        for per_second in (1, 1e3, 1e6, 1e9):
            if 3e8 * per_second < low and high < 4e9 * per_second:
                return Timestamps((values * (1e6 / per_second)).round().astype("M8[us]"))
    if name.startswith("dat") and low > 15_000 and high < 75_000:
        return Timestamps(np.datetime64("1899-12-30", "us") + (86_400 * values).round().astype("m8[s]"))
    return None
