"""Differencing by exponential smoothing: a network learns the difference between a series and a smoothed reference.

Subtracting the last value, or last season's, is the extreme case. It would copy that value's noise into every
forecast, so the smoothing rates are fitted to the history instead.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from esnrun.kernels.smoothing import exponential_moving_average, score_smoothing_parameters, smooth

Differencing = Literal["none", "mean", "level", "drift", "trend", "turns", "recent"]


class _RateGrid(NamedTuple):
    """The values to try for each parameter of exponential smoothing."""

    level: tuple[float, ...] = (0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 0.8, 1.0)  # α
    trend: tuple[float, ...] = (0,)  # β
    damping: tuple[float, ...] = (0,)  # φ
    season: tuple[float, ...] = (0.0, 0.1, 0.25, 0.5)  # γ₁
    drift: tuple[float, ...] = (0,)  # as a fraction of the overall slope


_GRIDS: dict[Differencing, _RateGrid] = {
    "none": _RateGrid(level=(0,), season=(0,)),
    "mean": _RateGrid(level=(0.02,), drift=(0.5,)),
    "level": _RateGrid(drift=(0.5,)),
    "drift": _RateGrid(drift=(1,)),
    "trend": _RateGrid(trend=(0.05,), damping=(0.9, 0.98)),
    "turns": _RateGrid(trend=(0.2,), damping=(0.8, 0.9)),
    "recent": _RateGrid(level=(0.1, 0.3, 0.6), season=(0.5,), drift=(1,)),
}
_LONG_SEASON_RATES = (0.0, 0.15, 0.4)  # γ₂
_ERROR_BOUND = 4.0  # in large steps of the series; an error beyond this moves only the level
_ROWS_FOR_RATES = 2000
_LIKELIHOOD_POWER = 0.6  # below 1, since the errors overlap


@dataclass(frozen=True, eq=False)
class Reference:
    """A series smoothed exponentially into a level, a damped trend and two additive seasons (Holt-Winters)."""

    states: np.ndarray
    """Rows for the level, the trend and the two seasons. The first `seasons[1]` columns are initial values."""
    rates: np.ndarray
    """α, β, φ, γ₁, γ₂, the drift for each step, and the bound on errors."""
    seasons: np.ndarray
    """The short and the long period."""

    @property
    def level(self) -> np.ndarray:
        """The smoothed level at each step of the series."""
        return self.states[0, self.seasons[1] :]

    def predict(self, steps: np.ndarray, horizons: np.ndarray) -> np.ndarray:
        """Return the exponential smoothing forecasts from each of `steps` for each horizon, as steps × horizons."""
        _, _, damping, short_season_rate, long_season_rate, drift, _ = self.rates
        columns = steps[:, None] + self.seasons[1]
        expected = self.states[0, columns] + drift * horizons
        if damping:
            expected += self.states[1, columns] * (damping * (1 - damping**horizons) / (1 - damping))
        season_rates = (short_season_rate, long_season_rate)
        for season, period, rate in zip(self.states[2:], self.seasons, season_rates, strict=True):
            if rate:
                steps_since_same_phase = -horizons % period
                expected += season[columns - steps_since_same_phase]
        return expected


def fit_reference(
    values: np.ndarray, measured: np.ndarray, kind: Differencing, periods: list[int], horizon: int
) -> Reference:
    """Return the Holt-Winters smoothing of a series: the reference forecast whose errors an ESN learns to correct.

    The smoothing rates are fitted to the first `len(measured)` values, as a likelihood-weighted average of the
    candidates that `kind` selects. Errors count only where `measured` is 1. `periods` are the lengths of the seasons in
    steps, shortest first.
    """
    count = len(measured)
    training = values[:count]
    seasons = np.array([periods[0], periods[-1]] if periods else [1, 1])
    centred_steps = np.arange(count) - (count - 1) / 2
    slope = centred_steps @ training / (centred_steps @ centred_steps)
    large_step = np.sort(abs(np.diff(training)))[-1 - count // 20]
    grid = _rate_grid(kind, len(periods)) * [1, 1, 1, 1, 1, slope, large_step]
    initial_trend = slope if grid[0, 1] else 0

    # The best rates for one step ahead chase noise, so later errors count too, except for the kinds meant to be agile.
    horizons = [1]
    if kind not in ("turns", "recent"):
        horizons += [horizon // 4 + 1, horizon // 2 + 1]
    rows = max(_ROWS_FOR_RATES, 4 * seasons[1])
    recent = training[-rows:]
    losses = np.empty(len(grid))
    states = _initial_states(recent, len(recent), kind, seasons, initial_trend)
    score_smoothing_parameters(
        recent, measured[-rows:], seasons, grid, np.minimum(horizons, count // 3), states, losses
    )
    likelihood = np.exp(_LIKELIHOOD_POWER * len(recent) * (losses.min() - losses))
    rates = likelihood @ grid / likelihood.sum()

    states = _initial_states(training, len(values), kind, seasons, initial_trend)
    smooth(values, seasons, rates, states)
    return Reference(states, rates, seasons)


def fading_mean(values: np.ndarray, rate: float) -> np.ndarray:
    """Return for each row the weighted mean of the rows up to it, where weights fall by `rate` with each row of age."""
    table = np.array(values, float, order="C").reshape(len(values), -1)
    means = np.empty_like(table)
    exponential_moving_average(table, rate, means)
    return means.reshape(values.shape)


def _initial_states(
    training: np.ndarray, length: int, kind: Differencing, seasons: np.ndarray, trend: float
) -> np.ndarray:
    """Return the array that exponential smoothing of `length` steps fills in: rows for level, trend and two seasons.

    The level starts at the mean of the first `training` values, whose number depends on `kind`, and the trend at
    `trend`. `seasons` has the short and the long period.
    """
    if kind == "none":
        rows = len(training)
    elif kind == "mean":
        rows = 50
    else:
        rows = max(seasons[0] // 2, 5)
    states = np.zeros((4, seasons[1] + length))
    states[0] = training[:rows].mean()
    states[1] = trend
    return states


@cache
def _rate_grid(kind: Differencing, season_count: int) -> np.ndarray:
    """Return a row for each combination of Holt-Winters parameters to try, for a series with `season_count` seasons.

    The columns are α, β, φ, γ₁, γ₂, the drift as a fraction of the overall slope, and the bound on errors.
    """
    grid = _GRIDS[kind]
    short_season = grid.season if season_count else (0,)
    long_season = _LONG_SEASON_RATES if season_count > 1 else (0,)
    rows = product(grid.level, grid.trend, grid.damping, short_season, long_season, grid.drift, [_ERROR_BOUND])
    return np.array(list(rows), float)
