"""A table's rows in order of sequence and time."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.parsing import read_timestamps
from esnrun.data.reader.times.schedule import EVERY_DAY
from esnrun.data.reader.times.spacing import TimeStep, find_step
from esnrun.data.timestamps import Timestamps
from esnrun.errors import Remedy, SettingError

IGNORE_TIME = Remedy("data.time", "none", "to take the rows as they come")
_SORTED = "sorted by time"
_LEAST_RUN = 4  # rows between restarts, on average; shuffled rows have 2


@dataclass(frozen=True, eq=False)
class Timeline:
    columns: tuple[str, ...]
    rows: np.ndarray
    """The table's rows by sequence, then by time."""
    timestamps: Timestamps
    """In that order."""
    step: TimeStep | None
    intervals: np.ndarray
    """The steps from each of those rows to the next: 1 between sequences, NaN where it is no whole number."""
    reordered: str = ""
    """How, if the rows did not come in order of time."""
    remarks: tuple[str, ...] = ()
    restarts: tuple[int, ...] = ()
    """The rows of the table at which the clock starts again within a sequence."""


def read_timeline(
    table: FileTable,
    columns: tuple[str, ...],
    groups: np.ndarray,
    options: ReadOptions,
    earlier: TimeStep | None = None,
) -> Timeline:
    """`groups` numbers the sequence of each row. `earlier` is the step of the file before, whose calendar is tried."""
    weekdays = None
    if options.closed_days == "none":
        weekdays = EVERY_DAY
    elif earlier and earlier.unit == "working day":
        weekdays = earlier.weekdays
    readings = read_timestamps(table, columns, options)
    for stamps in readings.values():
        if (bad := np.isnan(stamps.local)).any():
            row = int(bad.argmax())
            problem = f"{table.locate(row, columns[0])}: '{timestamp_text(table, columns, row)}' is not a time stamp."
            if np.sum(~bad) > 1 and build_timeline(columns, stamps[~bad], groups[~bad]).reordered:
                raise SettingError("data.time", f"{problem} Mend it.")
            raise SettingError("data.time", problem, IGNORE_TIME)
    timelines = {order: build_timeline(columns, stamps, groups, weekdays) for order, stamps in readings.items()}
    if len(timelines) == 1:
        return timelines.popitem()[1]

    # The wrong order tears a regular series apart, so a reading that is clearly the steadiest is right.
    faults = {order: _faults(timeline) for order, timeline in timelines.items()}
    best, second, *_ = orders = sorted(faults, key=lambda order: faults[order])
    if faults[best] < 0.05 and faults[second] > 2 * faults[best]:
        words = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}[best]
        return replace(timelines[best], remarks=(f"dates are regular only {words}",))
    row = int(np.argmax(readings[best].local != readings[second].local))
    remedies = (Remedy("data.date_order", o, f"for {readings[o].local[row].astype('M8[D]')}") for o in orders)
    problem = f"{table.locate(row, columns[0])}: the date '{timestamp_text(table, columns, row)}' is ambiguous."
    raise SettingError("data.date_order", problem, *remedies)


def _faults(timeline: Timeline) -> float:
    """The share of uneven steps, and one more for rows out of order. A repeat says nothing against an order."""
    moves = timeline.intervals[timeline.intervals != 0]
    uneven = float(np.mean(moves != 1)) if len(moves) else 0.0
    return uneven + 1 if timeline.reordered == _SORTED else uneven


def timestamp_text(table: FileTable, columns: tuple[str, ...], row: int) -> str:
    return " ".join(table.text(name)[row].strip() for name in columns)[:60]


def build_timeline(
    columns: tuple[str, ...], stamps: Timestamps, groups: np.ndarray, weekdays: str | None = None
) -> Timeline:
    instants, grouped = stamps.instants, groups.any()
    rows = np.argsort(groups, kind="stable") if grouped else np.arange(len(groups))
    within = np.diff(groups[rows]) == 0 if grouped else np.ones(len(groups) - 1, bool)
    ordered = instants[rows] if grouped else instants
    reordered = ""
    as_written = rows
    if (within & (ordered[1:] < ordered[:-1])).any():
        newest_first = not (within & (ordered[1:] > ordered[:-1])).any()
        reordered = "newest row first, so reversed" if newest_first else _SORTED
        places = np.arange(len(rows))
        rows = np.lexsort((-places if newest_first else places, instants, groups))
    if reordered or grouped:
        stamps = stamps[rows]
    step = find_step(stamps, within, weekdays)
    moves = step.intervals(stamps) if step else np.zeros(len(within))
    moves[~within] = 1
    restarts = _restarts(ordered, within, int(np.sum(moves != 1))) if reordered == _SORTED else []
    return Timeline(columns, rows, stamps, step, moves, reordered, restarts=tuple(as_written[restarts].tolist()))


def _restarts(times: np.ndarray, within: np.ndarray, faults_if_sorted: int) -> list[int]:
    """Return the positions at which the clock goes back to its start and covers the same times again.

    Rows that are merely out of order are no restart: they form short runs, or sorting makes them regular.
    """
    times = (times - times[0]).astype(float)
    if np.sign(np.diff(times))[within].sum() < 0:  # newest first
        times = -times
    back = within & (np.diff(times) < 0)
    if _LEAST_RUN * back.sum() > len(times):
        return []
    starts = np.flatnonzero(back | ~within) + 1
    restarts = []
    repeated = 0
    for start, (before, after) in zip(starts, pairwise(np.split(times, starts)), strict=True):
        shared = int(np.sum((after >= before[0]) & (after <= before[-1])))
        from_start = after[0] - before[0] <= 0.1 * (before[-1] - before[0])
        if back[start - 1] and from_start and shared >= max(3, min(len(before), len(after)) / 2):
            restarts.append(int(start))
            repeated += shared
    return restarts if 2 * faults_if_sorted >= repeated else []
