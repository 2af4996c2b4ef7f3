"""The reader's entry points, which run its stages in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.assemble import ReadResult, assemble
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.formats import Data, open_table
from esnrun.data.reader.layouts import to_column_layout
from esnrun.data.reader.roles import ReadRequest, find_roles
from esnrun.data.reader.sequences import select_sequences, split_at_restarts
from esnrun.data.reader.table import FileTable
from esnrun.data.series import NUMERIC_TARGET, TargetKind
from esnrun.errors import InputError, Remedy, SettingError


def read(
    paths: Sequence[Data],
    options: ReadOptions,
    target: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    *,
    known: Sequence[str] = (),
    tests: Sequence[Data] = (),
    follows: bool | None = None,
    target_kind: TargetKind = NUMERIC_TARGET,
    open_ended: bool | Sequence[str] = False,
    every: bool = False,
) -> ReadResult:
    """Read files, DataFrames or arrays that have the same columns into one series.

    `paths` is the training data and `tests` the test data. `follows` says whether the test file continues the training
    file; with None, the time stamps decide. `target`, `inputs` and `known` (inputs whose future is known) name columns.
    A `target` of None means the file's only series or, with `every`, all its series; () means no target. `open_ended`
    is True if a sequence's last rows may lack the targets, or lists the inputs that they may lack.
    """
    request = ReadRequest(target, inputs, known, target_kind, open_ended, every)
    tables = _open_tables(paths, "the data", options)
    if target == ():  # nothing is trained, so a split into training and test arrays has no meaning
        for table in tables:
            _check_no_test_arrays(table)
    test_tables = [table.test or table for table in _open_tables(tests, "the test data", options)]
    if not test_tables:
        test_tables = [table.test for table in tables if table.test]

    arranged = [_arrange_table(table, options, request) for table in (*tables, *test_tables)]
    selected = select_sequences(arranged, options.select)
    training = [table for table in selected[: len(paths)] if table]
    testing = [table for table in selected[len(paths) :] if table]
    if not training or (test_tables and not testing):
        part = "test" if training else "training"
        raise SettingError("data.select", f"none of these sequences is in the {part} data.")

    files = []
    for table in (*training, *testing):
        roles = find_roles(table, options, request)
        files.append((table, roles))
        # Later files must have the columns that were chosen in the first.
        request = replace(request, target=roles.targets, inputs=roles.inputs)
    return assemble(files, options, len(testing), follows)


def read_each(
    data: Data,
    options: ReadOptions,
    targets: Sequence[str] | None = None,
    *,
    known: Sequence[str] = (),
    open_ended: bool = False,
    every: bool = False,
) -> dict[tuple[str, str], ReadResult | InputError]:
    """Read each series of one file separately, and return the results by (sequence id, column name).

    An error in one series becomes its result, and does not affect the others. An error in the whole file is raised.
    Each series starts at its first value. Without `targets`, the file's only column of values is read or, with `every`,
    all of them. `known` names inputs whose future is known, and with `open_ended` a series may end before they do.
    """
    request = ReadRequest(targets, None, known, NUMERIC_TARGET, open_ended, every)
    opened = open_table(data, options)
    _check_no_test_arrays(opened)
    (table,) = filter(None, select_sequences([_arrange_table(opened, options, request)], options.select))
    file_roles = replace(find_roles(table, options, request), late_start=True)
    groups, ids = sequence_ids(table, table.id_column)
    rows_by_sequence = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])

    results: dict[tuple[str, str], ReadResult | InputError] = {}
    for sequence_id, rows in zip(ids, rows_by_sequence, strict=True):
        sequence = table.take(rows) if len(ids) > 1 else table
        for target in file_roles.targets:
            may_end_early = (target,) if open_ended else ()
            roles = replace(file_roles, targets=(target,), inputs=(target, *file_roles.known), open_ended=may_end_early)
            try:
                results[sequence_id, target] = assemble([(sequence, roles)], options)
            except InputError as error:
                results[sequence_id, target] = error
    return results


def find_label(data: Data, options: ReadOptions) -> str | None:
    """Return the column that the file's format or layout marks as each sequence's label.

    Return None if there is no such column, or if all sequences have the same label.
    """
    table = to_column_layout(open_table(data, options), options, (), TargetKind(classes=True, per_sequence=True))
    if table.label_column and table.cells[table.label_column].nunique() > 1:
        return table.label_column
    return None


def _open_tables(sources: Sequence[Data], name: str, options: ReadOptions) -> list[FileTable]:
    """Open each file, DataFrame or array as a table. `name` is what messages call data that has no path."""
    if len(sources) == 1:
        return [open_table(sources[0], options, name)]
    return [open_table(data, options, f"item {number} of {name}") for number, data in enumerate(sources)]


def _check_no_test_arrays(table: FileTable) -> None:
    """Raise a SettingError that asks for a choice if the file holds both training and test arrays."""
    if table.test:
        raise SettingError(
            "data.sheet",
            f"{table.source} holds both training and test arrays, and this command reads one of them.",
            Remedy("data.sheet", table.test.array_name, "for the test data"),
            Remedy("data.sheet", table.array_name, "for the training data"),
        )


def _arrange_table(table: FileTable, options: ReadOptions, request: ReadRequest) -> FileTable:
    """Return the table with each series running down a column, and its rows assigned to sequences."""
    named_columns = request.names
    if options.weights:
        named_columns = [*named_columns, options.weights]
    table = to_column_layout(table, options, named_columns, request.target_kind)
    return split_at_restarts(table, options, named_columns)
