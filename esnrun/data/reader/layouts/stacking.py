"""Stacking the step columns of a grid into one column of values, for the `rows` and `wrapped` layouts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.cells import month_in, year_in
from esnrun.data.reader.columns.kinds import is_numeric, is_whole
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.columns.numbers import gap_mask
from esnrun.data.reader.formats.separator import SPACES
from esnrun.data.reader.layouts.grid import Grid
from esnrun.data.reader.sequences import with_id_columns
from esnrun.data.reader.table import DEFAULT_NAME, FileTable, unique_names
from esnrun.data.reader.times.dates import parse_clocks
from esnrun.data.reader.times.timeline import Timeline, read_timeline
from esnrun.data.timestamps import Timestamps
from esnrun.errors import Remedy, SettingError
from esnrun.text import join_names, pluralize


def stack_rows(grid: Grid) -> FileTable:
    """Reshape a wide table in which each row is a sequence into a long one, with a sequence id and a value per row."""
    grid = replace(grid, table=_with_row_ids(grid))
    width = len(grid.step_columns)
    rows, columns = np.divmod(np.arange(len(grid.table) * width), width)
    times = None
    if grid.kind in ("year", "date"):
        times = np.array([str(year_in(name) or name) for name in grid.step_columns], object)[columns]
    stacked = replace(_stack_cells(grid, grid.key_columns, rows, columns, times), label_column=grid.label_column)
    return stacked.with_remarks(f"each row is a sequence, {_describe_steps(grid)}")


def stack_wrapped(grid: Grid, options: ReadOptions) -> FileTable:
    """Reshape a wide table whose cells form one series, row after row, into a long one with one value per row.

    A table with a row for each month and a column for each year is read column after column instead.
    """
    table = grid.table
    width = len(grid.step_columns)
    rows, columns = np.divmod(np.arange(len(table) * width), width)
    times = None
    kept = np.ones(len(rows), bool)
    if grid.rows_are_months:
        years = np.array([year_in(name) for name in grid.step_columns])
        columns = np.repeat(np.argsort(years), 12)
        rows = np.tile(np.arange(12), width)
        times = np.array([f"{year}-{row + 1:02}" for year, row in zip(years[columns], rows, strict=True)], object)
    elif grid.time_columns and options.time != ("none",):
        timeline = read_timeline(table, grid.time_columns, np.zeros(len(table), int), options)
        rows = timeline.rows[rows]
        if timestamps := _cell_timestamps(timeline, grid):
            kept = ~np.isnan(timestamps.local)
            times = np.array(timestamps.to_strings(), object)[kept]
    elif table.separator == SPACES:  # a line that ends early has no gap
        kept = np.column_stack([table.text(name) != "" for name in grid.step_columns]).ravel()

    required = (*grid.named_columns, *table.attributes)
    keys = [name for name in grid.key_columns if name in required or _may_be_id(grid, name)]
    stacked = _stack_cells(grid, keys, rows[kept], columns[kept], times)
    direction = "down each column" if grid.rows_are_months else "from row to row"
    return stacked.with_remarks(f"one series runs on {direction}, {_describe_steps(grid)}")


def _may_be_id(grid: Grid, name: str) -> bool:
    """Return whether a wide table's column could be sequence ids: it is not the time, and is text or whole numbers."""
    if name in grid.time_columns:
        return False
    holds_text = len(grid.table.sample(name)) > 0 and not is_numeric(grid.table, name)
    return holds_text or is_whole(grid.table.leading_values(name))


def without_padding(table: FileTable, options: ReadOptions) -> FileTable:
    """Return the table without the empty rows before and after each sequence, which pad sequences to one length."""
    is_empty = np.logical_and.reduce([gap_mask(table, name, options) for name in table.value_columns])
    if not is_empty.any():
        return table
    groups, _ = sequence_ids(table, table.id_column)
    has_value = pd.Series(~is_empty)
    from_first_value = has_value.groupby(groups).cummax()
    until_last_value = has_value[::-1].groupby(groups[::-1]).cummax()[::-1]
    kept = from_first_value & until_last_value
    if not kept.any():
        raise SettingError("data.layout", f"{table.source} holds no values but gaps.")
    empty_sequences = groups.max() + 1 - len(np.unique(groups[kept]))
    table = table.take(np.flatnonzero(kept))
    if empty_sequences:
        return table.with_remarks(f"skipped {pluralize(empty_sequences, 'empty sequence')}")
    return table


def _describe_steps(grid: Grid) -> str:
    """Return the names of a wide table's first and last time steps, as in "from Jan to Dec", for a message."""
    return f"from {grid.step_columns[0]} to {grid.step_columns[-1]}"


def _with_row_ids(grid: Grid) -> FileTable:
    """Return a wide table with a unique id for each row: the user's id column, a detected one, or a row number.

    Raise a SettingError if the user's ids repeat.
    """
    table = grid.table
    unique_key = _find_unique_key(grid)
    if table.id_column:
        is_repeat = table.cells[table.id_column].duplicated().to_numpy()
        if is_repeat.any():
            row = int(is_repeat.argmax())
            cause = f"'{table.text(table.id_column)[row]}' is the id of an earlier row too."
            remedy = Remedy("data.sequence", ",".join(unique_key or ["none"]), "to tell the rows apart")
            raise SettingError("data.sequence", f"{table.locate(row, table.id_column)}: {cause}", remedy)
        return table
    if unique_key:
        return with_id_columns(table, unique_key)
    name = table.unused_name("sequence")
    row_numbers = np.arange(1, len(table) + 1).astype(str).astype(object)
    return replace(table.with_column(name, row_numbers), id_column=name)


