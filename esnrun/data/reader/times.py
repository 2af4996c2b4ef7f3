"""Find a table's time stamps, and put its rows in order by sequence and time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esnrun.data.hints import Hints
from esnrun.data.reader.cells import is_clock, is_date
from esnrun.data.reader.dates import parse_clocks, parse_dates
from esnrun.data.reader.numbers import is_numeric, numbers
from esnrun.data.reader.steps import Step, find_step
from esnrun.data.reader.table import Table, fold
from esnrun.data.stamps import Stamps
from esnrun.errors import SettingError

PARTS = ("year", "quarter", "month", "day", "hour", "minute", "second")
_TIME_NAME = re.compile(
    r"(t|ts|ds|time|date|datetime|time ?stamp|epoch|unix ?time|period|step|time ?step|year|month|week|day"
    r"|hour|quarter|datum|zeit|jahr|fecha)( ?[(\[].*| (s|ms|utc))?"
)
_IGNORE = "`data.time: none` takes the rows as they come."


@dataclass(frozen=True, eq=False)
class Timeline:
    columns: tuple[str, ...]
    rows: np.ndarray
    """The table's rows by sequence, then by time."""
    stamps: Stamps
    """In that order."""
    step: Step | None
    moves: np.ndarray
    """The steps from each of those rows to the next: 1 between sequences, NaN where it is no whole number."""
    remarks: tuple[str, ...] = ()


def time_columns(table: Table, hints: Hints, taken: set[str]) -> tuple[str, ...]:
    """The columns that tell the time: a date with its clock, calendar parts, or a number named as a time."""
    if hints.time and hints.time != ("none",):
        return tuple(table.find(name, "data.time") for name in hints.time)
    free = [name for name in table.names if name not in taken]
    if date := next((name for name in free if holds_dates(table, name)), None):
        hours = [name for name in free if fold(name) == "hour" and is_numeric(table, name)]
        clocks = [name for name in free if _mostly(table.sample(name), is_clock)] or hours
        timed = any(re.search(r"[1-9].*:|:.*[1-9]", str(cell)[-8:]) for cell in table.sample(date))
        return (date,) if timed else (date, *clocks[:1])
    parts = {fold(name): name for name in free if fold(name) in PARTS}
    if "year" in parts and len(parts) > 1 and len(parts) < len(table.names):
        return tuple(parts[part] for part in PARTS if part in parts)
    if len(table.names) > 1:
        for name in free:
            named = _TIME_NAME.fullmatch(fold(name))
            if (named or name == table.names[0]) and is_numeric(table, name):
                values = numbers(table, name, hints)
                signs = np.sign(np.diff(values[:5000]))
                steady = len(signs) and 2 * abs(np.nansum(signs)) >= np.count_nonzero(signs) > 0
                if steady and (named or _as_dates(values, "") is not None):
                    return (name,)
    return ()


def holds_dates(table: Table, name: str) -> bool:
    if table.cells[name].dtype.kind == "M" or _mostly(table.sample(name), is_date):
        return True
    # Months such as 01.2024 pass for numbers.
    sample = pd.to_numeric(table.sample(name), errors="coerce").to_numpy(float)
    if not (len(sample) and ((sample > 1) & (sample < 13)).all() and (abs(sample % 1 - 0.2) < 0.011).all()):
        return False
    return bool(re.fullmatch(r"\d\d?\.\d{4}", table.text(name)[0]))


def _mostly(sample: pd.Series, test: Callable[[str], bool]) -> bool:
    return sample.dtype.kind == "O" and 2 * sum(test(str(cell)) for cell in sample[:60]) > len(sample[:60])


def read_timeline(table: Table, columns: tuple[str, ...], groups: np.ndarray, hints: Hints) -> Timeline:
    """`groups` numbers the sequence of each row."""
    readings = _stamps(table, columns, hints)
    for stamps in readings.values():
        if (bad := np.isnan(stamps.local)).any():
            row = int(bad.argmax())
            problem = f"'{quote(table, columns, row)}' is not a time stamp"
            raise SettingError("data.time", f"{table.place(row, columns[0])}: {problem}. Mend it; {_IGNORE}")
    timelines = {order: _arrange(columns, stamps, groups) for order, stamps in readings.items()}
    if len(timelines) == 1:
        return timelines.popitem()[1]
    # The wrong order tears a regular series apart, so a reading that is clearly the steadiest is right.
    faults = {
        order: np.mean(line.moves != 1) + (line.remarks == ("sorted by time",)) for order, line in timelines.items()
    }
    best, second = sorted(faults, key=lambda order: faults[order])[:2]
    if faults[best] < 0.05 and faults[second] > 2 * faults[best]:
        words = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}[best]
        return replace(timelines[best], remarks=(*timelines[best].remarks, f"dates are regular only {words}"))
    row = int(np.argmax(readings[best].local != readings[second].local))
    choices = (f"`data.date_order: {order}` for {readings[order].local[row].astype('M8[D]')}" for order in readings)
    problem = f"the date '{quote(table, columns, row)}' is ambiguous. Add {', or '.join(choices)}."
    raise SettingError("data.date_order", f"{table.place(row, columns[0])}: {problem}")


