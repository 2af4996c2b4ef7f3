"""The cells of a grid's steps, stacked into one column."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.cells import month_in, year_in
from esnrun.data.reader.columns.kinds import is_numeric, is_whole
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.columns.numbers import gap_cells
from esnrun.data.reader.formats.separator import SPACES
from esnrun.data.reader.layouts.grid import Grid
from esnrun.data.reader.sequences import joined
from esnrun.data.reader.table import VALUE, FileTable, column_names
from esnrun.data.reader.times.dates import parse_clocks
from esnrun.data.reader.times.timeline import Timeline, read_timeline
from esnrun.data.timestamps import Timestamps
from esnrun.errors import Remedy, SettingError
from esnrun.text import join_names, pluralize


def as_rows(grid: Grid) -> FileTable:
    """Each row is a sequence."""
    grid = replace(grid, table=_with_row_ids(grid))
    rows, columns = np.divmod(np.arange(len(grid.table) * len(grid.steps)), len(grid.steps))
    times = None
    if grid.kind in ("year", "date"):
        times = np.array([str(year_in(name) or name) for name in grid.steps], object)[columns]
    stacked = _stack(grid, grid.keys, rows, columns, times)
    return replace(stacked, label=grid.label).remarking(f"each row is a sequence, {_span(grid)}")


def as_wrapped(grid: Grid, hints: ReadOptions) -> FileTable:
    """One series runs on from row to row."""
    table, width = grid.table, len(grid.steps)
    rows, columns = np.divmod(np.arange(len(table) * width), width)
    times, kept = None, np.ones(len(rows), bool)
    if grid.months_down:
        years = np.array([year_in(name) for name in grid.steps])
        columns, rows = np.repeat(np.argsort(years), 12), np.tile(np.arange(12), width)
        times = np.array([f"{year}-{row + 1:02}" for year, row in zip(years[columns], rows, strict=True)], object)
    elif grid.time and hints.time != ("none",):
        timeline = read_timeline(table, grid.time, np.zeros(len(table), int), hints)
        rows = timeline.rows[rows]
        if stamps := _stamps_within(timeline, grid):
            times, kept = np.array(stamps.to_strings(), object), ~np.isnan(stamps.local)
    elif table.separator == SPACES:  # a line that ends early has no gap
        kept = np.column_stack([table.text(name) != "" for name in grid.steps]).ravel()

    def may_be_id(name: str) -> bool:
        words = len(table.sample(name)) > 0 and not is_numeric(table, name)
        return name not in grid.time and (words or is_whole(table.opening(name)))

    keys = [name for name in grid.keys if name in (*grid.named, *table.attributes) or may_be_id(name)]
    stacked = _stack(grid, keys, rows[kept], columns[kept], None if times is None else times[kept])
    way = "down each column" if grid.months_down else "from row to row"
    return stacked.remarking(f"one series runs on {way}, {_span(grid)}")


def without_padding(table: FileTable, hints: ReadOptions) -> FileTable:
    """Empty cells before and after a sequence only fill the grid, and are no gaps."""
    others = {*table.attributes, *(table.time or ())}
    empty = np.logical_and.reduce([gap_cells(table, name, hints) for name in table.names if name not in others])
    if not empty.any():
        return table
    groups = sequence_ids(table, table.sequence)[0]
    given = pd.Series(~empty)
    inside = given.groupby(groups).cummax() & given[::-1].groupby(groups[::-1]).cummax()[::-1]
    if not inside.any():
        raise SettingError("data.layout", f"{table.source} holds no values but gaps.")
    lost = groups.max() + 1 - len(np.unique(groups[inside]))
    table = table.take(np.flatnonzero(inside))
    return table.remarking(f"skipped {pluralize(lost, 'empty sequence')}") if lost else table


def _span(grid: Grid) -> str:
    return f"from {grid.steps[0]} to {grid.steps[-1]}"


def _with_row_ids(grid: Grid) -> FileTable:
    """With the first column that tells the rows apart as its ids, or all its words together, or their numbers."""
    table = grid.table
    keys = [name for name in grid.keys if name not in grid.named]
    words = [name for name in keys if not is_numeric(table, name) and table.cells[name].nunique() > 1]
    whole = [name for name in keys if not (table.opening(name) % 1 > 0).any() or not is_numeric(table, name)]
    choices = [[name] for name in whole if table.cells[name].notna().all()] + ([words] if words else [])
    ids = pd.DataFrame({name: table.strings(name).str.strip() for name in {*whole, *words}})
    best = next((names for names in choices if not ids.duplicated(names).any()), None)
    if table.sequence:
        if (again := table.cells[table.sequence].duplicated().to_numpy()).any():
            row = int(again.argmax())
            problem = f"'{table.text(table.sequence)[row]}' is the id of an earlier row too."
            remedies = [Remedy("data.sequence", ",".join(best) if best else "none", "to tell the rows apart")]
            raise SettingError("data.sequence", f"{table.place(row, table.sequence)}: {problem}", *remedies)
        return table
    if best:
        return joined(table, best)
    name = column_names([*table.names, "sequence"], len(table.names) + 1)[-1]
    return replace(table.adding(name, np.arange(1, len(table) + 1).astype(str).astype(object)), sequence=name)


def _stamps_within(timeline: Timeline, grid: Grid) -> Timestamps | None:
    """The time of each cell, where the cells divide the step from row to row. NaT for the 30th of February."""
    starts, step, width = timeline.stamps.local[:, None], timeline.step, len(grid.steps)
    if starts.dtype.kind != "M":
        return Timestamps((starts + step.size * np.arange(width) / width).ravel()) if step else None
    if grid.kind == "month" and month_in(grid.steps[0]) not in (1, None):  # is that the year it starts in, or ends?
        return None
    if grid.kind == "clock":
        clocks = parse_clocks(pd.Series([name.partition("-")[0] for name in grid.steps]))[0]
        days = np.cumsum(np.diff(clocks, prepend=clocks[:1]) < np.timedelta64(0, "s"))  # a last 00:00 is tomorrow's
        return Timestamps((starts + clocks + days.astype("m8[D]")).ravel())
    months = int(step.size) if step and step.unit == "month" else 0
    if grid.yearly and width in (4, 12):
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
    *_, value, clock = column_names([*keys, VALUE, clock], len(keys) + 2)

    @cache
    def text(name: str) -> np.ndarray:
        if name == value:
            return np.column_stack([table.text(step) for step in grid.steps])[rows, columns]
        return times if name == clock and times is not None else table.text(name)[rows]

    def repeated(name: str) -> pd.Series:
        column = table.cells[name]
        column = column.astype("category") if column.dtype.kind == "O" else column  # each word is held once
        return column.iloc[rows].reset_index(drop=True)

    block = table.cells[grid.steps]
    numeric = all(kind.kind in "iuf" for kind in block.dtypes)
    cells = {name: repeated(name) for name in keys} | ({} if times is None else {clock: times})
    cells[value] = block.to_numpy(float, na_value=np.nan)[rows, columns] if numeric else text(value)
    unused = [name for name in grid.keys if name not in (*keys, *grid.time) and len(table.sample(name))]
    return replace(
        table,
        cells=pd.DataFrame(cells),
        lines=table.lines[rows],
        text=text,
        headed=False,
        remarks=table.remarks + ((f"left out {join_names(unused, 6)}",) if unused else ()),
        aliases={str(number): name for number, name in enumerate(table.names, 1) if name in keys},
        time=() if times is None else (clock,),
        attributes=tuple(keys),
        part_of=None,
        origins=np.array(grid.steps, object)[columns],
    )
