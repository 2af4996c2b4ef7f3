"""Statistics of a grid of numbers that hint at which way its series run.

A time series is usually smooth or seasonal, so cells that are neighbours in time have similar values.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from esnrun.data.reader.layouts.grid import Grid

_MAX_CELLS = 200_000
_UNRELATED_DISTANCE = 1 / 3  # the mean distance between two independent ranks in [0, 1]


class GridStatistics(NamedTuple):
    """The directions in which the numbers of a grid resemble their neighbours."""

    smooth_along_rows: bool
    """Adjacent cells of a row are more alike than cells further apart."""
    seasonal_in_rows: bool
    """A season repeats within each row."""
    smooth_down_columns: bool
    """A cell is more like those above and below it than those beside it."""
    columns_drift: bool
    """Each column follows its own smooth course, as separate series do."""
    rows_connect: bool
    """The end of each row is close to the start of the next."""
    columns_share_level: bool
    """All columns have about the same mean."""
    last_row_short: bool
    """The last row, and no other, ends early."""


def grid_statistics(grid: Grid) -> GridStatistics:
    """Return clues to which way time runs in `grid`, a wide table whose columns may be time steps.

    Neighbours in time have similar values. So the clues compare the mean difference in rank between neighbouring cells
    along the rows, down the columns, and from the end of each row to the start of the next.
    """
    max_rows = 1 + _MAX_CELLS // len(grid.step_columns)
    values = np.column_stack([grid.table.leading_values(name)[:max_rows] for name in grid.step_columns])
    height, width = values.shape
    # Ranks, so that neither a missing-value code nor a heavy tail decides.
    ranks = pd.Series(values.ravel()).rank(pct=True).to_numpy().reshape(values.shape)

    def along_rows(lag: int) -> float:
        return _mean_distance(ranks[:, lag:], ranks[:, :-lag])

    def down_columns(lag: int) -> float:
        return _mean_distance(ranks[lag:], ranks[:-lag])

    adjacent = along_rows(1)
    below = down_columns(1)
    further = [below] if width == 2 else [along_rows(2), along_rows(3)]  # of two columns, two steps on is below
    best_season = min(map(along_rows, range(2, min(width // 2, 12) + 1)), default=1.0)
    across_row_end = _mean_distance(ranks[1:, 0], ranks[:-1, -1])
    large_step = pd.DataFrame(abs(np.diff(ranks))).mean().quantile(0.9)
    rows_are_very_smooth = width > 7 and adjacent < 0.5 * further[-1]
    row_ends_are_related = width <= 24 or across_row_end < (adjacent + _UNRELATED_DISTANCE) / 2
    gaps = np.isnan(values)
    covers_table = height == len(grid.table) and not grid.key_columns
    return GridStatistics(
        smooth_along_rows=adjacent < 0.8 * np.fmax.reduce(further),
        seasonal_in_rows=best_season < 0.6 * adjacent and best_season < 1.1 * below,
        smooth_down_columns=below < 0.8 * adjacent,
        columns_drift=below < 0.6 * adjacent and below < 0.7 * down_columns(4) and not rows_are_very_smooth,
        rows_connect=across_row_end <= 1.5 * large_step and row_ends_are_related,
        columns_share_level=pd.DataFrame(ranks).mean().std() < 0.05 + 0.45 / np.sqrt(height),
        last_row_short=bool(gaps[-1, -1] and not gaps[:-1].any() and covers_table),
    )


def _mean_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Return the mean absolute difference between two arrays, ignoring NaN."""
    return float(pd.Series(abs(first - second).ravel()).mean())