def quote(table: Table, columns: tuple[str, ...], row: int) -> str:
    return " ".join(table.text(name)[row].strip() for name in columns)[:60]


def _arrange(columns: tuple[str, ...], stamps: Stamps, groups: np.ndarray) -> Timeline:
    instants = stamps.instants
    rows = np.argsort(groups, kind="stable") if groups.any() else np.arange(len(groups))
    within = np.diff(groups[rows]) == 0 if groups.any() else np.ones(len(groups) - 1, bool)
    ordered = instants[rows] if groups.any() else instants
    remarks: tuple[str, ...] = ()
    if (within & (ordered[1:] < ordered[:-1])).any():
        newest_first = not (within & (ordered[1:] > ordered[:-1])).any()
        remarks = ("newest row first, so reversed" if newest_first else "sorted by time",)
        rows = np.lexsort((np.arange(len(rows)) * (-1 if newest_first else 1), instants, groups))
    if remarks or groups.any():
        stamps = stamps[rows]
    step = find_step(stamps, within)
    moves = step.moves(stamps) if step else np.zeros(len(within))
    moves[~within] = 1
    return Timeline(columns, rows, stamps, step, moves, remarks)


def _stamps(table: Table, columns: tuple[str, ...], hints: Hints) -> dict[str, Stamps]:
    first = table.cells[columns[0]]
    if len(columns) > 1 and fold(columns[0]) == "year":
        return {"ymd": _from_parts(table, columns, hints)}
    if first.dtype.kind == "M":
        readings = {"ymd": Stamps(first.to_numpy("M8[us]"))}
    elif is_numeric(table, columns[0]) and not holds_dates(table, columns[0]):
        values = numbers(table, columns[0], hints)
        readings = {"ymd": _as_dates(values, fold(columns[0])) or Stamps(values)}
    else:
        cells = table.strings(columns[0])
        readings = parse_dates(cells, hints.date_order)
    if len(columns) == 1:
        return readings
    if len(columns) > 2 or any(stamps.local.dtype.kind != "M" for stamps in readings.values()):
        raise SettingError("data.time", "takes one column, a date and a clock, or year, month, day and so on.")
    if is_numeric(table, columns[1]):
        clock, offsets = (3.6e9 * numbers(table, columns[1], hints)).astype("m8[us]"), None
    else:
        clock, offsets = parse_clocks(table.strings(columns[1]))
    return {order: Stamps(stamps.local + clock, offsets) for order, stamps in readings.items()}


def _from_parts(table: Table, columns: tuple[str, ...], hints: Hints) -> Stamps:
    parts = {}
    for name in columns:
        if fold(name) not in PARTS:
            raise SettingError("data.time", f"'{name}' is none of the parts of a date: {', '.join(PARTS)}.")
        if is_numeric(table, name):
            parts[fold(name)] = numbers(table, name, hints)
        else:  # Jan or Q1
            months = next(iter(parse_dates("2000 " + table.strings(name), "ymd").values())).local
            parts["month"] = pd.DatetimeIndex(months).month.to_numpy()
    if "quarter" in parts:
        parts.setdefault("month", 3 * parts.pop("quarter") - 2)
    dates = pd.to_datetime(pd.DataFrame({"month": 1, "day": 1} | parts), errors="coerce")
    return Stamps(dates.to_numpy("M8[us]"), precision="D" if "day" in parts else "M")


def _as_dates(values: np.ndarray, name: str) -> Stamps | None:
    """Numbers that are dates: 2024, 202401, 20240131, Unix time, or Excel's count of days."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for size, start, stop in ((1, 1500, 2200), (100, 1800, 2200), (10_000, 1800, 2200)):
        if (
            start * size <= low
            and high < stop * size
            and (values % 1 == 0).all()
            and (size > 1 or name in ("year", "jahr", "date"))
        ):
            stamps = parse_dates(pd.Series(values.astype(np.int64).astype(str)), "ymd")["ymd"]
            return None if np.isnat(stamps.local).any() else stamps
    if name and name not in ("t", "step"):
        for per_second in (1, 1e3, 1e6, 1e9):
            if 3e8 * per_second < low and high < 4e9 * per_second:
                return Stamps((values * (1e6 / per_second)).round().astype("M8[us]"))
    if name.startswith("dat") and low > 15_000 and high < 75_000:
        return Stamps(np.datetime64("1899-12-30", "us") + (86_400 * values).round().astype("m8[s]"))
    return None
