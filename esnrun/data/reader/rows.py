"""Parsing one table's rows as numbers, and sorting them by sequence and time. Gaps are checked but not yet filled."""

from dataclasses import dataclass

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.columns.numbers import parse_numbers
from esnrun.data.reader.gaps import future_rows
from esnrun.data.reader.id_detection import find_ids_by_name, find_ids_by_target, id_remedy
from esnrun.data.reader.layouts import find_grid, layout_remedies, likely_layouts
from esnrun.data.reader.roles import Roles
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.reader.times.timeline import Timeline, read_timeline
from esnrun.data.reader.validation import RowValidator, check_sentinels
from esnrun.data.timestamps import Timestamps
from esnrun.errors import Remedy, SettingError
from esnrun.text import join_names, pluralize


@dataclass(frozen=True, eq=False)
class ParsedRows:
    """The rows of one file as numbers, sorted by sequence and time."""

    file: str
    values: np.ndarray
    """Rows × the columns in use, followed by any weights. A gap is NaN."""
    groups: np.ndarray
    """The sequence of each row, as an index into `ids`."""
    ids: list[str]
    is_test: np.ndarray
    """For each row, whether it comes from a test file."""
    timestamps: Timestamps | None
    step: TimeStep | None
    intervals: np.ndarray | None
    """The number of time steps from each row to the next; 1 between sequences."""
    summary: str
    """A description of the file for the user."""


def parse_rows(
    table: FileTable,
    roles: Roles,
    options: ReadOptions,
    class_indices: np.ndarray | None,
    is_test: bool,
    earlier_step: TimeStep | None,
) -> ParsedRows:
    """Parse the columns in use, validate their gaps and time stamps, and sort the rows by sequence and time.

    `class_indices` is the already parsed target column, if it holds classes. `earlier_step` is the time step of the
    files read before this one.
    """
    names = roles.columns
    if roles.weights:
        names += (roles.weights,)
    values = _parse_columns(table, names, roles, options, class_indices)
    groups, ids = sequence_ids(table, roles.id_column)
    if roles.target_kind.per_sequence:
        _broadcast_sequence_targets(table, roles, options, values, groups)

    timeline = None
    if roles.time_columns:
        timeline = read_timeline(table, roles.time_columns, groups, options, earlier_step)
    order = _row_order(roles, groups, timeline)
    gaps = np.isnan(values)
    if roles.late_start:
        first_target = gaps[order, 0].argmin()
        gaps[np.arange(len(table))[order][:first_target]] = False

    validator = RowValidator(table, roles, options, names, gaps, groups, timeline)
    validator.check_single_series()
    if options.gaps == "error" and gaps.any():
        is_future = np.zeros(len(table), bool)
        is_future[order] = future_rows(values[order], groups[order], roles.indices(roles.open_ended or roles.targets))
        validator.check_no_gaps(is_future)
    validator.check_timestamps()
    return ParsedRows(
        file=table.source,
        values=values[order],
        groups=groups[order],
        ids=ids,
        is_test=np.full(len(table), is_test),
        timestamps=timeline.timestamps if timeline else None,
        step=timeline.step if timeline else None,
        intervals=timeline.intervals if timeline else None,
        summary=_describe_file(table, roles, options, len(ids), timeline),
    )


def _parse_columns(
    table: FileTable, names: tuple[str, ...], roles: Roles, options: ReadOptions, class_indices: np.ndarray | None
) -> np.ndarray:
    """Return the named columns as a float array, rejecting undeclared missing-value codes and negative weights.

    `class_indices` is the already parsed target column, if it holds classes.
    """
    columns = {}
    if class_indices is not None:
        columns[roles.targets[0]] = class_indices
    for name in names:
        if name not in columns:
            columns[name] = parse_numbers(table, name, options)
            check_sentinels(table, name, columns[name], options)
    values = np.column_stack([columns[name] for name in names])
    if roles.weights and (values[:, -1] < 0).any():
        place = table.locate(int(np.argmax(values[:, -1] < 0)), roles.weights)
        raise SettingError("data.weights", f"{place}: a weight cannot be negative.")
    return values


