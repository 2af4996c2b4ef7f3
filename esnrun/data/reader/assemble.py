"""From files to one Series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import class_columns, sequence_ids
from esnrun.data.reader.columns.numbers import missing_value_remedy
from esnrun.data.reader.columns.sentinels import suspicious_minimum
from esnrun.data.reader.continuation import join_continuation
from esnrun.data.reader.formats import Data, open_table
from esnrun.data.reader.gaps import apply_gap_policy
from esnrun.data.reader.layouts import to_column_layout
from esnrun.data.reader.roles import ReadRequest, Roles, find_roles
from esnrun.data.reader.rows import ParsedRows, parse_rows
from esnrun.data.reader.sequences import select_sequences, split_at_restarts
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.reader.times.timeline import IGNORE_TIME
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
    options: ReadOptions,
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
    tables = _opened(paths, "the data", options)
    if target == ():  # nothing is trained, so the parts have no meaning
        for table in tables:
            _refuse_two_parts(table)
    test_tables = [table.test or table for table in _opened(tests, "the test data", options)]
    test_tables = test_tables or [table.test for table in tables if table.test]
    chosen = select_sequences([_arranged(table, options, wanted) for table in (*tables, *test_tables)], options.select)
    training, testing = list(filter(None, chosen[: len(paths)])), list(filter(None, chosen[len(paths) :]))
    if not training or (test_tables and not testing):
        part = "test" if training else "training"
        raise SettingError("data.select", f"none of these sequences is in the {part} data.")
    files = []
    for table in (*training, *testing):
        files.append((table, roles := find_roles(table, options, wanted)))
        # Later files must have what the first one settled on.
        wanted = replace(wanted, target=roles.targets, inputs=roles.inputs)
    return _reading(files, options, len(testing), follows)


def read_each(
    data: Data,
    options: ReadOptions,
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
    opened = open_table(data, options)
    _refuse_two_parts(opened)
    (table,) = filter(None, select_sequences([_arranged(opened, options, wanted)], options.select))
    whole = replace(find_roles(table, options, wanted), late_start=True)
    groups, ids = sequence_ids(table, table.id_column)
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
    results: dict[tuple[str, str], ReadResult | InputError] = {}
    for name, rows in zip(ids, members, strict=True):
        part = table.take(rows) if len(ids) > 1 else table
        for target in whole.targets:
            ending = (target,) if open_ended else ()
            roles = replace(whole, targets=(target,), inputs=(target, *whole.known), open_ended=ending)
            try:
                results[name, target] = _reading([(part, roles)], options)
            except InputError as error:
                results[name, target] = error
    return results


def find_label(data: Data, options: ReadOptions) -> str | None:
    """The column that the format or the layout marks as the answer of each sequence, as in the UCR archive."""
    table = to_column_layout(open_table(data, options), options, (), TargetKind(classes=True, per_sequence=True))
    return table.label_column if table.label_column and table.cells[table.label_column].nunique() > 1 else None


def _opened(sources: Sequence[Data], name: str, options: ReadOptions) -> list[FileTable]:
    """`name` is what messages call data that has no path."""
    names = [name] if len(sources) == 1 else [f"item {number} of {name}" for number in range(len(sources))]
    return [open_table(data, options, name) for data, name in zip(sources, names, strict=True)]


def _refuse_two_parts(table: FileTable) -> None:
    if table.test:
        problem = f"{table.source} holds both training and test arrays, and this command reads one of them."
        test = Remedy("data.sheet", table.test.array_name, "for the test data")
        raise SettingError("data.sheet", problem, test, Remedy("data.sheet", table.array_name, "for the training data"))


def _arranged(table: FileTable, options: ReadOptions, wanted: ReadRequest) -> FileTable:
    """Return the table with each series running down a column, and its sequences told apart."""
    columns = [*wanted.names, *([options.weights] if options.weights else [])]
    return split_at_restarts(to_column_layout(table, options, columns, wanted.target_kind), options, columns)


def _reading(
    files: list[tuple[FileTable, Roles]], options: ReadOptions, tests: int = 0, follows: bool | None = None
) -> ReadResult:
    """The last `tests` files are test files."""
    first = files[0][1]
    classes: tuple[str, ...] = ()
    labels: Sequence[np.ndarray | None] = [None] * len(files)
    if first.target_kind.classes:
        classes, labels = class_columns([(table, roles.targets[0]) for table, roles in files], options)
    records: list[ParsedRows] = []
    steps: dict[str, TimeStep] = {}
    for number, (table, roles) in enumerate(files):
        testing = number >= len(files) - tests
        records.append(parse_rows(table, roles, options, labels[number], testing, next(iter(steps.values()), None)))
        if step := records[-1].step:
            steps.setdefault(str(step.nominal), step)
    if len(steps) > 1:
        problem = f"the files have different time steps: {', '.join(sorted(steps))}."
        raise SettingError("data.time", problem, IGNORE_TIME)
    if follows and tests > 1 and not first.target_kind.per_sequence:
        raise SettingError("data.test_follows", f"needs one test file, and there are {tests}. Join them.")
    may_follow = tests == 1 and follows is not False and not first.target_kind.per_sequence
    if may_follow and (
        whole := join_continuation(records[-2], records[-1], options, bool(first.id_column), bool(follows))
    ):
        records[-2:] = [whole]
    readings = [_mended(each, first, options) for each in records]
    series = replace(_join([each.series for each in readings]), classes=classes)
    if not tests:
        series = replace(series, test_starts=None)
    future = tuple(rows for each in readings for rows in each.future)
    return ReadResult(series, next(iter(steps.values()), None), future, tuple(files[-1][0].file_columns))


def _mended(records: ParsedRows, roles: Roles, options: ReadOptions) -> ReadResult:
    width = len(roles.columns)
    # A line between two classes means nothing, and one between two weights would look ahead.
    held = ([0] if roles.target_kind.classes else []) + ([width] if roles.weights else [])
    block = apply_gap_policy(
        records.values, records.groups, records.moves, options.gaps, held, roles.indices(roles.open_ended)
    )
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
        id_column=roles.id_column,
        timestamps=stamps,
        filled=None if block.filled is None else np.ascontiguousarray(block.filled[:, :width]),
        interpolated=block.ahead,
        weights=block.values[:, -1].copy() if roles.weights else None,
    )
    summary = "; ".join([records.summary, *block.remarks, *_oddities(series, options)])
    future = tuple(block.future.get(group, block.values[:0])[:, :width] for group in block.groups[starts])
    return ReadResult(replace(series, summary=summary), records.step, future)


def _oddities(series: Series, options: ReadOptions) -> list[str]:
    notes = []
    for name, column in zip(series.columns, series.values.T, strict=True):
        if column[0] == column[-1] and column.min() == column.max():
            notes.append(f"{name} is constant")
        elif "none" not in (options.missing or ()) and (low := suspicious_minimum(column)):
            remedy = missing_value_remedy(options, f"{low:.15g}", "")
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
