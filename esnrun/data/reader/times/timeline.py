"""Sorting a table's rows by sequence and time, and measuring the intervals between them."""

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
_REVERSED = "newest row first, so reversed"
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MIN_MEAN_RUN = 4  # rows between restarts, on average; shuffled rows have 2


@dataclass(frozen=True, eq=False)
class Timeline:
    """The order of a table's rows in time, with their time stamps and the intervals between them."""

    columns: tuple[str, ...]
    """The columns that hold the time."""
    rows: np.ndarray
    """The table's row indices, sorted by sequence and then by time."""
    timestamps: Timestamps
    """The time stamps of the sorted rows."""
    step: TimeStep | None
    intervals: np.ndarray
    """The time steps from each sorted row to the next: 1 between sequences, NaN where it is not a whole number."""
    reordered: str = ""
    """A remark on how the rows were reordered; empty if the file had them in order."""
    remarks: tuple[str, ...] = ()
    restarts: tuple[int, ...] = ()
    """The rows of the table at which the clock starts again within a sequence."""

    @property
    def is_regular(self) -> bool:
        """Whether every row is exactly one time step after the one before it in its sequence."""
        return bool((self.intervals == 1).all())


def read_timeline(
    table: FileTable,
    columns: tuple[str, ...],
    groups: np.ndarray,
    options: ReadOptions,
    earlier_step: TimeStep | None = None,
) -> Timeline:
    """Parse a table's time columns and sort its rows. Raise a SettingError for a bad or ambiguous date.

    `groups` gives each row's sequence. `earlier_step` is the step of an earlier file, whose working days are tried.
    """
    weekdays = None
    if options.closed_days == "none":
        weekdays = EVERY_DAY
    elif earlier_step and earlier_step.unit == "working day":
        weekdays = earlier_step.weekdays
    readings = read_timestamps(table, columns, options)
    for timestamps in readings.values():
        _check_all_parsed(table, columns, timestamps, groups)
    timelines = {order: build_timeline(columns, reading, groups, weekdays) for order, reading in readings.items()}
    if len(timelines) == 1:
        return timelines.popitem()[1]

    # The wrong order of day and month makes a regular series irregular, so a clearly more regular reading is right.
    irregularity = {order: _irregularity(timeline) for order, timeline in timelines.items()}
    orders = sorted(irregularity, key=irregularity.__getitem__)
    best, second = orders[:2]
    if irregularity[best] < 0.05 and irregularity[second] > 2 * irregularity[best]:
        return replace(timelines[best], remarks=(f"dates are regular only {_ORDER_NAMES[best]}",))
    row = int(np.argmax(readings[best].local != readings[second].local))
    remedies = [
        Remedy("data.date_order", order, f"for {readings[order].local[row].astype('M8[D]')}") for order in orders
    ]
    cause = f"{table.locate(row, columns[0])}: the date '{timestamp_text(table, columns, row)}' is ambiguous."
    raise SettingError("data.date_order", cause, *remedies)


def _check_all_parsed(table: FileTable, columns: tuple[str, ...], timestamps: Timestamps, groups: np.ndarray) -> None:
    """Raise a SettingError at the first row without a valid time stamp.

    The error suggests `time: none` if the other rows are in order within their sequences, which `groups` gives.
    """
    is_bad = np.isnan(timestamps.local)
    if not is_bad.any():
        return
    row = int(is_bad.argmax())
    cause = f"{table.locate(row, columns[0])}: '{timestamp_text(table, columns, row)}' is not a time stamp."
    if np.sum(~is_bad) > 1 and build_timeline(columns, timestamps[~is_bad], groups[~is_bad]).reordered:
        raise SettingError("data.time", f"{cause} Correct it.")
    raise SettingError("data.time", cause, IGNORE_TIME)


def _irregularity(timeline: Timeline) -> float:
    """Return how unevenly the rows are spaced in time, for choosing between orders of day and month.

    It is the fraction of intervals that are not one time step, ignoring repeats, plus 1 if the rows needed sorting.
    """
    intervals = timeline.intervals[timeline.intervals != 0]
    uneven = float(np.mean(intervals != 1)) if len(intervals) else 0.0
    return uneven + 1 if timeline.reordered == _SORTED else uneven


def timestamp_text(table: FileTable, columns: tuple[str, ...], row: int) -> str:
    """Return a row's time as the file writes it in the given columns, shortened for a message."""
    return " ".join(table.text(name)[row].strip() for name in columns)[:60]


def build_timeline(
    columns: tuple[str, ...], timestamps: Timestamps, groups: np.ndarray, weekdays: str | None = None
) -> Timeline:
    """Sort rows by sequence and time stamp, and find their time step, their spacing and where time starts again.

    `columns` names the time columns, and `groups` gives each row's sequence. `weekdays` are the days on which the
    series is expected to be recorded. By default they are learnt.
    """
    instants = timestamps.instants
    has_sequences = groups.any()
    if has_sequences:
        file_order = np.argsort(groups, kind="stable")
        same_sequence = np.diff(groups[file_order]) == 0
        times = instants[file_order]
    else:  # a single sequence needs no copies
        file_order = np.arange(len(groups))
        same_sequence = np.ones(len(groups) - 1, bool)
        times = instants

    rows = file_order
    reordered = ""
    if (same_sequence & (times[1:] < times[:-1])).any():
        tie_breaker = np.arange(len(rows))
        reordered = _SORTED
        if not (same_sequence & (times[1:] > times[:-1])).any():
            tie_breaker = -tie_breaker
            reordered = _REVERSED
        rows = np.lexsort((tie_breaker, instants, groups))
    if reordered or has_sequences:
        timestamps = timestamps[rows]

    step = find_step(timestamps, same_sequence, weekdays)
    intervals = step.intervals(timestamps) if step else np.zeros(len(same_sequence))
    intervals[~same_sequence] = 1
    restarts = []
    if reordered == _SORTED:
        restarts = _find_restarts(times, same_sequence, int(np.sum(intervals != 1)))
    return Timeline(
        columns, rows, timestamps, step, intervals, reordered, restarts=tuple(file_order[restarts].tolist())
    )


def _find_restarts(times: np.ndarray, same_sequence: np.ndarray, irregular_if_sorted: int) -> list[int]:
    """Return the positions at which the time goes back to its start and covers the same times again.

    `same_sequence` says of each consecutive pair whether it lies in one sequence. Rows that are merely out of order are
    not a restart: they form short runs, or sorting leaves few irregular intervals (`irregular_if_sorted`).
    """
    times = (times - times[0]).astype(float)
    if np.sign(np.diff(times))[same_sequence].sum() < 0:  # newest first
        times = -times
    goes_back = same_sequence & (np.diff(times) < 0)
    if _MIN_MEAN_RUN * goes_back.sum() > len(times):
        return []
    run_starts = np.flatnonzero(goes_back | ~same_sequence) + 1
    restarts = []
    total_overlap = 0
    for start, (before, after) in zip(run_starts, pairwise(np.split(times, run_starts)), strict=True):
        overlap = int(np.sum((after >= before[0]) & (after <= before[-1])))
        returns_to_start = after[0] - before[0] <= 0.1 * (before[-1] - before[0])
        if goes_back[start - 1] and returns_to_start and overlap >= max(3, min(len(before), len(after)) / 2):
            restarts.append(int(start))
            total_overlap += overlap
    return restarts if 2 * irregular_if_sorted >= total_overlap else []
