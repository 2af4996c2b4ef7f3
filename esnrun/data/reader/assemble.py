"""Building one `Series` from tables whose columns have been given their roles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import class_columns
from esnrun.data.reader.columns.numbers import missing_value_remedy
from esnrun.data.reader.columns.sentinels import suspicious_minimum
from esnrun.data.reader.continuation import join_continuation
from esnrun.data.reader.gaps import apply_gap_policy
from esnrun.data.reader.roles import Roles
from esnrun.data.reader.rows import ParsedRows, parse_rows
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.reader.times.timeline import IGNORE_TIME
from esnrun.data.series import Series
from esnrun.data.timestamps import Timestamps
from esnrun.errors import InputError, SettingError

_MAX_SUMMARIES = 3  # with more files, only the first is described


@dataclass(frozen=True, eq=False)
class ReadResult:
    """A series that was read, with what is needed to continue it into the future."""

    series: Series
    step: TimeStep | None
    """The time between two steps, if the data has time stamps."""
    future: tuple[np.ndarray, ...]
    """For each sequence, the rows after its last target, with the same columns as the series. Gaps are NaN."""
    names: tuple[str, ...] = ()
    """Every column of the last file, used or not."""


def assemble(
    files: list[tuple[FileTable, Roles]], options: ReadOptions, test_files: int = 0, follows: bool | None = None
) -> ReadResult:
    """Parse the tables, each paired with the roles of its columns, handle their gaps and join them into one series.

    The last `test_files` of them are test data. `follows` says whether the test file continues the training file; with
    None, the time stamps decide.
    """
    roles = files[0][1]
    classes: tuple[str, ...] = ()
    class_indices: Sequence[np.ndarray | None] = [None] * len(files)
    if roles.target_kind.classes:
        classes, class_indices = class_columns([(table, its_roles.targets[0]) for table, its_roles in files], options)
    parsed, step = _parse_files(files, options, class_indices, test_files)

    if follows is not False and not roles.target_kind.per_sequence:
        if follows and test_files > 1:
            raise SettingError("data.test_follows", f"needs one test file, and there are {test_files}. Join them.")
        if test_files == 1:
            train, test = parsed[-2:]
            if joined := join_continuation(train, test, options, by_id=bool(roles.id_column), required=bool(follows)):
                parsed[-2:] = [joined]

    results = [_to_series(rows, roles, options) for rows in parsed]
    series = replace(_concatenate([result.series for result in results]), classes=classes)
    if not test_files:
        series = replace(series, test_starts=None)
    future = tuple(rows for result in results for rows in result.future)
    last_table = files[-1][0]
    return ReadResult(series, step, future, tuple(last_table.file_columns))


def _parse_files(
    files: list[tuple[FileTable, Roles]],
    options: ReadOptions,
    class_indices: Sequence[np.ndarray | None],
    test_files: int,
) -> tuple[list[ParsedRows], TimeStep | None]:
    """Return each file's parsed rows and their common time step. Raise a SettingError if their steps differ.

    `class_indices` has each file's already parsed target column if it holds classes, and otherwise None. The last
    `test_files` files are test data.
    """
    parsed = []
    first_step = None
    step_names = set()
    for index, (table, roles) in enumerate(files):
        is_test = index >= len(files) - test_files
        rows = parse_rows(table, roles, options, class_indices[index], is_test, first_step)
        parsed.append(rows)
        if rows.step:
            first_step = first_step or rows.step
            step_names.add(str(rows.step.nominal))
    if len(step_names) > 1:
        cause = f"the files have different time steps: {', '.join(sorted(step_names))}."
        raise SettingError("data.time", cause, IGNORE_TIME)
    return parsed, first_step


def _to_series(rows: ParsedRows, roles: Roles, options: ReadOptions) -> ReadResult:
    """Fill or drop the gaps in one file's parsed rows, and return them as a series, with a description for the user."""
    width = len(roles.columns)
    never_interpolated = []
    if roles.target_kind.classes:  # a value between two classes means nothing
        never_interpolated.append(0)
    if roles.weights:  # an interpolated weight would look ahead
        never_interpolated.append(width)
    open_ended = roles.indices(roles.open_ended)
    steps = apply_gap_policy(rows.values, rows.groups, rows.intervals, options.gaps, never_interpolated, open_ended)
    if not len(steps.values):
        raise InputError(f"{rows.file} has no row with a value in {' and '.join(map(repr, roles.columns))}.")

    starts = np.append(0, np.flatnonzero(steps.groups[1:] != steps.groups[:-1]) + 1)
    timestamps = rows.timestamps
    is_test = rows.is_test
    if steps.remarks:  # rows may have been added or dropped
        is_test = is_test[np.maximum.accumulate(steps.source_rows)]
        if timestamps:
            timestamps = timestamps[steps.source_rows]
            timestamps.local[steps.source_rows < 0] = None
    series = Series(
        values=np.ascontiguousarray(steps.values[:, :width]),
        columns=roles.columns,
        targets=roles.targets,
        inputs=roles.inputs,
        known=roles.known,
        starts=starts,
        test_starts=starts + np.add.reduceat(~is_test, starts, dtype=int),
        ids=tuple(rows.ids[group] for group in steps.groups[starts]),
        id_column=roles.id_column,
        timestamps=timestamps,
        filled=None if steps.filled is None else np.ascontiguousarray(steps.filled[:, :width]),
        interpolated=steps.interpolated,
        weights=steps.values[:, -1].copy() if roles.weights else None,
    )
    summary = "; ".join([rows.summary, *steps.remarks, *_column_warnings(series, options)])
    no_rows = steps.values[:0]
    future = tuple(steps.future.get(group, no_rows)[:, :width] for group in steps.groups[starts])
    return ReadResult(replace(series, summary=summary), rows.step, future)


