"""Which way a table's series run, and the same table with each running down a column.

`headings` reads names such as Jan or 1990, `grid` finds the steps, `evidence` weighs, and `stacking` moves cells.
"""

from collections.abc import Sequence

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.layouts.evidence import layout_remedies, likely_layouts, shown_layout
from esnrun.data.reader.layouts.grid import find_grid
from esnrun.data.reader.layouts.stacking import as_rows, as_wrapped, without_padding
from esnrun.data.reader.sequences import has_ids, with_ids
from esnrun.data.reader.table import VALUE, FileTable
from esnrun.data.series import TargetKind
from esnrun.errors import Remedy, SettingError

__all__ = ["find_grid", "in_columns", "layout_remedies", "likely_layouts"]


def in_columns(table: FileTable, hints: ReadOptions, wanted: Sequence[str], aim: TargetKind) -> FileTable:
    """`wanted` are the columns that the settings name. They stay columns."""
    if table.sequence:  # its format keeps sequences apart
        if hints.layout == "wrapped":
            raise SettingError("data.layout", f"{table.source} holds sequences.", Remedy("data.layout", "rows"))
        return without_padding(with_ids(table, hints), hints)
    named = [name for name in map(table.lookup, wanted) if name]
    # Whoever names a column of numbers means that column, unless it holds one answer for each sequence.
    settled = has_ids(table, hints) if aim.per_sequence else bool(named)
    if hints.layout == "columns" or (hints.layout is None and settled):
        return with_ids(table, hints)

    if has_ids(table, hints):
        table = with_ids(table, hints)
    grid = find_grid(table, hints, named)
    layout = hints.layout or shown_layout(grid, aim)
    if layout == "columns":
        if VALUE in wanted and not table.lookup(VALUE) and (remedies := layout_remedies(likely_layouts(grid))):
            raise SettingError("data.layout", f"{table.source} has no column '{VALUE}'.", *remedies)
        return with_ids(table, hints)
    if not grid.steps:
        problem = f"{table.source} has no columns of numbers to take as steps."
        raise SettingError("data.layout", problem, Remedy("data.layout", "columns", "if a series runs down a column"))
    stacked = as_rows(grid) if layout == "rows" else as_wrapped(grid, hints)
    return without_padding(with_ids(stacked, hints), hints)