def _row_order(roles: Roles, groups: np.ndarray, timeline: Timeline | None) -> np.ndarray | slice:
    """Return the index that sorts the rows by sequence and time: a slice, which avoids a copy, if none is needed.

    `groups` gives the index of each row's sequence.
    """
    if timeline and (roles.id_column or timeline.reordered):
        return timeline.rows
    if roles.id_column:
        return np.argsort(groups, kind="stable")
    return slice(None)


def _describe_file(
    table: FileTable, roles: Roles, options: ReadOptions, sequence_count: int, timeline: Timeline | None
) -> str:
    """Return the summary line of a file: its size, the columns used, its time step and what the reader assumed."""
    used = f"(using {join_names(roles.columns, 6)})"
    if table.time_columns is None:
        facts = [pluralize(len(table), "row"), f"{pluralize(len(table.file_columns), 'column')} {used}"]
    else:  # the table was rearranged, so its rows and columns are not those of the file
        facts = [f"{pluralize(len(table), 'step')} {used}"]
    if sequence_count > 1:
        facts.append(f"{sequence_count:,} sequences")
    if timeline and timeline.step:
        facts.append(f"step {timeline.step} by {', '.join(timeline.columns)}")
    else:
        facts.append("no time step")

    remarks = list(table.remarks)
    if timeline:
        remarks += [timeline.reordered, *timeline.remarks]
    if not roles.id_column and not options.sequence:
        name = find_ids_by_name(table, roles.columns)
        if name:
            remarks.append(f"read as one series (if {name} tells several apart, add `{id_remedy([name])}`)")
    return "; ".join([f"{table.name}: {', '.join(facts)}", *filter(None, remarks)])


def _broadcast_sequence_targets(
    table: FileTable, roles: Roles, options: ReadOptions, values: np.ndarray, groups: np.ndarray
) -> None:
    """Copy each sequence's target, which may be written in only some of its rows, to all of them, in place.

    Raise a SettingError if a sequence has no target, or has two different ones. The targets are the first columns of
    `values`, and `groups` gives the index of each row's sequence.
    """
    for column, name in enumerate(roles.targets):
        targets = values[:, column]
        rows_with_target = np.flatnonzero(~np.isnan(targets))
        sequences_with_target, first_positions = np.unique(groups[rows_with_target], return_index=True)
        if len(sequences_with_target) <= groups.max():
            row = int(np.argmin(np.isin(groups, sequences_with_target)))
            raise SettingError("data.target", f"{table.locate(row, name)}: this sequence has no value. Fill one in.")
        first_row = rows_with_target[first_positions][groups]  # for each row, where its sequence's target first is
        conflicts = rows_with_target[targets[rows_with_target] != targets[first_row[rows_with_target]]]
        if len(conflicts):
            row = conflicts[0]
            before = table.text(name)[first_row[row]].strip()
            after = table.text(name)[row].strip()
            noun = "class" if roles.target_kind.classes else "target"
            cause = f"{table.locate(row, name)}: the {noun} changes from '{before}' to '{after}' within a sequence."
            raise SettingError("data.sequence", cause, *_changing_target_remedies(table, roles, options, targets))
        values[:, column] = targets[first_row]


def _changing_target_remedies(
    table: FileTable, roles: Roles, options: ReadOptions, targets: np.ndarray
) -> list[Remedy]:
    """Return the settings to suggest when a target that should be one per sequence changes within a sequence.

    They name a column of sequence ids, another `task.kind`, or `layout: rows`. `targets` has a value for each row.
    """
    remedies = []
    if id_columns := find_ids_by_target(table, targets, roles.targets):
        remedies.append(id_remedy(id_columns))
    if roles.target_kind.classes:
        task_remedies = [Remedy("task.kind", "label", "for a class at each step")]
    else:
        task_remedies = [Remedy("task.kind", "predict", "for a target at each step")]
    if roles.id_column:
        return remedies + task_remedies
    grid = find_grid(table, options, list(roles.targets))
    if not grid.kind or len(grid.step_columns) <= 2:
        return remedies + task_remedies
    if likely_layouts(grid)[0] == "columns":
        return remedies + task_remedies + layout_remedies(["rows"])
    return remedies + layout_remedies(["rows"]) + task_remedies
