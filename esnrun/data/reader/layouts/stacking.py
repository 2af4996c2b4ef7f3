"""The cells of a grid's steps, stacked into one column."""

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
    """Each row is a sequence."""
    grid = replace(grid, table=_with_row_ids(grid))
    rows, columns = np.divmod(np.arange(len(grid.table) * len(grid.step_columns)), len(grid.step_columns))
    times = None
    if grid.kind in ("year", "date"):
        times = np.array([str(year_in(name) or name) for name in grid.step_columns], object)[columns]
    stacked = _stack(grid, grid.key_columns, rows, columns, times)
    return replace(stacked, label_column=grid.label_column).with_remarks(f"each row is a sequence, {_span(grid)}")


def stack_wrapped(grid: Grid, options: ReadOptions) -> FileTable:
    """One series runs on from row to row."""
    table, width = grid.table, len(grid.step_columns)
    rows, columns = np.divmod(np.arange(len(table) * width), width)
    times, kept = None, np.ones(len(rows), bool)
    if grid.months_down:
        years = np.array([year_in(name) for name in grid.step_columns])
        columns, rows = np.repeat(np.argsort(years), 12), np.tile(np.arange(12), width)
        times = np.array([f"{year}-{row + 1:02}" for year, row in zip(years[columns], rows, strict=True)], object)
    elif grid.time_columns and options.time != ("none",):
        timeline = read_timeline(table, grid.time_columns, np.zeros(len(table), int), options)
        rows = timeline.rows[rows]
        if stamps := _stamps_within(timeline, grid):
            times, kept = np.array(stamps.to_strings(), object), ~np.isnan(stamps.local)
    elif table.separator == SPACES:  # a line that ends early has no gap
        kept = np.column_stack([table.text(name) != "" for name in grid.step_columns]).ravel()

    def may_be_id(name: str) -> bool:
        words = len(table.sample(name)) > 0 and not is_numeric(table, name)
        return name not in grid.time_columns and (words or is_whole(table.leading_values(name)))

    keys = [name for name in grid.key_columns if name in (*grid.named_columns, *table.attributes) or may_be_id(name)]
    stacked = _stack(grid, keys, rows[kept], columns[kept], None if times is None else times[kept])
    way = "down each column" if grid.months_down else "from row to row"
    return stacked.with_remarks(f"one series runs on {way}, {_span(grid)}")


def without_padding(table: FileTable, options: ReadOptions) -> FileTable:
    """Empty cells before and after a sequence only fill the grid, and are no gaps."""
    others = {*table.attributes, *(table.time_columns or ())}
    empty = np.logical_and.reduce([gap_mask(table, name, options) for name in table.names if name not in others])
    if not empty.any():
        return table
    groups = sequence_ids(table, table.id_column)[0]
    given = pd.Series(~empty)
    inside = given.groupby(groups).cummax() & given[::-1].groupby(groups[::-1]).cummax()[::-1]
    if not inside.any():
        raise SettingError("data.layout", f"{table.source} holds no values but gaps.")
    lost = groups.max() + 1 - len(np.unique(groups[inside]))
    table = table.take(np.flatnonzero(inside))
    return table.with_remarks(f"skipped {pluralize(lost, 'empty sequence')}") if lost else table


def _span(grid: Grid) -> str:
    return f"from {grid.step_columns[0]} to {grid.step_columns[-1]}"


def _with_row_ids(grid: Grid) -> FileTable:
    """With the first column that tells the rows apart as its ids, or all its words together, or their numbers."""
    table = grid.table
    keys = [name for name in grid.key_columns if name not in grid.named_columns]
    words = [name for name in keys if not is_numeric(table, name) and table.cells[name].nunique() > 1]
    whole = [name for name in keys if not (table.leading_values(name) % 1 > 0).any() or not is_numeric(table, name)]
    choices = [[name] for name in whole if table.cells[name].notna().all()] + ([words] if words else [])
    ids = pd.DataFrame({name: table.strings(name).str.strip() for name in {*whole, *words}})
    best = next((names for names in choices if not ids.duplicated(names).any()), None)
    if table.id_column:
        if (again := table.cells[table.id_column].duplicated().to_numpy()).any():
            row = int(again.argmax())
            problem = f"'{table.text(table.id_column)[row]}' is the id of an earlier row too."
            remedies = [Remedy("data.sequence", ",".join(best) if best else "none", "to tell the rows apart")]
            raise SettingError("data.sequence", f"{table.locate(row, table.id_column)}: {problem}", *remedies)
        return table
    if best:
        return with_id_columns(table, best)
    name = unique_names([*table.names, "sequence"], len(table.names) + 1)[-1]
    return replace(table.with_column(name, np.arange(1, len(table) + 1).astype(str).astype(object)), id_column=name)


