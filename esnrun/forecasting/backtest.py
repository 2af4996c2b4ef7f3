"""How the forecast did on the last part of the series, beside the two naive forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from esnrun.forecasting.origins import Windows

Outcome = Literal["win", "tie", "loss"]
_CLEAR = 1.96  # standard errors: the usual 5%, of wins and losses together
_LEAST_WINDOWS = 3
_MOST_SEPARATE = 8  # so many stretches of a horizon's length count as independent without showing it


@dataclass(frozen=True, eq=False)
class Backtest:
    """Windows × horizon. Only the `scored` steps count."""

    steps: np.ndarray
    scored: np.ndarray
    actual: np.ndarray
    forecast: np.ndarray
    naive: np.ndarray
    """The last season, repeated."""
    last: np.ndarray
    """The last value, repeated."""

    def error(self, forecast: np.ndarray) -> float:
        return float(abs(forecast - self.actual)[self.scored].mean())

    @property
    def rival(self) -> np.ndarray:
        """The better naive forecast."""
        return min(self.last, self.naive, key=self.error)

    @property
    def ratio(self) -> float:
        """The forecast's error over the rival's; infinite where that is exact."""
        theirs = self.error(self.rival)
        return self.error(self.forecast) / theirs if theirs else np.inf

    @cached_property
    def outcome(self) -> Outcome:
        """A win takes a clear lead over both naive forecasts, and a loss a clear lag behind the better."""
        if self._leads(self.forecast, self.last) and self._leads(self.forecast, self.naive):
            return "win"
        return "loss" if self._leads(self.rival, self.forecast) else "tie"

    def _leads(self, one: np.ndarray, other: np.ndarray) -> bool:
        """A test of the gain in absolute error, after Diebold and Mariano (1995).

        Errors are alike where they share a row, and where they share a window. The variance of their mean is taken
        both ways, and the larger counts.
        """
        lead = self.error(other) - self.error(one)
        if len(self.steps) < _LEAST_WINDOWS or lead <= 1e-12 * abs(self.actual[self.scored]).mean():
            return False
        # Each window in its own units, so that a very large gain in one does not pass for noise.
        mine, theirs = abs(one - self.actual), abs(other - self.actual)
        sizes = (mine + theirs).mean(axis=1, where=self.scored, keepdims=True)
        gains, rows = ((theirs - mine) / np.where(sizes > 0, sizes, 1))[self.scored], self.steps[self.scored]
        separate = min(len(np.unique(rows)) / self.steps.shape[1], _MOST_SEPARATE)
        variance = max(_variance_of_mean(gains, groups, separate) for groups in (rows, np.nonzero(self.scored)[0]))
        return bool(gains.mean() > _CLEAR * np.sqrt(variance))


def backtest_of(values: np.ndarray, windows: Windows, forecasts: np.ndarray, season: int, skipped: int) -> Backtest:
    """`skipped` rows of the series come before the `values`."""
    horizon = forecasts.shape[1]
    naive, last = (
        np.array([np.resize(values[:origin][-length:], horizon) for origin in windows.origins])
        for length in (season, 1)
    )
    return Backtest(windows.steps + skipped, windows.scored, values[windows.steps], forecasts, naive, last)


def _variance_of_mean(values: np.ndarray, groups: np.ndarray, least: float) -> float:
    """Where the groups' sums follow an AR(1) process, and are worth at `least` so many independent ones."""
    sums = np.bincount(np.unique(groups, return_inverse=True)[1], values - values.mean())
    count = len(sums)
    likeness = sums[1:] @ sums[:-1] / (sums @ sums + 1e-300)
    likeness = np.clip(likeness + (1 + 3 * likeness) / count, 0, 1)  # the estimate is too low in a small sample
    independent = max(count * (1 - likeness) / (1 + likeness), min(least, count), 2)
    return float(sums @ sums / len(values) ** 2 * count / (independent - 1))
