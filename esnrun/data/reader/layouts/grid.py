"""Dividing a table's columns into those that would be time steps if its series ran along the rows, and the rest."""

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
    """A table seen as a block of step columns, beside key columns that describe each row."""

    table: FileTable
    headings: Headings | None
    step_columns: list[str]
    """The columns that would be consecutive time steps."""
    time_columns: tuple[str, ...]
    """The columns that hold the time of a row."""
    label_column: str | None
    """A column of classes, like the first in a file of the UCR archive."""
    named_columns: list[str]
    """The columns that the user names."""

    @property
    def key_columns(self) -> list[str]:
        """The columns that describe a whole row, such as its id, label or year, rather than being its time steps."""
        steps = set(self.step_columns)
        return [name for name in self.table.names if name not in steps]

    @property
    def kind(self) -> str | None:
        """What the columns that may be time steps are named after, such as `month`, `year` or a running `number`.

        A table without a header gives `number`, and one with ordinary column names gives None.
        """
        if self.headings:
            return self.headings.kind
        return None if self.table.has_header else "number"

    @property
    def is_yearly(self) -> bool:
        """Whether the time of each row is just a year."""
        return list(calendar_parts(self.table, self.time_columns)) == ["year"]

    @cached_property
    def rows_are_months(self) -> bool:
        """Whether the rows are January to December, with a column for each year."""
        if self.kind != "year" or len(self.table) != 12 or not self.key_columns:
            return False
        cells = [cell.strip() for cell in self.table.text(self.key_columns[0])]
        months = [int(cell) if cell.isdecimal() and self.time_columns else month_in(cell) for cell in cells]
        return months == list(range(1, 13))


def find_grid(table: FileTable, options: ReadOptions, named_columns: list[str]) -> Grid:
    """Divide a table's columns into those that would be time steps if time ran along its rows, and the others.

    Among the others, find those with each row's time and its class label. The `named_columns` are those that the user
    names, and are never time steps.
    """
    headings = find_headings(table.names) if table.has_header else None
    headings_are_times = headings is not None and headings.kind != "number"
    taken = {*named_columns, *table.attributes}
    not_time = taken | set(table.names[8:])  # a row's time stands before its steps
    if headings and (headings_are_times or len(table.names) > len(headings.names)):
        not_time |= set(headings.names)
    if options.time and not all(map(table.lookup, options.time)):  # it may name the column that stacking makes
        options = options.model_copy(update={"time": None})
    time_columns = find_time_columns(table, options, not_time)
    taken |= set(time_columns)

    candidates = [name for name in (headings.names if headings else table.names) if name not in taken]
    if headings_are_times:
        return Grid(table, headings, candidates, time_columns, None, named_columns)
    steps = _numeric_step_columns(table, candidates, has_time=bool(time_columns))
    not_label = {*steps, *time_columns, table.id_column}
    labels = [name for name in table.names if name not in not_label and _may_hold_classes(table, name)]
    label_column = labels[0] if len(labels) == 1 else None
    return Grid(table, headings, steps, time_columns, label_column, named_columns)


def _numeric_step_columns(table: FileTable, candidates: list[str], has_time: bool) -> list[str]:
    """Return the numeric `candidates` that could be the consecutive time steps of a row.

    Labels, row numbers and annual totals at either end are left out. `has_time` says whether another column gives each
    row's time, such as its year.
    """
    steps = [name for name in candidates if is_numeric(table, name) or _is_numeric_or_empty(table, name)]
    steps = [name for name in steps if not named_as_id(name)]
    while steps and not len(table.sample(steps[-1])):  # a separator at the end of each line
        steps.pop()
    while len(steps) > 3 and _differs_from_steps(table, steps[0], steps[1], steps[2]):
        steps.pop(0)
    if len(steps) <= 3:
        return steps
    if _differs_from_steps(table, steps[-1], steps[-2], steps[-3]) or (
        has_time and _ends_in_annual_total(table, steps)
    ):
        steps.pop()
    return steps


def _is_numeric_or_empty(table: FileTable, name: str) -> bool:
    """Return whether a column has a numeric dtype or holds nothing but gaps."""
    return table.cells[name].dtype.kind in "iuf" or not len(table.sample(name))


def _may_hold_classes(table: FileTable, name: str) -> bool:
    """Return whether a column could be class labels: some value repeats, and it is not named like an id."""
    sample = table.sample(name)
    return sample.nunique() < len(sample) and not named_as_id(name)


def _differs_from_steps(table: FileTable, name: str, neighbour: str, next_neighbour: str) -> bool:
    """Return whether a column at the edge of the numbers is a class or a row number rather than a time step.

    It must be whole numbers that are unlike the two columns beside it: a distant constant, whole beside fractions,
    counting the rows, or with far fewer distinct values.
    """
    values, near, far = map(table.leading_values, (name, neighbour, next_neighbour))
    if len(values) < 3 or not is_whole(values) or np.isnan(near + far).all():
        return False
    distinct_count = len(np.unique(values))
    if distinct_count == 1:  # every sequence may start from one value
        return bool(np.nanmedian(abs(values - near)) > 4 * np.nanmedian(abs(near - far)))
    if np.mean(np.append(near, far) % 1 > 0) > 0.5:
        return True
    counts_rows = (np.diff(values) == 1).all() and not (np.diff(near) == 1).all()
    return bool(counts_rows) or 3 * distinct_count <= len(np.unique(near))


def _ends_in_annual_total(table: FileTable, steps: list[str]) -> bool:
    """Return whether `steps` names thirteen columns, and in most rows the last is the mean or sum of the others."""
    if len(steps) != 13:
        return False
    values = np.column_stack([table.leading_values(name) for name in steps])
    values = values[~np.isnan(values).any(axis=1)]
    months = values[:, :12]
    last = values[:, 12]
    tolerance = 0.1 * months.std(axis=1)
    summaries = (months.mean(axis=1), months.sum(axis=1))
    return any(2 * np.sum(abs(last - summary) <= tolerance) > len(last) for summary in summaries)
