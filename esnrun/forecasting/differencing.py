"""Differencing, softened: the network learns each step's difference from a smoothed past.

Subtracting the last value, or last season's, is the extreme case. It would copy that value's noise into every
forecast, so the rates of smoothing are fitted to the history instead.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Literal

import numpy as np

from esnrun.kernels.smoothing import fade, smooth, try_rates

Differencing = Literal["none", "mean", "level", "drift", "trend", "turns", "recent"]

_LEVEL_RATES = (0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 0.8, 1.0)
_SEASON_RATES = (0.0, 0.1, 0.25, 0.5)
_LONG_SEASON_RATES = (0.0, 0.15, 0.4)
_GRIDS: dict[Differencing, tuple[tuple[float, ...], ...]] = {  # α, β, φ, γ₁, and the share of the overall slope
    "none": ((0,), (0,), (0,), (0,), (0,)),
    "mean": ((0.02,), (0,), (0,), _SEASON_RATES, (0.5,)),
    "level": (_LEVEL_RATES, (0,), (0,), _SEASON_RATES, (0.5,)),
    "drift": (_LEVEL_RATES, (0,), (0,), _SEASON_RATES, (1,)),
    "trend": (_LEVEL_RATES, (0.05,), (0.9, 0.98), _SEASON_RATES, (0,)),
    "turns": (_LEVEL_RATES, (0.2,), (0.8, 0.9), _SEASON_RATES, (0,)),
    "recent": ((0.1, 0.3, 0.6), (0,), (0,), (0.5,), (1,)),
}
_BOUND = 4.0  # in large steps of the series: an error beyond this moves only the level
_FITTED_ROWS = 2000
_TEMPER = 0.6  # of the likelihood, since the errors overlap


@dataclass(frozen=True, eq=False)
class Reference:
    states: np.ndarray
    rates: np.ndarray
    seasons: np.ndarray

    @property
    def level(self) -> np.ndarray:
        return self.states[0, self.seasons[1] :]

    def ahead(self, steps: np.ndarray, reaches: np.ndarray) -> np.ndarray:
        """Steps × reaches: what is expected that far after each step."""
        at, (_, _, phi, _, _, drift, _) = steps[:, None] + self.seasons[1], self.rates
        expected = self.states[0, at] + drift * reaches
        if phi:
            expected += self.states[1, at] * (phi * (1 - phi**reaches) / (1 - phi))
        for state, season, rate in zip(self.states[2:], self.seasons, self.rates[3:5], strict=True):
            if rate:
                expected += state[at - -reaches % season]
        return expected


def fit_reference(
    values: np.ndarray, real: np.ndarray, kind: Differencing, periods: list[int], horizon: int
) -> Reference:
    """The rates are fitted to the rows that `real` covers. The states follow all `values`."""
    count, seasons = len(real), np.array([periods[0], periods[-1]] if periods else [1, 1])
    centred = np.arange(count) - (count - 1) / 2
    slope = centred @ values[:count] / (centred @ centred)
    large_step = np.sort(abs(np.diff(values[:count])))[-1 - count // 20]
    grid = _grid(kind, len(periods)) * [1, 1, 1, 1, 1, slope, large_step]
    # Rates that are best one step ahead chase noise, so errors further ahead count too, unless agility is the point.
    further = [] if kind in ("turns", "recent") else [horizon // 4 + 1, horizon // 2 + 1]
    reaches = np.minimum([1, *further], count // 3)

    def start(fitted: np.ndarray, length: int) -> np.ndarray:
        states = np.zeros((4, seasons[1] + length))
        opening = {"none": len(fitted), "mean": 50}.get(kind, max(seasons[0] // 2, 5))
        states[0] = fitted[:opening].mean()
        states[1] = slope if grid[0, 1] else 0
        return states

    rows = max(_FITTED_ROWS, 4 * seasons[1])
    recent, losses = values[:count][-rows:], np.empty(len(grid))
    try_rates(recent, real[-rows:], seasons, grid, reaches, start(recent, len(recent)), losses)
    likelihood = np.exp(_TEMPER * len(recent) * (losses.min() - losses))
    rates, states = likelihood @ grid / likelihood.sum(), start(values[:count], len(values))
    smooth(values, seasons, rates, states)
    return Reference(states, rates, seasons)


def fading_mean(values: np.ndarray, rate: float) -> np.ndarray:
    """For each row, the mean of the rows up to it, under weights that fall by `rate` from row to row."""
    table = np.array(values, float, order="C").reshape(len(values), -1)
    means = np.empty_like(table)
    fade(table, rate, means)
    return means.reshape(values.shape)


@cache
def _grid(kind: Differencing, seasons: int) -> np.ndarray:
    """A row for each set of rates to try."""
    alphas, betas, phis, gammas, shares = _GRIDS[kind]
    first, second = gammas if seasons else (0,), _LONG_SEASON_RATES if seasons > 1 else (0,)
    return np.array(list(product(alphas, betas, phis, first, second, shares, [_BOUND])), float)
