"""From files to one Series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import class_columns, sequence_ids
from esnrun.data.reader.columns.markers import doubtful_minimum
from esnrun.data.reader.columns.numbers import also_missing
from esnrun.data.reader.continuation import continued
from esnrun.data.reader.formats import Data, open_table
from esnrun.data.reader.gaps import mend
from esnrun.data.reader.layouts import in_columns
from esnrun.data.reader.records import Records, read_records
from esnrun.data.reader.roles import ReadRequest, Roles, find_roles
from esnrun.data.reader.sequences import selected, split_at_restarts
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.reader.times.timeline import AS_THEY_COME
from esnrun.data.series import NUMERIC_TARGET, Series, TargetKind
from esnrun.data.timestamps import Timestamps
from esnrun.errors import InputError, Remedy, SettingError


@dataclass(frozen=True, eq=False)
class ReadResult:
    series: Series
    step: TimeStep | None
    future: tuple[np.ndarray, ...]
    """For each sequence, the rows after its last target, by the series' columns. Their gaps are NaN."""
    names: tuple[str, ...] = ()
    """Every column of the last file, used or not."""


def read(
    paths: Sequence[Data],
    hints: ReadOptions,
    target: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    *,
    known: Sequence[str] = (),
    tests: Sequence[Data] = (),
    follows: bool | None = None,
    aim: TargetKind = NUMERIC_TARGET,
    open_ended: bool | Sequence[str] = False,
    every: bool = False,
) -> ReadResult:
    """Read files, frames or arrays with the same columns.

    Without a `target`, the first must hold just one series, unless `every` takes all. An empty one asks for none.
    With `open_ended`, the last rows of a sequence may lack the targets, or the inputs that it names: they are
    its future. `follows` says whether the test file continues the training file; None leaves it to the stamps.
    """
    wanted = ReadRequest(target, inputs, known, aim, open_ended, every)
    tables = _opened(paths, "the data", hints)
    if target == ():  # nothing is trained, so the parts have no meaning
        for table in tables:
            _refuse_two_parts(table)
    test_tables = [table.test or table for table in _opened(tests, "the test data", hints)]
    test_tables = test_tables or [table.test for table in tables if table.test]
    chosen = selected([_arranged(table, hints, wanted) for table in (*tables, *test_tables)], hints.select)
    training, testing = list(filter(None, chosen[: len(paths)])), list(filter(None, chosen[len(paths) :]))
    if not training or (test_tables and not testing):
        part = "test" if training else "training"
        raise SettingError("data.select", f"none of these sequences is in the {part} data.")
    files = []
    for table in (*training, *testing):
        files.append((table, roles := find_roles(table, hints, wanted)))
        # Later files must have what the first one settled on.
        wanted = replace(wanted, target=roles.targets, inputs=roles.inputs)
    return _reading(files, hints, len(testing), follows)


def read_each(
    data: Data,
    hints: ReadOptions,
    targets: Sequence[str] | None = None,
    *,
    known: Sequence[str] = (),
    open_ended: bool = False,
    every: bool = False,
) -> dict[tuple[str, str], ReadResult | InputError]:
    """Each series of one file as if it were alone in it, by the id of its sequence and the name of its column.

    A fault of one series is its result, and spares the others. A fault of the whole file is raised.
    Each starts at its first value. Without `targets`, `every` takes all the series of a table with several.
    """
    wanted = ReadRequest(targets, None, known, NUMERIC_TARGET, open_ended, every)
    opened = open_table(data, hints)
    _refuse_two_parts(opened)
    (table,) = filter(None, selected([_arranged(opened, hints, wanted)], hints.select))
    whole = replace(find_roles(table, hints, wanted), late_start=True)
    groups, ids = sequence_ids(table, table.sequence)
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
    results: dict[tuple[str, str], ReadResult | InputError] = {}
    for name, rows in zip(ids, members, strict=True):
        part = table.take(rows) if len(ids) > 1 else table
        for target in whole.targets:
            ending = (target,) if open_ended else ()
            roles = replace(whole, targets=(target,), inputs=(target, *whole.known), open_ended=ending)
            try:
                results[name, target] = _reading([(part, roles)], hints)
            except InputError as error:
                results[name, target] = error
    return results


def find_label(data: Data, hints: ReadOptions) -> str | None:
    """The column that the format or the layout marks as the answer of each sequence, as in the UCR archive."""
    table = in_columns(open_table(data, hints), hints, (), TargetKind(classes=True, per_sequence=True))
    return table.label if table.label and table.cells[table.label].nunique() > 1 else None


