"""Which way a table's series run, and the same table with each running down a column.

`headings` reads names such as Jan or 1990, `grid` finds the steps, `evidence` weighs, and `stacking` moves cells.
"""

from collections.abc import Sequence

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.layouts.detection import evident_layout, layout_remedies, likely_layouts
from esnrun.data.reader.layouts.grid import find_grid
from esnrun.data.reader.layouts.stacking import stack_rows, stack_wrapped, without_padding
from esnrun.data.reader.sequences import has_ids, with_ids
from esnrun.data.reader.table import DEFAULT_NAME, FileTable
from esnrun.data.series import TargetKind
from esnrun.errors import Remedy, SettingError

__all__ = ["find_grid", "layout_remedies", "likely_layouts", "to_column_layout"]


def to_column_layout(table: FileTable, options: ReadOptions, wanted: Sequence[str], aim: TargetKind) -> FileTable:
    """`wanted` are the columns that the settings name. They stay columns."""
    if table.id_column:  # its format keeps sequences apart
        if options.layout == "wrapped":
            raise SettingError("data.layout", f"{table.source} holds sequences.", Remedy("data.layout", "rows"))
        return without_padding(with_ids(table, options), options)
    named = [name for name in map(table.lookup, wanted) if name]
    # Whoever names a column of numbers means that column, unless it holds one answer for each sequence.
    settled = has_ids(table, options) if aim.per_sequence else bool(named)
    if options.layout == "columns" or (options.layout is None and settled):
        return with_ids(table, options)

    if has_ids(table, options):
        table = with_ids(table, options)
    grid = find_grid(table, options, named)
    layout = options.layout or evident_layout(grid, aim)
    if layout == "columns":
        if (
            DEFAULT_NAME in wanted
            and not table.lookup(DEFAULT_NAME)
            and (remedies := layout_remedies(likely_layouts(grid)))
        ):
            raise SettingError("data.layout", f"{table.source} has no column '{DEFAULT_NAME}'.", *remedies)
        return with_ids(table, options)
    if not grid.step_columns:
        problem = f"{table.source} has no columns of numbers to take as steps."
        raise SettingError("data.layout", problem, Remedy("data.layout", "columns", "if a series runs down a column"))
    stacked = stack_rows(grid) if layout == "rows" else stack_wrapped(grid, options)
    return without_padding(with_ids(stacked, options), options)