def _column_warnings(series: Series, options: ReadOptions) -> list[str]:
    """Return a remark for each column that is constant, or whose minimum looks like a code for missing values."""
    remarks = []
    for name, column in zip(series.columns, series.values.T, strict=True):
        if column[0] == column[-1] and column.min() == column.max():
            remarks.append(f"{name} is constant")
            continue
        if "none" in (options.missing or ()):
            continue
        if minimum := suspicious_minimum(column):
            remedy = missing_value_remedy(options, f"{minimum:.15g}", "")
            remarks.append(f"{name} holds {minimum:.15g} (if that marks a gap, add `{remedy}`)")
    return remarks


def _concatenate(parts: list[Series]) -> Series:
    """Join the series of several files into one, in which their sequences stay separate."""
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0, *map(len, parts)])
    parts_with_offsets = list(zip(parts, offsets, strict=False))
    weights = [part.weights for part in parts if part.weights is not None]
    summaries = [part.summary for part in parts]
    if len(parts) > _MAX_SUMMARIES:
        summaries[1:] = [f"{len(parts) - 1} more files, {offsets[-1]:,} steps in all"]
    return replace(
        parts[0],
        values=np.concatenate([part.values for part in parts]),
        starts=np.concatenate([offset + part.starts for part, offset in parts_with_offsets]),
        test_starts=np.concatenate([offset + part.test_starts for part, offset in parts_with_offsets]),
        ids=tuple(name for part in parts for name in part.ids),
        timestamps=Timestamps.concatenate([part.timestamps for part in parts]),
        filled=_concatenate_masks([(part.filled, part.values.shape) for part in parts]),
        interpolated=_concatenate_masks([(part.interpolated, (len(part),)) for part in parts]),
        weights=np.concatenate(weights) if weights else None,
        summary=" | ".join(summaries),
    )


def _concatenate_masks(masks: list[tuple[np.ndarray | None, tuple[int, ...]]]) -> np.ndarray | None:
    """Concatenate (mask, shape) pairs, taking a mask of None as all False. Return None if every mask is None."""
    if all(mask is None for mask, _ in masks):
        return None
    return np.concatenate([np.zeros(shape, bool) if mask is None else mask for mask, shape in masks])
