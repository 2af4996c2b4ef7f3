"""A table seen as a grid: the columns that would be steps if its series ran along the rows, and the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.cells import month_in
from esnrun.data.reader.columns.kinds import is_numeric, is_whole, named_as_id
from esnrun.data.reader.layouts.headings import Headings, find_headings
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.calendar import calendar_parts
from esnrun.data.reader.times.detection import find_time_columns


@dataclass(frozen=True, eq=False)
class Grid:
    table: FileTable
    headings: Headings | None
    step_columns: list[str]
    time_columns: tuple[str, ...]
    """The columns that tell the time of a row."""
    label_column: str | None
    """A column of classes, as the files of the UCR archive have first."""
    named_columns: list[str]
    """The columns that the settings name."""

    @property
    def key_columns(self) -> list[str]:
        """The columns that describe a row."""
        steps = set(self.step_columns)
        return [name for name in self.table.names if name not in steps]

    @property
    def kind(self) -> str | None:
        """What the steps are named for; `number` without a header."""
        if self.headings:
            return self.headings.kind
        return None if self.table.has_header else "number"

    @property
    def is_yearly(self) -> bool:
        return list(calendar_parts(self.table, self.time_columns)) == ["year"]

    @cached_property
    def months_down(self) -> bool:
        """Whether the rows are January to December, under a column for each year."""
        if self.kind != "year" or len(self.table) != 12 or not self.key_columns:
            return False
        months = [cell.strip() for cell in self.table.text(self.key_columns[0])]
        numbers = [int(cell) if cell.isdecimal() and self.time_columns else month_in(cell) for cell in months]
        return numbers == list(range(1, 13))


def find_grid(table: FileTable, options: ReadOptions, named: list[str]) -> Grid:
    headings = find_headings(table.names) if table.has_header else None
    taken = {*named, *table.attributes}
    timed = headings is not None and headings.kind != "number"
    aside = set(headings.names) if headings and (timed or len(table.names) > len(headings.names)) else set()
    if options.time and not all(map(table.lookup, options.time)):  # it may name the column that stacking makes
        options = options.model_copy(update={"time": None})
    # Headed or not, times stand before the steps.
    time = find_time_columns(table, options, taken | aside | set(table.names[8:]))
    taken |= set(time)
    if headings and timed:
        return Grid(table, headings, [name for name in headings.names if name not in taken], time, None, named)

    free = [name for name in (headings.names if headings else table.names) if name not in taken]
    steps = [name for name in free if (is_numeric(table, name) or _is_empty(table, name)) and not named_as_id(name)]
    while steps and not len(table.sample(steps[-1])):  # a separator at the end of each line
        steps.pop()
    while len(steps) > 3 and _stands_apart(table, *steps[:3]):
        steps.pop(0)
    if len(steps) > 3 and (_stands_apart(table, *steps[:-4:-1]) or (time and _sums_up_a_year(table, steps))):
        steps.pop()
    outside = {*steps, *time, table.id_column}
    classes = [name for name in table.names if name not in outside and _holds_classes(table, name)]
    return Grid(table, headings, steps, time, classes[0] if len(classes) == 1 else None, named)


def _is_empty(table: FileTable, name: str) -> bool:
    return table.cells[name].dtype.kind in "iuf" or not len(table.sample(name))


def _holds_classes(table: FileTable, name: str) -> bool:
    sample = table.sample(name)
    return sample.nunique() < len(sample) and not named_as_id(name)


def _stands_apart(table: FileTable, name: str, neighbour: str, further: str) -> bool:
    """Whether a column at the edge of the numbers is a class or a row's number, and no step."""
    values, beside, beyond = (table.leading_values(each) for each in (name, neighbour, further))
    if len(values) < 3 or not is_whole(values) or np.isnan(beside + beyond).all():
        return False
    kinds = len(np.unique(values))
    if kinds == 1:  # every sequence may start from one value
        return bool(np.nanmedian(abs(values - beside)) > 4 * np.nanmedian(abs(beside - beyond)))
    if np.mean(np.append(beside, beyond) % 1 > 0) > 0.5:
        return True
    counts = (np.diff(values) == 1).all() and not (np.diff(beside) == 1).all()
    return bool(counts) or 3 * kinds <= len(np.unique(beside))


def _sums_up_a_year(table: FileTable, steps: list[str]) -> bool:
    """Whether a thirteenth column is the mean or the sum of twelve months."""
    if len(steps) != 13:
        return False
    block = np.column_stack([table.leading_values(name) for name in steps])
    block = block[~np.isnan(block).any(axis=1)]
    months, last = block[:, :12], block[:, 12]
    summaries = (months.mean(axis=1), months.sum(axis=1))
    return any(2 * np.sum(abs(last - summary) <= 0.1 * months.std(axis=1)) > len(last) for summary in summaries)
