"""From files to one Series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from esnrun.data.hints import Hints
from esnrun.data.reader.formats import open_table
from esnrun.data.reader.gaps import mend
from esnrun.data.reader.labels import class_columns
from esnrun.data.reader.records import Records, continued, read_records
from esnrun.data.reader.roles import Roles, find_roles
from esnrun.data.reader.steps import Step
from esnrun.data.series import NUMBERS, Aim, Series
from esnrun.data.stamps import Stamps
from esnrun.errors import InputError, SettingError

_SENTINELS = (-99, -200, -999, -999.9, -9999, -99999)


@dataclass(frozen=True, eq=False)
class Reading:
    series: Series
    step: Step | None
    future: tuple[np.ndarray, ...]
    """For each sequence, the rows after its last target, by the series' columns. Their gaps are NaN."""
    names: tuple[str, ...] = ()
    """Every column of the last file, used or not."""


def read(
    paths: Sequence[Path],
    hints: Hints,
    target: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    *,
    known: Sequence[str] = (),
    tests: Sequence[Path] = (),
    follows: bool | None = None,
    aim: Aim = NUMBERS,
    open_ended: bool | Sequence[str] = False,
) -> Reading:
    """Read files with the same columns. Without a `target`, the first must hold just one series.

    With `open_ended`, the last rows of a sequence may lack the targets, or the inputs that it names: they are
    its future. `follows` says whether the test file continues the training file; None leaves it to the stamps.
    """
    tables, all_roles = [open_table(path, hints) for path in (*paths, *tests)], list[Roles]()
    for table in tables:
        all_roles.append(roles := find_roles(table, hints, target, inputs, known, aim, open_ended))
        target, inputs = roles.targets, roles.inputs  # later files must have what the first one settled on
    files = list(zip(tables, all_roles, strict=True))
    classes: tuple[str, ...] = ()
    labels: Sequence[np.ndarray | None] = [None] * len(files)
    if aim.classes:
        classes, labels = class_columns([(table, roles.targets[0]) for table, roles in files], hints)
    records = [
        read_records(table, roles, hints, labels[number], testing=number >= len(paths))
        for number, (table, roles) in enumerate(files)
    ]
    steps = {str(each.step): each.step for each in records if each.step}
    if len(steps) > 1:
        problem = f"the files have different time steps: {', '.join(sorted(steps))}."
        raise SettingError("data.time", f"{problem} `data.time: none` takes the rows as they come.")
    if follows and len(tests) > 1 and not aim.per_sequence:
        raise SettingError("data.test_follows", f"needs one test file, and there are {len(tests)}. Join them.")
    may_follow = len(tests) == 1 and follows is not False and not aim.per_sequence
    if may_follow and (whole := continued(records[-2], records[-1], hints, bool(follows))):
        records[-2:] = [whole]
    readings = [_mended(each, all_roles[0], hints) for each in records]
    series = replace(_join([each.series for each in readings]), classes=classes)
    if not tests:
        series = replace(series, test_starts=None)
    future = tuple(rows for each in readings for rows in each.future)
    return Reading(series, next(iter(steps.values()), None), future, tuple(tables[-1].names))


def _mended(records: Records, roles: Roles, hints: Hints) -> Reading:
    width = len(roles.columns)
    # A line between two classes means nothing, and one between two weights would look ahead.
    held = ([0] if roles.aim.classes else []) + ([width] if roles.weights else [])
    block = mend(records.values, records.groups, records.moves, hints.gaps, held, roles.indices(roles.open_ended))
    if not len(block.values):
        raise InputError(f"{records.file} has no row with a value in {' and '.join(map(repr, roles.columns))}.")

    starts = np.append(0, np.flatnonzero(block.groups[1:] != block.groups[:-1]) + 1)
    stamps, testing = records.stamps, records.testing
    if block.remarks:
        testing = testing[np.maximum.accumulate(block.rows)]
        if stamps:
            stamps = stamps[block.rows]
            stamps.local[block.rows < 0] = None
    series = Series(
        values=np.ascontiguousarray(block.values[:, :width]),
        columns=roles.columns,
        targets=roles.targets,
        inputs=roles.inputs,
        known=roles.known,
        starts=starts,
        test_starts=starts + np.add.reduceat(~testing, starts, dtype=int),
        ids=tuple(records.ids[group] for group in block.groups[starts]),
        id_column=roles.sequence,
        stamps=stamps,
        filled=None if block.filled is None else np.ascontiguousarray(block.filled[:, :width]),
        ahead=block.ahead,
        weights=block.values[:, -1].copy() if roles.weights else None,
    )
    summary = "; ".join([records.summary, *block.remarks, *_oddities(series)])
    future = tuple(block.future.get(group, block.values[:0])[:, :width] for group in block.groups[starts])
    return Reading(replace(series, summary=summary), records.step, future)


def _oddities(series: Series) -> list[str]:
    notes = []
    for name, column in zip(series.columns, series.values.T, strict=True):
        low, high = column.min(), column.max()
        if low == high:
            notes.append(f"{name} is constant")
        elif low in _SENTINELS and column[column > low].min() > low / 2:
            notes.append(f"{name} holds {low:g} (if that marks a gap, add `data.missing: {low:g}`)")
    return notes


def _join(parts: list[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0, *map(len, parts)])
    placed = list(zip(parts, offsets, strict=False))
    filled = [np.zeros(part.values.shape, bool) if part.filled is None else part.filled for part in parts]
    ahead = [np.zeros(len(part), bool) if part.ahead is None else part.ahead for part in parts]
    weights = [part.weights for part in parts if part.weights is not None]
    summaries = [part.summary for part in parts]
    if len(parts) > 3:
        summaries[1:] = [f"{len(parts) - 1} more files, {offsets[-1]:,} steps in all"]
    return replace(
        parts[0],
        values=np.concatenate([part.values for part in parts]),
        starts=np.concatenate([at + part.starts for part, at in placed]),
        test_starts=np.concatenate([at + part.test_starts for part, at in placed]),
        ids=tuple(name for part in parts for name in part.ids),
        stamps=Stamps.joined([part.stamps for part in parts]),
        filled=np.concatenate(filled) if any(part.filled is not None for part in parts) else None,
        ahead=np.concatenate(ahead) if any(part.ahead is not None for part in parts) else None,
        weights=np.concatenate(weights) if weights else None,
        summary=" | ".join(summaries),
    )