def _opened(sources: Sequence[Data], name: str, hints: ReadOptions) -> list[FileTable]:
    """`name` is what messages call data that has no path."""
    names = [name] if len(sources) == 1 else [f"item {number} of {name}" for number in range(len(sources))]
    return [open_table(data, hints, name) for data, name in zip(sources, names, strict=True)]


def _refuse_two_parts(table: FileTable) -> None:
    if table.test:
        problem = f"{table.source} holds both training and test arrays, and this command reads one of them."
        test = Remedy("data.sheet", table.test.array, "for the test data")
        raise SettingError("data.sheet", problem, test, Remedy("data.sheet", table.array, "for the training data"))


def _arranged(table: FileTable, hints: ReadOptions, wanted: ReadRequest) -> FileTable:
    """Return the table with each series running down a column, and its sequences told apart."""
    columns = [*wanted.names, *([hints.weights] if hints.weights else [])]
    return split_at_restarts(in_columns(table, hints, columns, wanted.aim), hints, columns)


def _reading(
    files: list[tuple[FileTable, Roles]], hints: ReadOptions, tests: int = 0, follows: bool | None = None
) -> ReadResult:
    """The last `tests` files are test files."""
    first = files[0][1]
    classes: tuple[str, ...] = ()
    labels: Sequence[np.ndarray | None] = [None] * len(files)
    if first.aim.classes:
        classes, labels = class_columns([(table, roles.targets[0]) for table, roles in files], hints)
    records: list[Records] = []
    steps: dict[str, TimeStep] = {}
    for number, (table, roles) in enumerate(files):
        testing = number >= len(files) - tests
        records.append(read_records(table, roles, hints, labels[number], testing, next(iter(steps.values()), None)))
        if step := records[-1].step:
            steps.setdefault(str(step.nominal), step)
    if len(steps) > 1:
        problem = f"the files have different time steps: {', '.join(sorted(steps))}."
        raise SettingError("data.time", problem, AS_THEY_COME)
    if follows and tests > 1 and not first.aim.per_sequence:
        raise SettingError("data.test_follows", f"needs one test file, and there are {tests}. Join them.")
    may_follow = tests == 1 and follows is not False and not first.aim.per_sequence
    if may_follow and (whole := continued(records[-2], records[-1], hints, bool(first.sequence), bool(follows))):
        records[-2:] = [whole]
    readings = [_mended(each, first, hints) for each in records]
    series = replace(_join([each.series for each in readings]), classes=classes)
    if not tests:
        series = replace(series, test_starts=None)
    future = tuple(rows for each in readings for rows in each.future)
    return ReadResult(series, next(iter(steps.values()), None), future, tuple(files[-1][0].written_names))


def _mended(records: Records, roles: Roles, hints: ReadOptions) -> ReadResult:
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
        timestamps=stamps,
        filled=None if block.filled is None else np.ascontiguousarray(block.filled[:, :width]),
        interpolated=block.ahead,
        weights=block.values[:, -1].copy() if roles.weights else None,
    )
    summary = "; ".join([records.summary, *block.remarks, *_oddities(series, hints)])
    future = tuple(block.future.get(group, block.values[:0])[:, :width] for group in block.groups[starts])
    return ReadResult(replace(series, summary=summary), records.step, future)


def _oddities(series: Series, hints: ReadOptions) -> list[str]:
    notes = []
    for name, column in zip(series.columns, series.values.T, strict=True):
        if column[0] == column[-1] and column.min() == column.max():
            notes.append(f"{name} is constant")
        elif "none" not in (hints.missing or ()) and (low := doubtful_minimum(column)):
            remedy = also_missing(hints, f"{low:.15g}", "")
            notes.append(f"{name} holds {low:.15g} (if that marks a gap, add `{remedy}`)")
    return notes


def _join(parts: list[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0, *map(len, parts)])
    placed = list(zip(parts, offsets, strict=False))
    filled = [np.zeros(part.values.shape, bool) if part.filled is None else part.filled for part in parts]
    ahead = [np.zeros(len(part), bool) if part.interpolated is None else part.interpolated for part in parts]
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
        timestamps=Timestamps.joined([part.timestamps for part in parts]),
        filled=np.concatenate(filled) if any(part.filled is not None for part in parts) else None,
        interpolated=np.concatenate(ahead) if any(part.interpolated is not None for part in parts) else None,
        weights=np.concatenate(weights) if weights else None,
        summary=" | ".join(summaries),
    )
