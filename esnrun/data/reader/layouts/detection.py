"""Which layout a table shows beyond doubt, and which are worth asking about."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from esnrun.data.reader.columns.kinds import is_numeric
from esnrun.data.reader.formats.separator import SPACES
from esnrun.data.reader.layouts.grid import Grid
from esnrun.data.series import TargetKind
from esnrun.errors import Remedy

_PURPOSES = {"rows": "if each row is a sequence", "wrapped": "if one series runs on from row to row"}
_STRANGERS = 1 / 3  # the mean distance between unrelated ranks


class GridStatistics(NamedTuple):
    """How the numbers of a grid resemble their neighbours."""

    along: bool  # more than they do the others of their row
    repeats: bool  # a season comes round within a row
    down: bool  # those above and below, more than those beside them
    drifts: bool  # each column goes its own smooth way
    joins: bool  # the end of a row meets the start of the next
    alike: bool  # all columns lie at one level
    ends_short: bool  # only the last row is cut short


def evident_layout(grid: Grid, aim: TargetKind) -> str:
    """The layout to take without asking."""
    table, kind, width = grid.table, grid.kind, len(grid.step_columns)
    if width < 3 or kind is None:
        return "columns"
    if kind in ("year", "date"):
        if grid.months_down and not aim.per_sequence:
            return "wrapped"
        return "rows" if aim.per_sequence or not grid.time_columns else "columns"
    if aim.per_sequence:
        answers = [
            name for name in (*grid.named_columns, grid.label_column) if name and table.cells[name].nunique() > 1
        ]
        unexplained = [name for name in grid.key_columns if name not in answers and not table.cells[name].is_unique]
        return "rows" if answers and not unexplained and width >= 8 and _runs_along(grid, _flow(grid)) else "columns"
    if kind != "number":
        return "wrapped" if grid.time_columns or (kind == "month" and not grid.key_columns) else "columns"
    if len(table) == 1 and not grid.key_columns:
        return "wrapped"
    numbers_only = not table.has_header or grid.step_columns[0].isdecimal()
    return (
        "wrapped" if width == 12 and numbers_only and grid.is_yearly and _is_wrapped(grid, _flow(grid)) else "columns"
    )


def likely_layouts(grid: Grid) -> list[str]:
    """Those that the table may have, the likeliest first."""
    if len(grid.step_columns) < 2:
        return ["columns"]
    if grid.kind is None:  # between spaces, the names may be the words of a title
        titled = grid.table.separator == SPACES and not grid.key_columns and len(grid.step_columns) > 3
        return ["wrapped", "columns"] if titled and _is_wrapped(grid, _flow(grid)) else ["columns"]
    if grid.kind != "number":
        if grid.time_columns:
            return ["columns", "rows"]
        return ["rows", "wrapped", "columns"] if _has_names(grid) else ["wrapped", "rows", "columns"]
    flow = _flow(grid)
    months = len(grid.step_columns) == 12 and not flow.drifts and not grid.label_column and not _has_names(grid)
    if grid.time_columns:
        if (months and grid.is_yearly) or (len(grid.step_columns) > 3 and flow.along and _is_wrapped(grid, flow)):
            return ["wrapped", "columns"]
        return ["columns", "wrapped"] if len(grid.step_columns) > 3 else ["columns"]
    along = _runs_along(grid, flow) and len(grid.step_columns) > 3
    if (along and grid.label_column) or (
        _has_names(grid) and (along or (len(grid.step_columns) >= 8 and not flow.down))
    ):
        return ["rows", "columns"]
    if _is_wrapped(grid, flow) or (months and flow.down and flow.joins):
        return ["wrapped", "rows", "columns"] if along else ["wrapped", "columns"]
    if along and (not flow.down or len(grid.step_columns) > len(grid.table)):
        return ["rows", "wrapped", "columns"]
    return ["columns", "wrapped", "rows"] if len(grid.step_columns) > 3 else ["columns"]


def layout_remedies(layouts: Iterable[str]) -> list[Remedy]:
    return [Remedy("data.layout", layout, _PURPOSES[layout]) for layout in layouts if layout != "columns"]


def _has_names(grid: Grid) -> bool:
    """Whether words tell the rows apart. Words such as 1990/91 are rather a time."""
    samples = (grid.table.sample(name) for name in grid.key_columns if not is_numeric(grid.table, name))
    return any(sample.nunique() > 1 and not str(sample.iloc[0])[0].isdigit() for sample in samples)


def _runs_along(grid: Grid, flow: GridStatistics) -> bool:
    return flow.along or len(grid.step_columns) > len(grid.table)


def _is_wrapped(grid: Grid, flow: GridStatistics) -> bool:
    shapeless = flow.alike and not flow.down and 3 < len(grid.step_columns) < 2 * len(grid.table)
    return flow.joins and not flow.drifts and (flow.along or flow.repeats or shapeless or flow.ends_short)


def _flow(grid: Grid) -> GridStatistics:
    block = np.column_stack(
        [grid.table.leading_values(name)[: 1 + 200_000 // len(grid.step_columns)] for name in grid.step_columns]
    )
    # Ranks, so that neither a marker nor a heavy tail decides.
    ranks = pd.Series(block.ravel()).rank(pct=True).to_numpy().reshape(block.shape)
    beside, *further = (_distance(ranks[:, lag:], ranks[:, :-lag]) for lag in (1, 2, 3))
    down, seam = _distance(ranks[1:], ranks[:-1]), _distance(ranks[1:, 0], ranks[:-1, -1])
    lags = range(2, min(block.shape[1] // 2, 12) + 1)
    season = min((_distance(ranks[:, lag:], ranks[:, :-lag]) for lag in lags), default=1.0)
    if block.shape[1] == 2:  # two steps on is the cell below
        further = [down]
    strides = pd.DataFrame(abs(np.diff(ranks))).mean()
    gaps = np.isnan(block)
    smooth = block.shape[1] > 7 and beside < 0.5 * further[-1]
    return GridStatistics(
        along=beside < 0.8 * np.fmax.reduce(further),
        repeats=season < 0.6 * beside and season < 1.1 * down,
        down=down < 0.8 * beside,
        drifts=down < 0.6 * beside and down < 0.7 * _distance(ranks[4:], ranks[:-4]) and not smooth,
        joins=seam <= 1.5 * strides.quantile(0.9) and (block.shape[1] <= 24 or seam < (beside + _STRANGERS) / 2),
        alike=pd.DataFrame(ranks).mean().std() < 0.05 + 0.45 / np.sqrt(len(block)),
        ends_short=bool(
            gaps[-1, -1] and not gaps[:-1].any() and len(block) == len(grid.table) and not grid.key_columns
        ),
    )


def _distance(these: np.ndarray, those: np.ndarray) -> float:
    return float(pd.Series(abs(these - those).ravel()).mean())
