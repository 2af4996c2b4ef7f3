"""Detecting which way a table's series run, and rearranging it so that each runs down a column.

The layouts are `columns`, `rows` (each row is a sequence) and `wrapped` (one series continues from row to row).
`headings` recognises column names such as Jan or 1990, `grid` finds the columns that would be time steps,
`detection` chooses the layout with the help of `statistics`, and `stacking` rearranges the cells.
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


def to_column_layout(
    table: FileTable, options: ReadOptions, requested: Sequence[str], target_kind: TargetKind
) -> FileTable:
    """Return the table with every series running down a column.

    If time runs along its rows, as in a table with a column for each month, those cells are stacked into one column.
    `requested` are the columns that the user names, which stay columns.
    """
    if table.id_column:  # its format keeps sequences apart
        if options.layout == "wrapped":
            raise SettingError("data.layout", f"{table.source} holds sequences.", Remedy("data.layout", "rows"))
        return without_padding(with_ids(table, options), options)
    named = [name for name in map(table.lookup, requested) if name]
    # A user who names a column means that column, unless it holds one target for each sequence.
    is_settled = has_ids(table, options) if target_kind.per_sequence else bool(named)
    if options.layout == "columns" or (options.layout is None and is_settled):
        return with_ids(table, options)

    if has_ids(table, options):
        table = with_ids(table, options)
    grid = find_grid(table, options, named)
    layout = options.layout or evident_layout(grid, target_kind)
    if layout == "columns":
        if DEFAULT_NAME in requested and not table.lookup(DEFAULT_NAME):  # only stacking would make that column
            remedies = layout_remedies(likely_layouts(grid))
            if remedies:
                raise SettingError("data.layout", f"{table.source} has no column '{DEFAULT_NAME}'.", *remedies)
        return with_ids(table, options)
    if not grid.step_columns:
        cause = f"{table.source} has no columns of numbers to take as steps."
        raise SettingError("data.layout", cause, Remedy("data.layout", "columns", "if a series runs down a column"))
    stacked = stack_rows(grid) if layout == "rows" else stack_wrapped(grid, options)
    return without_padding(with_ids(stacked, options), options)
