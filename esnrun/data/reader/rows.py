"""One file's rows as numbers, in order of sequence and time, with their gaps still open."""

from dataclasses import dataclass

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.columns.numbers import parse_numbers
from esnrun.data.reader.gaps import future_rows
from esnrun.data.reader.layouts import find_grid, layout_remedies, likely_layouts
from esnrun.data.reader.roles import Roles
from esnrun.data.reader.sequences import id_remedy, ids_by_answer, unnamed_ids
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.reader.times.timeline import Timeline, read_timeline
from esnrun.data.reader.validation import RowValidator, check_sentinels
from esnrun.data.timestamps import Timestamps
from esnrun.errors import Remedy, SettingError
from esnrun.text import join_names, pluralize


@dataclass(frozen=True, eq=False)
class ParsedRows:
    file: str
    values: np.ndarray
    """Rows × the columns in use, then any weights. A gap is NaN."""
    groups: np.ndarray
    """The sequence of each row, as an index into `ids`."""
    ids: list[str]
    testing: np.ndarray
    """For each row: it comes from a test file."""
    stamps: Timestamps | None
    step: TimeStep | None
    moves: np.ndarray | None
    """The steps from each row to the next; 1 between sequences."""
    summary: str


def parse_rows(
    table: FileTable,
    roles: Roles,
    options: ReadOptions,
    classes: np.ndarray | None,
    testing: bool,
    earlier: TimeStep | None,
) -> ParsedRows:
    """`classes` is the target's column, where that holds classes. `earlier` is the time step of the file before."""
    names = roles.columns + ((roles.weights,) if roles.weights else ())
    columns = {} if classes is None else {roles.targets[0]: classes}
    for name in names:
        if name not in columns:
            columns[name] = parse_numbers(table, name, options)
            check_sentinels(table, name, columns[name], options)
    values = np.column_stack([columns[name] for name in names])
    if roles.weights and (values[:, -1] < 0).any():
        place = table.locate(int(np.argmax(values[:, -1] < 0)), roles.weights)
        raise SettingError("data.weights", f"{place}: a weight cannot be negative.")
    groups, ids = sequence_ids(table, roles.id_column)
    if roles.target_kind.per_sequence:
        values = _with_one_answer(table, roles, options, values, groups)

    timeline = read_timeline(table, roles.time_columns, groups, options, earlier) if roles.time_columns else None
    order: np.ndarray | slice = slice(None)
    if roles.id_column or (timeline and timeline.reordered):
        order = timeline.rows if timeline else np.argsort(groups, kind="stable")
    gaps = np.isnan(values)
    if roles.late_start:
        gaps[np.arange(len(table))[order][: gaps[order, 0].argmin()]] = False
    inspection = RowValidator(table, roles, options, names, gaps, groups, timeline)
    inspection.refuse_mixed_series()
    if options.gaps == "error" and inspection.gaps.any():
        future = np.zeros(len(table), bool)
        future[order] = future_rows(values[order], groups[order], roles.indices(roles.open_ended or roles.targets))
        inspection.refuse_gaps(future)
    inspection.refuse_times()
    return ParsedRows(
        file=table.source,
        values=values[order],
        groups=groups[order],
        ids=ids,
        testing=np.full(len(table), testing),
        stamps=timeline.timestamps if timeline else None,
        step=timeline.step if timeline else None,
        moves=timeline.intervals if timeline else None,
        summary=_summary(table, roles, options, len(ids), timeline),
    )


def _summary(table: FileTable, roles: Roles, options: ReadOptions, sequences: int, timeline: Timeline | None) -> str:
    used = f"(using {join_names(roles.columns, 6)})"
    if table.time_columns is None:
        parts = [pluralize(len(table), "row"), f"{pluralize(len(table.file_columns), 'column')} {used}"]
    else:  # its rows and columns are not those of the file
        parts = [f"{pluralize(len(table), 'step')} {used}"]
    if sequences > 1:
        parts.append(f"{sequences:,} sequences")
    timed = timeline and timeline.step
    parts.append(f"step {timeline.step} by {', '.join(timeline.columns)}" if timeline and timed else "no time step")
    remarks = [*table.remarks, *((timeline.reordered, *timeline.remarks) if timeline else ())]
    if not (roles.id_column or options.sequence) and (name := unnamed_ids(table, roles.columns)):
        remarks.append(f"read as one series (if {name} tells several apart, add `{id_remedy([name])}`)")
    return "; ".join([f"{table.name}: {', '.join(parts)}", *filter(None, remarks)])


def _with_one_answer(
    table: FileTable, roles: Roles, options: ReadOptions, values: np.ndarray, groups: np.ndarray
) -> np.ndarray:
    """A sequence's answer may stand in all its rows or in some. It is copied to the others."""
    for column, name in enumerate(roles.targets):
        given = np.flatnonzero(~np.isnan(values[:, column]))
        present, places = np.unique(groups[given], return_index=True)
        if len(present) <= groups.max():
            row = int(np.argmin(np.isin(groups, present)))
            raise SettingError("data.target", f"{table.locate(row, name)}: this sequence has no value. Fill one in.")
        first = given[places][groups]
        if len(changed := given[values[given, column] != values[first[given], column]]):
            before, after = (table.text(name)[row].strip() for row in (first[changed[0]], changed[0]))
            noun = "class" if roles.target_kind.classes else "target"
            problem = f"the {noun} changes from '{before}' to '{after}' within a sequence."
            remedies = _ways_to_one_answer(table, roles, options, values[:, column])
            raise SettingError("data.sequence", f"{table.locate(changed[0], name)}: {problem}", *remedies)
        values[:, column] = values[first, column]
    return values


def _ways_to_one_answer(table: FileTable, roles: Roles, options: ReadOptions, answers: np.ndarray) -> list[Remedy]:
    remedies = []
    if names := ids_by_answer(table, answers, roles.targets):
        remedies.append(id_remedy(names))
    if roles.target_kind.classes:
        remedies.append(Remedy("task.kind", "label", "for a class at each step"))
    else:
        remedies.append(Remedy("task.kind", "predict", "for a target at each step"))
    if not roles.id_column:
        grid = find_grid(table, options, list(roles.targets))
        if grid.kind and len(grid.step_columns) > 2:
            likely = likely_layouts(grid)[0] != "columns"
            remedies.insert(len(remedies) - 1 if likely else len(remedies), *layout_remedies(["rows"]))
    return remedies
