"""A table's rows in order of sequence and time."""

from dataclasses import dataclass, replace

import numpy as np

from esnrun.data.hints import Hints
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.spacing import Step, find_step
from esnrun.data.reader.times.stamping import read_stamps
from esnrun.data.stamps import Stamps
from esnrun.errors import Remedy, SettingError

AS_THEY_COME = Remedy("data.time", "none", "to take the rows as they come")
_SORTED = "sorted by time"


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
    reordered: str = ""
    """How, if the rows did not come in order of time."""
    remarks: tuple[str, ...] = ()


def read_timeline(table: FileTable, columns: tuple[str, ...], groups: np.ndarray, hints: Hints) -> Timeline:
    """`groups` numbers the sequence of each row."""
    readings = read_stamps(table, columns, hints)
    for stamps in readings.values():
        if (bad := np.isnan(stamps.local)).any():
            row = int(bad.argmax())
            problem = f"{table.place(row, columns[0])}: '{quote(table, columns, row)}' is not a time stamp."
            if np.sum(~bad) > 1 and arrange(columns, stamps[~bad], groups[~bad]).reordered:
                raise SettingError("data.time", f"{problem} Mend it.")
            raise SettingError("data.time", problem, AS_THEY_COME)
    timelines = {order: arrange(columns, stamps, groups) for order, stamps in readings.items()}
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
    problem = f"{table.place(row, columns[0])}: the date '{quote(table, columns, row)}' is ambiguous."
    raise SettingError("data.date_order", problem, *remedies)


def _faults(timeline: Timeline) -> float:
    """The share of uneven steps, and one more for rows out of order. A repeat says nothing against an order."""
    moves = timeline.moves[timeline.moves != 0]
    uneven = float(np.mean(moves != 1)) if len(moves) else 0.0
    return uneven + 1 if timeline.reordered == _SORTED else uneven


def quote(table: FileTable, columns: tuple[str, ...], row: int) -> str:
    return " ".join(table.text(name)[row].strip() for name in columns)[:60]


def arrange(columns: tuple[str, ...], stamps: Stamps, groups: np.ndarray) -> Timeline:
    instants, grouped = stamps.instants, groups.any()
    rows = np.argsort(groups, kind="stable") if grouped else np.arange(len(groups))
    within = np.diff(groups[rows]) == 0 if grouped else np.ones(len(groups) - 1, bool)
    ordered = instants[rows] if grouped else instants
    reordered = ""
    if (within & (ordered[1:] < ordered[:-1])).any():
        newest_first = not (within & (ordered[1:] > ordered[:-1])).any()
        reordered = "newest row first, so reversed" if newest_first else _SORTED
        places = np.arange(len(rows))
        rows = np.lexsort((-places if newest_first else places, instants, groups))
    if reordered or grouped:
        stamps = stamps[rows]
    step = find_step(stamps, within)
    moves = step.moves(stamps) if step else np.zeros(len(within))
    moves[~within] = 1
    return Timeline(columns, rows, stamps, step, moves, reordered)
