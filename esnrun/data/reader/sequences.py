"""Dividing a table's rows into sequences, by a column of ids or at restarts of the clock, and selecting among them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.id_detection import candidate_id_columns, find_ids_by_time
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.detection import find_time_columns, is_cyclic
from esnrun.data.reader.times.timeline import IGNORE_TIME, read_timeline
from esnrun.errors import InputError, Remedy, SettingError, suggest_choice


def _requested_id_columns(table: FileTable, options: ReadOptions) -> list[str]:
    """Return the columns that `data.sequence` names, splitting it at commas unless it is one column's name."""
    if not options.sequence:
        return []
    if table.lookup(options.sequence):
        return [options.sequence]
    if options.sequence == "none":
        return []
    return [name.strip() for name in options.sequence.split(",")]


def has_ids(table: FileTable, options: ReadOptions) -> bool:
    """Return whether `data.sequence` names id columns, and the table has all of them."""
    names = _requested_id_columns(table, options)
    return bool(names) and all(map(table.lookup, names))


def with_ids(table: FileTable, options: ReadOptions) -> FileTable:
    """Return the table with its sequences identified by the columns that `data.sequence` names, if it names any."""
    names = [table.find(name, "data.sequence") for name in _requested_id_columns(table, options)]
    return with_id_columns(table, names) if names else table


def with_id_columns(table: FileTable, names: Sequence[str]) -> FileTable:
    """Return the table with the named columns as its sequence ids. Several are joined by commas into a new column."""
    id_column = ",".join(names)
    if id_column not in table.names:
        rows = zip(*map(table.text, names), strict=True)
        ids = [",".join(filter(None, map(str.strip, cells))) for cells in rows]
        table = table.with_column(id_column, np.array(ids, object))
    attributes = tuple(dict.fromkeys((*table.attributes, *names, id_column)))
    return replace(table, id_column=id_column, attributes=attributes)


def split_at_restarts(table: FileTable, options: ReadOptions, named_columns: Sequence[str]) -> FileTable:
    """Return the table with a new sequence wherever its time column starts again, as in a log of several runs.

    The table is left whole, for validation to reject, if a column of ids explains the restarts, if the user has ruled
    sequences out, or if the time is an hour or a month, which repeats within one series. The `named_columns` have other
    roles, and cannot be the time.
    """
    if options.time == ("none",) or options.sequence == "none":
        return table
    taken = {name for name in (table.id_column, *map(table.lookup, named_columns)) if name}
    try:
        time_columns = find_time_columns(table, options, taken)
        if not time_columns or (len(time_columns) == 1 and is_cyclic(time_columns[0])):
            return table
        groups, _ = sequence_ids(table, table.id_column)
        timeline = read_timeline(table, time_columns, groups, options)
    except InputError:  # reported later, for the sequence that it concerns
        return table
    if not timeline.restarts or find_ids_by_time(table, timeline, groups, taken):
        return table

    is_restart = pd.Series(np.isin(np.arange(len(table)), timeline.restarts))
    run_numbers = is_restart.groupby(groups).cumsum() + 1
    run_column = table.unused_name("run")
    id_columns = [table.id_column, run_column] if table.id_column else [run_column]
    table = with_id_columns(table.with_column(run_column, run_numbers.astype(str).to_numpy(object)), id_columns)
    first = f"{table.row_noun} {table.line_numbers[timeline.restarts[0]]}"
    override = f"`{IGNORE_TIME}` keeps the rows together"
    return table.with_remarks(f"a new sequence starts wherever the clock restarts, first on {first} ({override})")


def select_sequences(tables: Sequence[FileTable], selected_ids: Sequence[str] | None) -> list[FileTable | None]:
    """Return each table reduced to the selected sequences, or None in place of a table that has none of them.

    A table without an id column is one sequence, whose id is the file's name.
    """
    if not selected_ids:
        return list(tables)
    reduced: list[FileTable | None] = []
    all_ids: list[str] = []
    for table in tables:
        groups, ids = sequence_ids(table, table.id_column)
        rows = np.flatnonzero(np.isin(ids, selected_ids)[groups])
        remarks = [f"selected from {len(ids):,} sequences"] if len(ids) > 1 else []
        reduced.append(table.take(rows).with_remarks(*remarks) if len(rows) else None)
        all_ids += ids
    for sequence_id in selected_ids:
        if sequence_id not in all_ids:
            raise _unknown_sequence_error(tables, sequence_id, all_ids)
    return reduced


def _unknown_sequence_error(tables: Sequence[FileTable], sequence_id: str, all_ids: list[str]) -> SettingError:
    """Return the error for a selected id that no table has, suggesting a column that holds it or a similar id."""
    table = tables[0]
    cause = f"{table.source} has no sequence '{sequence_id}'."
    for name in candidate_id_columns(table, ()):
        if name != table.id_column and sequence_id in map(str.strip, pd.unique(table.text(name))):
            return SettingError("data.select", cause, Remedy("data.sequence", name, "to take the ids from there"))
    if not table.id_column and len(tables) == 1:
        return SettingError("data.select", f"{cause} It holds just one, as no column of ids is named.")
    suggestion = suggest_choice(sequence_id, all_ids)
    if not suggestion.endswith("?"):  # no id is similar, so list only the first few
        suggestion = suggest_choice("", all_ids[:12])
    return SettingError("data.select", f"{cause} {suggestion}")