def _stamps_within(timeline: Timeline, grid: Grid) -> Timestamps | None:
    """The time of each cell, where the cells divide the step from row to row. NaT for the 30th of February."""
    starts, step, width = timeline.timestamps.local[:, None], timeline.step, len(grid.step_columns)
    if starts.dtype.kind != "M":
        return Timestamps((starts + step.size * np.arange(width) / width).ravel()) if step else None
    if grid.kind == "month" and month_in(grid.step_columns[0]) not in (
        1,
        None,
    ):  # is that the year it starts in, or ends?
        return None
    if grid.kind == "clock":
        clocks = parse_clocks(pd.Series([name.partition("-")[0] for name in grid.step_columns]))[0]
        days = np.cumsum(np.diff(clocks, prepend=clocks[:1]) < np.timedelta64(0, "s"))  # a last 00:00 is tomorrow's
        return Timestamps((starts + clocks + days.astype("m8[D]")).ravel())
    months = int(step.size) if step and step.unit == "month" else 0
    if grid.is_yearly and width in (4, 12):
        months = 12
    if months and months % width == 0:
        local = starts.astype("M8[M]") + np.arange(0, months, months // width).astype("m8[M]")
        return Timestamps(local.astype("M8[us]").ravel(), precision="Y" if months == 12 * width else "M")
    if months == 1 and width == 31:
        local = starts.astype("M8[M]").astype("M8[us]") + np.arange(31).astype("m8[D]")
        in_month = local.astype("M8[M]") == starts.astype("M8[M]")
        return Timestamps(np.where(in_month, local, np.datetime64("NaT", "us")).ravel())
    seconds = step.size if step and step.unit == "second" else 86_400
    if months or seconds % width:
        return None
    return Timestamps((starts + (np.arange(width) * (seconds // width)).astype("m8[s]")).ravel())


def _stack(grid: Grid, keys: list[str], rows: np.ndarray, columns: np.ndarray, times: np.ndarray | None) -> FileTable:
    """A row for each of these cells of the grid."""
    table = grid.table
    clock = "year" if grid.kind == "year" and not grid.months_down else "time"
    *_, value, clock = unique_names([*keys, DEFAULT_NAME, clock], len(keys) + 2)

    @cache
    def text(name: str) -> np.ndarray:
        if name == value:
            return np.column_stack([table.text(step) for step in grid.step_columns])[rows, columns]
        return times if name == clock and times is not None else table.text(name)[rows]

    def repeated(name: str) -> pd.Series:
        column = table.cells[name]
        column = column.astype("category") if column.dtype.kind == "O" else column  # each word is held once
        return column.iloc[rows].reset_index(drop=True)

    block = table.cells[grid.step_columns]
    numeric = all(kind.kind in "iuf" for kind in block.dtypes)
    cells = {name: repeated(name) for name in keys} | ({} if times is None else {clock: times})
    cells[value] = block.to_numpy(float, na_value=np.nan)[rows, columns] if numeric else text(value)
    unused = [name for name in grid.key_columns if name not in (*keys, *grid.time_columns) and len(table.sample(name))]
    return replace(
        table,
        cells=pd.DataFrame(cells),
        line_numbers=table.line_numbers[rows],
        text=text,
        has_header=False,
        remarks=table.remarks + ((f"left out {join_names(unused, 6)}",) if unused else ()),
        aliases={str(number): name for number, name in enumerate(table.names, 1) if name in keys},
        time_columns=() if times is None else (clock,),
        attributes=tuple(keys),
        parent=None,
        source_columns=np.array(grid.step_columns, object)[columns],
    )
