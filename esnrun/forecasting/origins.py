"""Placing the forecast origins: validation windows that weight the ensemble, then backtest windows that measure it."""

import math
from dataclasses import dataclass

import numpy as np

MIN_ROWS_FOR_BACKTEST = 16
_MIN_TRAINING_ROWS = 10
_MAX_WINDOWS = 48
_LONG_HORIZON = 500  # a longer one gets a quarter as many windows
_VALIDATION_FITS = 2
_BACKTEST_FITS = 4


@dataclass(frozen=True, eq=False)
class Windows:
    """Ranges of a series, each as long as the horizon, on which forecasts are scored."""

    origins: np.ndarray
    """The first step of each window. Its forecast uses only the steps before that."""
    steps: np.ndarray
    """Windows × horizon."""
    scored: np.ndarray
    """False for a step that was filled, or lies past the span of these windows."""
    fits: int
    """How many times the members are fitted along these windows."""

    @property
    def stages(self) -> list[np.ndarray]:
        """The forecast origins, split into consecutive groups. The ensemble is fitted anew before each group."""
        return [origins for origins in np.array_split(self.origins, self.fits) if len(origins)]

    @property
    def distinct_rows(self) -> int:
        """The number of different rows of the series on which these windows' forecasts are scored."""
        return len(np.unique(self.steps[self.scored]))

    @property
    def independent_count(self) -> float:
        """The number of non-overlapping windows, each one horizon long, that would cover all the scored rows."""
        return self.distinct_rows / self.steps.shape[1]


def backtest_start(count: int, horizon: int, season: int = 1) -> int:
    """Return the first row of the backtest in a series of `count` rows, or `count` if that is too short for one.

    The backtest takes the last quarter: up to 40% for a long horizon, and less where a quarter is more than enough. It
    leaves at least `season` rows, the length of the main cycle, before it.
    """
    if count < MIN_ROWS_FOR_BACKTEST:
        return count
    wanted = max(count // 4, 3 * horizon // 2)
    enough = max(30 * horizon, 200)
    span = min(wanted, 2 * count // 5, enough)
    return max(count - span, season, _MIN_TRAINING_ROWS)


def place_windows(measured: np.ndarray, horizon: int, season: int) -> tuple[Windows, Windows]:
    """Return the stretches of a series, each one horizon long, on which past forecasts are scored.

    The validation windows, which weight the ensemble, come before the backtest windows, which measure it. Both are
    empty if the series is too short. `measured` is false for each row that was filled in, and `season` is the length of
    the main cycle in steps.
    """
    count = len(measured)
    boundary = backtest_start(count, horizon, season)
    boundary = int(np.flatnonzero(measured[:boundary]).max(initial=0)) + 1  # not in a gap, whose filling may look ahead
    if measured.sum() < MIN_ROWS_FOR_BACKTEST or measured[:boundary].sum() < MIN_ROWS_FOR_BACKTEST // 2:
        boundary = count

    validation_start = count
    if boundary < count:
        validation_rows = max(count - boundary, boundary // 3)
        validation_start = max(boundary - validation_rows, 2 * season, _MIN_TRAINING_ROWS)
    validation = _spread_windows(measured, validation_start, boundary, horizon, season, _VALIDATION_FITS)
    backtest = _spread_windows(measured, boundary, count, horizon, season, _BACKTEST_FITS)
    return validation, backtest


def _spread_windows(measured: np.ndarray, start: int, stop: int, horizon: int, season: int, fits: int) -> Windows:
    """Return evenly spaced forecast windows, each one horizon long, between the rows `start` and `stop`.

    In a short span the later ones are cut off, to have enough. Only the `measured` rows are scored. `season` is the
    length of the main cycle, and `fits` how many times the ensemble is to be fitted along the windows.
    """
    max_windows = _MAX_WINDOWS if horizon <= _LONG_HORIZON else _MAX_WINDOWS // 4
    last_origin = stop - max(min(horizon, (stop - start) // 2), 1)
    stride = max((last_origin - start) // (max_windows - 1), 1)
    while stride > 1 and math.gcd(stride, season) > 1:  # so that windows start at all phases of the season
        stride -= 1
    origins = np.arange(last_origin, start - 1, -stride)[:max_windows][::-1]
    # An interpolated value depends on the next measured one, so no history may end inside a gap.
    origins = origins[measured[origins - 1]]

    steps = origins[:, None] + np.arange(horizon)
    clipped_steps = np.minimum(steps, stop - 1)
    scored = (steps < stop) & measured[clipped_steps]
    kept = scored.any(axis=1)
    return Windows(origins[kept], clipped_steps[kept], scored[kept], fits)
