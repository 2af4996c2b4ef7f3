"""The backtest: forecasts of the last part of a series, compared with two naive forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from esnrun.forecasting.origins import Windows

Outcome = Literal["win", "tie", "loss"]
_CRITICAL_Z = 1.96  # standard errors, for a two-sided test at 5%
_MIN_WINDOWS = 3
_MAX_ASSUMED_INDEPENDENT = 8  # up to so many non-overlapping horizons count as independent without evidence


@dataclass(frozen=True, eq=False)
class Backtest:
    """The forecasts and the true values in the backtest windows. Each array is windows × horizon."""

    steps: np.ndarray
    """Indices into the whole series."""
    scored: np.ndarray
    """True for the steps that count towards an error."""
    actual: np.ndarray
    forecast: np.ndarray
    naive: np.ndarray
    """The seasonal naive forecast: the last season, repeated."""
    last: np.ndarray
    """The last value, repeated."""

    def mae(self, forecast: np.ndarray) -> float:
        """Return the mean absolute error of a windows × horizon forecast against the backtest's true values.

        Steps that replace a gap or a spike, or lie past the end of the series, do not count.
        """
        return float(abs(forecast - self.actual)[self.scored].mean())

    @property
    def best_naive(self) -> np.ndarray:
        """The last value repeated or the last season repeated, whichever has the lower mean absolute error."""
        return min(self.last, self.naive, key=self.mae)

    @property
    def relative_mae(self) -> float:
        """The forecast's MAE divided by that of the better naive forecast; infinite if that one is exact."""
        naive_mae = self.mae(self.best_naive)
        return self.mae(self.forecast) / naive_mae if naive_mae else np.inf

    @cached_property
    def outcome(self) -> Outcome:
        """How the forecast's absolute errors compare with those of repeating the last value or the last season.

        It is "win" if they are significantly lower than both, "loss" if significantly higher than the better one's, and
        otherwise "tie".
        """
        if self._beats(self.forecast, self.last) and self._beats(self.forecast, self.naive):
            return "win"
        if self._beats(self.best_naive, self.forecast):
            return "loss"
        return "tie"

    def _beats(self, forecast: np.ndarray, other: np.ndarray) -> bool:
        """Return whether a forecast has significantly lower absolute errors than another (Diebold and Mariano 1995).

        Errors are correlated where they concern the same row of the series, and where they come from the same forecast
        origin. The variance of their mean is estimated both ways, and the larger counts.
        """
        mae_gain = self.mae(other) - self.mae(forecast)
        if len(self.steps) < _MIN_WINDOWS or mae_gain <= 1e-12 * abs(self.actual[self.scored]).mean():
            return False

        # Each window is scaled by its own errors, so that a very large gain in one does not pass for noise.
        errors = abs(forecast - self.actual)
        other_errors = abs(other - self.actual)
        scales = (errors + other_errors).mean(axis=1, where=self.scored, keepdims=True)
        gains = ((other_errors - errors) / np.where(scales > 0, scales, 1))[self.scored]

        rows = self.steps[self.scored]
        windows = np.nonzero(self.scored)[0]
        horizon = self.steps.shape[1]
        independent = min(len(np.unique(rows)) / horizon, _MAX_ASSUMED_INDEPENDENT)
        variance = max(_variance_of_mean(gains, rows, independent), _variance_of_mean(gains, windows, independent))
        return bool(gains.mean() > _CRITICAL_Z * np.sqrt(variance))


def make_backtest(values: np.ndarray, windows: Windows, forecasts: np.ndarray, season: int, skipped: int) -> Backtest:
    """Pair the forecasts (windows × horizon) of past stretches of a series with the true values and naive forecasts.

    The naive forecasts repeat the last value, and the last `season` values. `skipped` is the number of rows of the
    whole series that come before `values`.
    """
    horizon = forecasts.shape[1]

    def repeat_last(count: int) -> np.ndarray:
        return np.array([np.resize(values[:origin][-count:], horizon) for origin in windows.origins])

    return Backtest(
        steps=windows.steps + skipped,
        scored=windows.scored,
        actual=values[windows.steps],
        forecast=forecasts,
        naive=repeat_last(season),
        last=repeat_last(1),
    )


def _variance_of_mean(values: np.ndarray, groups: np.ndarray, min_independent: float) -> float:
    """Estimate the variance of the mean of grouped values, taking the groups' sums to follow an AR(1) process.

    `groups` labels each value. The sums are taken to be worth at least `min_independent` independent ones.
    """
    group_indices = np.unique(groups, return_inverse=True)[1]
    sums = np.bincount(group_indices, values - values.mean())
    count = len(sums)
    correlation = sums[1:] @ sums[:-1] / (sums @ sums + 1e-300)
    correlation = np.clip(correlation + (1 + 3 * correlation) / count, 0, 1)  # a small sample underestimates it
    effective_count = max(count * (1 - correlation) / (1 + correlation), min(min_independent, count), 2)
    return float(sums @ sums / len(values) ** 2 * count / (effective_count - 1))