def _find_unique_key(grid: Grid) -> list[str] | None:
    """Return the columns that tell the rows of a wide table apart, or None if none do.

    That is the first column of text or whole numbers that differs in every row, or else all text columns together. Time
    steps and the columns that the user names do not count.
    """
    table = grid.table
    keys = [name for name in grid.key_columns if name not in grid.named_columns]
    text_columns = [name for name in keys if not is_numeric(table, name) and table.cells[name].nunique() > 1]
    discrete = [name for name in keys if not (table.leading_values(name) % 1 > 0).any() or not is_numeric(table, name)]
    candidates = [[name] for name in discrete if table.cells[name].notna().all()]
    if text_columns:
        candidates.append(text_columns)
    texts = pd.DataFrame({name: table.strings(name).str.strip() for name in discrete})
    return next((names for names in candidates if not texts.duplicated(names).any()), None)


def _cell_timestamps(timeline: Timeline, grid: Grid) -> Timestamps | None:
    """Return the time of each cell in a wide table of one series, by dividing each row's period among its cells.

    `timeline` gives the time at which each row starts. Return None if the period does not divide evenly. A day that
    does not exist, such as 30 February, is NaT.
    """
    row_starts = timeline.timestamps.local[:, None]
    step = timeline.step
    width = len(grid.step_columns)
    if row_starts.dtype.kind != "M":
        return Timestamps((row_starts + step.size * np.arange(width) / width).ravel()) if step else None
    if grid.kind == "month" and month_in(grid.step_columns[0]) not in (1, None):
        return None  # a row that starts in July may be named after either of its years
    if grid.kind == "clock":
        clocks, _ = parse_clocks(pd.Series([name.partition("-")[0] for name in grid.step_columns]))
        days = np.cumsum(np.diff(clocks, prepend=clocks[:1]) < np.timedelta64(0, "s"))  # a last 00:00 is tomorrow's
        return Timestamps((row_starts + clocks + days.astype("m8[D]")).ravel())

    months_per_row = int(step.size) if step and step.unit == "month" else 0
    if grid.is_yearly and width in (4, 12):
        months_per_row = 12
    if months_per_row:
        return _divide_months(row_starts.astype("M8[M]"), months_per_row, width)
    seconds_per_row = step.size if step and step.unit == "second" else 86_400
    if seconds_per_row % width:
        return None
    return Timestamps((row_starts + (np.arange(width) * (seconds_per_row // width)).astype("m8[s]")).ravel())


def _divide_months(row_months: np.ndarray, months_per_row: int, width: int) -> Timestamps | None:
    """Return the time of each cell in rows of `width` cells that start at `row_months` and span `months_per_row`.

    Each cell must be a whole number of months, or one of the 31 days of a month. Otherwise return None.
    """
    if months_per_row % width == 0:
        months_per_cell = months_per_row // width
        months = row_months + np.arange(0, months_per_row, months_per_cell).astype("m8[M]")
        return Timestamps(months.astype("M8[us]").ravel(), precision="Y" if months_per_cell == 12 else "M")
    if months_per_row == 1 and width == 31:
        days = row_months.astype("M8[us]") + np.arange(31).astype("m8[D]")
        exists = days.astype("M8[M]") == row_months
        return Timestamps(np.where(exists, days, np.datetime64("NaT", "us")).ravel())
    return None


def _stack_cells(
    grid: Grid, keys: list[str], rows: np.ndarray, columns: np.ndarray, times: np.ndarray | None
) -> FileTable:
    """Return a long table with one row for each cell (rows[i], columns[i]) among a wide table's time steps.

    A row holds the cell's value, its time from `times` if given, and a copy of the `keys` columns, such as an id.
    """
    table = grid.table
    time_name = "year" if grid.kind == "year" and not grid.rows_are_months else "time"
    value_name, time_name = unique_names([*keys, DEFAULT_NAME, time_name], len(keys) + 2)[-2:]

    @cache
    def text(name: str) -> np.ndarray:
        if name == value_name:
            return np.column_stack([table.text(step) for step in grid.step_columns])[rows, columns]
        if name == time_name and times is not None:
            return times
        return table.text(name)[rows]

    cells = {}
    for name in keys:
        column = table.cells[name]
        if column.dtype.kind == "O":  # as a category, each text is stored once
            column = column.astype("category")
        cells[name] = column.iloc[rows].reset_index(drop=True)
    if times is not None:
        cells[time_name] = times
    steps = table.cells[grid.step_columns]
    if all(dtype.kind in "iuf" for dtype in steps.dtypes):
        cells[value_name] = steps.to_numpy(float, na_value=np.nan)[rows, columns]
    else:
        cells[value_name] = text(value_name)

    remarks = table.remarks
    unused = [name for name in grid.key_columns if name not in (*keys, *grid.time_columns) and len(table.sample(name))]
    if unused:
        remarks += (f"left out {join_names(unused, 6)}",)
    return replace(
        table,
        cells=pd.DataFrame(cells),
        line_numbers=table.line_numbers[rows],
        text=text,
        has_header=False,
        remarks=remarks,
        aliases={str(number): name for number, name in enumerate(table.names, 1) if name in keys},
        time_columns=() if times is None else (time_name,),
        attributes=tuple(keys),
        parent=None,
        source_columns=np.array(grid.step_columns, object)[columns],
    )
