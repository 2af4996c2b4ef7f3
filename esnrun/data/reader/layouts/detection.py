"""Choosing a table's layout: the one that it shows beyond doubt, and the ones worth suggesting to the user."""

from collections.abc import Iterable

from esnrun.data.reader.columns.kinds import is_numeric
from esnrun.data.reader.formats.separator import SPACES
from esnrun.data.reader.layouts.grid import Grid
from esnrun.data.reader.layouts.statistics import GridStatistics, grid_statistics
from esnrun.data.series import TargetKind
from esnrun.errors import Remedy

_PURPOSES = {"rows": "if each row is a sequence", "wrapped": "if one series runs on from row to row"}
_MIN_SEQUENCE_STEPS = 8  # a row with fewer numbers is more likely a set of variables


def evident_layout(grid: Grid, target_kind: TargetKind) -> str:
    """Return which way time runs in `grid`, a wide table whose columns may be time steps, without asking the user.

    The result is `columns` (down each column), unless the column names or the values prove `rows` (each row is a
    sequence) or `wrapped` (one series continues from row to row).
    """
    table = grid.table
    width = len(grid.step_columns)
    if width < 3 or grid.kind is None:
        return "columns"
    if grid.kind in ("year", "date"):
        if target_kind.per_sequence:
            return "rows"
        if grid.rows_are_months:
            return "wrapped"
        return "columns" if grid.time_columns else "rows"
    if target_kind.per_sequence:
        return "rows" if _rows_are_labelled_sequences(grid) else "columns"
    if grid.kind != "number":  # months, quarters, days or times of day
        is_calendar = grid.time_columns or (grid.kind == "month" and not grid.key_columns)
        return "wrapped" if is_calendar else "columns"
    if len(table) == 1 and not grid.key_columns:
        return "wrapped"
    has_no_real_names = not table.has_header or grid.step_columns[0].isdecimal()
    if width == 12 and has_no_real_names and grid.is_yearly and _looks_wrapped(grid, grid_statistics(grid)):
        return "wrapped"
    return "columns"


def _rows_are_labelled_sequences(grid: Grid) -> bool:
    """Return whether each row of a wide table is a whole sequence with a label, as in the UCR archive.

    A row needs at least eight time steps, and every column besides those and the label must identify the row.
    """
    cells = grid.table.cells
    labels = [name for name in (*grid.named_columns, grid.label_column) if name and cells[name].nunique() > 1]
    if not labels or len(grid.step_columns) < _MIN_SEQUENCE_STEPS:
        return False
    if any(name not in labels and not cells[name].is_unique for name in grid.key_columns):
        return False
    return _runs_along_rows(grid, grid_statistics(grid))


def likely_layouts(grid: Grid) -> list[str]:
    """Return the ways in which time may run in a wide table, the likeliest first, judged by its names and values.

    They are `columns` (down each column), `rows` (each row is a sequence) and `wrapped` (one series continues from row
    to row).
    """
    width = len(grid.step_columns)
    if width < 2:
        return ["columns"]
    if grid.kind == "number":
        return _likely_layouts_by_values(grid)
    if grid.kind is None:  # between spaces, the names may be the words of a title
        may_be_title = grid.table.separator == SPACES and not grid.key_columns and width > 3
        if may_be_title and _looks_wrapped(grid, grid_statistics(grid)):
            return ["wrapped", "columns"]
        return ["columns"]
    if grid.time_columns:
        return ["columns", "rows"]
    return ["rows", "wrapped", "columns"] if _rows_have_names(grid) else ["wrapped", "rows", "columns"]


def _likely_layouts_by_values(grid: Grid) -> list[str]:
    """Return the likely values of `data.layout`, the likeliest first, for a table with unnamed or numbered columns."""
    statistics = grid_statistics(grid)
    width = len(grid.step_columns)
    is_wide = width > 3
    looks_wrapped = _looks_wrapped(grid, statistics)
    has_names = _rows_have_names(grid)
    may_be_months = width == 12 and not statistics.columns_drift and not grid.label_column and not has_names
    if grid.time_columns:
        if (may_be_months and grid.is_yearly) or (is_wide and statistics.smooth_along_rows and looks_wrapped):
            return ["wrapped", "columns"]
        return ["columns", "wrapped"] if is_wide else ["columns"]

    along_rows = is_wide and _runs_along_rows(grid, statistics)
    if along_rows and (grid.label_column or has_names):
        return ["rows", "columns"]
    if has_names and width >= _MIN_SEQUENCE_STEPS and not statistics.smooth_down_columns:
        return ["rows", "columns"]
    if looks_wrapped or (may_be_months and statistics.smooth_down_columns and statistics.rows_connect):
        return ["wrapped", "rows", "columns"] if along_rows else ["wrapped", "columns"]
    if along_rows and (not statistics.smooth_down_columns or width > len(grid.table)):
        return ["rows", "wrapped", "columns"]
    return ["columns", "wrapped", "rows"] if is_wide else ["columns"]


def layout_remedies(layouts: Iterable[str]) -> list[Remedy]:
    """Return a suggestion, for a message, to set `data.layout` to each of the layouts but the default, `columns`."""
    return [Remedy("data.layout", layout, _PURPOSES[layout]) for layout in layouts if layout != "columns"]


def _rows_have_names(grid: Grid) -> bool:
    """Return whether a text column names the rows of a wide table. Text such as 1990/91 is a time, not a name."""
    samples = (grid.table.sample(name) for name in grid.key_columns if not is_numeric(grid.table, name))
    return any(sample.nunique() > 1 and not str(sample.iloc[0])[0].isdigit() for sample in samples)


def _runs_along_rows(grid: Grid, statistics: GridStatistics) -> bool:
    """Return whether time seems to run along a table's rows: they are smooth, or it is wider than it is tall."""
    return statistics.smooth_along_rows or len(grid.step_columns) > len(grid.table)


def _looks_wrapped(grid: Grid, statistics: GridStatistics) -> bool:
    """Return whether a wide table seems to be one series that continues from the end of each row to the next row.

    Each row must end near the start of the next, and the columns must not drift apart. Further, the rows must be smooth
    or seasonal, or the last one short, or the columns indistinguishable from each other.
    """
    if not statistics.rows_connect or statistics.columns_drift:
        return False
    if statistics.smooth_along_rows or statistics.seasonal_in_rows or statistics.last_row_short:
        return True
    columns_are_alike = statistics.columns_share_level and not statistics.smooth_down_columns
    return columns_are_alike and 3 < len(grid.step_columns) < 2 * len(grid.table)
