"""Which layout a table shows beyond doubt, and which are worth asking about."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from esnrun.data.reader.formats.separator import SPACES
from esnrun.data.reader.layouts.grid import Grid
from esnrun.data.series import Aim
from esnrun.errors import Remedy

_PURPOSES = {"rows": "if each row is a sequence", "wrapped": "if one series runs on from row to row"}


class Flow(NamedTuple):
    """How the numbers of a grid resemble their neighbours."""

    along: bool  # more than they do the others of their row
    down: bool  # those above and below, more than those beside them
    joins: bool  # the end of a row meets the start of the next
    alike: bool  # all columns lie at one level
    ends_short: bool  # only the last row is cut short


def shown_layout(grid: Grid, aim: Aim) -> str:
    """The layout to take without asking."""
    table, kind, width = grid.table, grid.kind, len(grid.steps)
    if width < 3 or kind is None:
        return "columns"
    if kind in ("year", "date"):
        if grid.months_down and not aim.per_sequence:
            return "wrapped"
        return "rows" if aim.per_sequence or not grid.time else "columns"
    if aim.per_sequence:
        answers = [name for name in (*grid.named, grid.label) if name and table.cells[name].nunique() > 1]
        unexplained = [name for name in grid.keys if name not in answers and not table.cells[name].is_unique]
        return "rows" if answers and not unexplained and width >= 8 and _runs_along(grid, _flow(grid)) else "columns"
    if kind != "number":
        return "wrapped" if grid.time or (kind == "month" and not grid.keys) else "columns"
    if len(table) == 1 and not grid.keys:
        return "wrapped"
    numbers_only = not table.headed or grid.steps[0].isdecimal()
    return "wrapped" if width == 12 and numbers_only and grid.yearly and _is_wrapped(grid, _flow(grid)) else "columns"


def likely_layouts(grid: Grid) -> list[str]:
    """Those that the table may have, the likeliest first."""
    if len(grid.steps) < 2:
        return ["columns"]
    if grid.kind is None:  # between spaces, the names may be the words of a title
        titled = grid.table.separator == SPACES and not grid.keys and len(grid.steps) > 3
        return ["wrapped", "columns"] if titled and _is_wrapped(grid, _flow(grid)) else ["columns"]
    if grid.kind != "number":
        return ["columns", "rows"] if grid.time else ["rows", "wrapped", "columns"]
    flow = _flow(grid)
    if grid.time:
        return ["wrapped", "columns"] if len(grid.steps) > 3 and flow.along and flow.joins else ["columns"]
    along = _runs_along(grid, flow) and len(grid.steps) > 3
    if along and (grid.label or any(grid.table.cells[name].dtype.kind == "O" for name in grid.keys)):
        return ["rows", "columns"]
    if _is_wrapped(grid, flow):
        return ["wrapped", "rows", "columns"] if along else ["wrapped", "columns"]
    if along and (not flow.down or len(grid.steps) > len(grid.table)):
        return ["rows", "wrapped", "columns"]
    return ["columns", "wrapped", "rows"] if (flow.alike or along) and len(grid.steps) > 2 else ["columns"]


def layout_remedies(layouts: Iterable[str]) -> list[Remedy]:
    return [Remedy("data.layout", layout, _PURPOSES[layout]) for layout in layouts if layout != "columns"]


def _runs_along(grid: Grid, flow: Flow) -> bool:
    return flow.along or len(grid.steps) > len(grid.table)


def _is_wrapped(grid: Grid, flow: Flow) -> bool:
    shapeless = flow.alike and not flow.down and 3 < len(grid.steps) < 2 * len(grid.table)
    return flow.joins and (flow.along or shapeless or flow.ends_short)


def _flow(grid: Grid) -> Flow:
    block = np.column_stack([grid.table.opening(name)[: 1 + 200_000 // len(grid.steps)] for name in grid.steps])
    block = block[:, : max(2, np.flatnonzero(~np.isnan(block).all(axis=0)).max(initial=0) + 1)]
    # Ranks, so that neither a marker nor a heavy tail decides.
    ranks = pd.Series(block.ravel()).rank(pct=True).to_numpy().reshape(block.shape)
    beside, *further = (_distance(ranks[:, lag:], ranks[:, :-lag]) for lag in (1, 2, 3))
    down, seam = _distance(ranks[1:], ranks[:-1]), _distance(ranks[1:, 0], ranks[:-1, -1])
    if block.shape[1] == 2:  # two steps on is the cell below
        further = [down]
    strides = pd.DataFrame(abs(np.diff(ranks))).mean()
    gaps = np.isnan(block)
    return Flow(
        along=beside < 0.8 * np.fmax.reduce(further),
        down=down < 0.8 * beside,
        joins=seam <= 1.5 * strides.quantile(0.9),
        alike=pd.DataFrame(ranks).mean().std() < 0.05 + 0.45 / np.sqrt(len(block)),
        ends_short=bool(gaps[-1, -1] and not gaps[:-1].any() and len(block) == len(grid.table) and not grid.keys),
    )


def _distance(these: np.ndarray, those: np.ndarray) -> float:
    return float(pd.Series(abs(these - those).ravel()).mean())
