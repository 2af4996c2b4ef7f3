"""An ensemble member whose readout predicts all steps of the horizon at once."""

from dataclasses import dataclass

import numpy as np

from esnrun.forecasting import reservoirs
from esnrun.forecasting.differencing import Differencing, Reference, fading_mean, fit_reference
from esnrun.forecasting.history import Decomposition, Stage
from esnrun.forecasting.seasons import YEAR
from esnrun.linalg.accumulators import GramAccumulator
from esnrun.streams import RandomStreams

_RIDGES = (1e-7, 1e-3, 0.3, 15.0, 150.0, np.inf)
# The prior weight of each ridge. A weak ridge has to prove itself, above all in a short series.
_SHORT_SERIES_PRIORS = np.array([0.001, 0.003, 0.03, 0.5, 1, 1])
_LONG_SERIES_PRIORS = np.array([0.003, 0.01, 0.1, 1, 1, 0.1])
_UNITS = 50
_INPUT_SCALING = 0.5
_WASHOUT = 24
_CONSTANT_FEATURE = 0.3
_KINDS_WITH_SEASONAL_LAGS = ("none", "mean", "level")  # the others read only the last three steps
_MAX_CONSECUTIVE_LAGS = 24
_DENSE_HORIZONS = 48  # each of the first steps ahead has its own readout
_SPARSE_HORIZONS = 12  # beyond them so many have one, and the steps between are interpolated
_MAX_LOG = 100  # keeps the exponential finite


@dataclass(frozen=True)
class Direct:
    """An ESN that forecasts every step ahead directly, as a correction to an exponentially smoothed reference.

    Nothing is fed back, so no forecast can diverge, and a strong ridge leaves just the reference.
    """

    use_logs: bool
    differencing: Differencing
    streams: RandomStreams
    is_long_series: bool

    @property
    def readout_priors(self) -> np.ndarray:
        """The weight, before validation, of the readout for each ridge value. They sum to 1."""
        weights = _LONG_SERIES_PRIORS if self.is_long_series else _SHORT_SERIES_PRIORS
        return weights / weights.sum()

    @property
    def seasonal(self) -> bool:
        """Whether the forecast follows the series' cycles."""
        return self.differencing != "none"

    def __str__(self) -> str:
        return f"differencing '{self.differencing}' on {'logs' if self.use_logs else 'plain values'}"

    def forecast(self, stage: Stage) -> np.ndarray:
        """Forecast by exponential smoothing plus an ESN's correction, and return ridges × origins × horizon.

        There is a forecast for each ridge value from each of `stage.origins`. Everything is fitted to the rows before
        the first origin. A series that is mostly zeros gets no correction.
        """
        history = stage.history
        parts = stage.decompose(self.use_logs, self.seasonal)
        periods = [round(cycle) for cycle in parts.cycles if cycle != YEAR or len(parts.cycles) == 1]
        measured = history.measured[: stage.training_rows]
        reference = fit_reference(parts.remainder, measured, self.differencing, periods, history.horizon)

        last_steps = stage.origins - 1
        horizons = np.arange(1, history.horizon + 1)
        uncorrected = reference.predict(last_steps, horizons) + parts.regular[last_steps[:, None] + horizons]
        forecasts = np.tile(uncorrected, (len(_RIDGES), 1, 1))
        if not history.intermittent:
            forecasts += self._predict_corrections(parts, reference, periods, stage)
        if parts.is_log:
            return np.exp(np.minimum(forecasts, _MAX_LOG))
        return forecasts

    def _predict_corrections(
        self, parts: Decomposition, reference: Reference, periods: list[int], stage: Stage
    ) -> np.ndarray:
        """Train readouts to predict the errors of `reference`, the exponential smoothing forecast.

        Return the predicted errors as ridges × origins × horizon. `parts` holds the series without its cycles and known
        inputs' effects, and `periods` are the lengths of those cycles in steps.
        """
        horizon = stage.history.horizon
        rows = stage.training_rows
        measured = stage.history.measured[:rows]
        steps = np.arange(rows)
        horizons = _horizons_with_readouts(horizon)

        # A target that was filled, or lies past the training rows, is unknown. Its error counts as 0.
        target_steps = np.minimum(steps[:, None] + horizons, rows)
        is_known = np.append(measured, 0)[target_steps]
        errors = is_known * (parts.remainder.take(target_steps, mode="clip") - reference.predict(steps, horizons))

        weights = _robust_row_weights(errors) * measured * is_known[:, 0]
        washout = min(max([*periods[:1], _WASHOUT]), rows // 8)
        weights[:washout] = 0
        if self.differencing == "none":  # this reference is too poor to stand in for the unknown targets
            weights[-min(horizon, rows // 3) :] = 0

        features = self._compute_features(parts, reference, periods, stage)
        corrections = features[stage.origins - 1] @ _fit_readouts(features[:rows], errors, weights)
        if len(horizons) == horizon:
            return corrections
        return np.apply_along_axis(lambda row: np.interp(np.arange(1, horizon + 1), horizons, row), -1, corrections)

    def _compute_features(
        self, parts: Decomposition, reference: Reference, periods: list[int], stage: Stage
    ) -> np.ndarray:
        """Return the readout's features at each step: a constant, lagged values and reservoir states.

        They are computed from `parts`, the series split into regular effects and a remainder, and from `reference`, the
        remainder's exponential smoothing. Only the training rows set their scale.
        """
        values = parts.remainder
        rows = stage.training_rows
        steps = np.arange(len(values))

        one_step_errors = np.append(0, values[1:] - reference.predict(steps[:-1], np.array([1]))[:, 0])
        slow_mean_span = 4 * max([*periods[:1], 6])
        above_slow_mean = values - fading_mean(values, 2 / (slow_mean_span + 1))
        above_level = values + parts.regular[: len(values)] - reference.level
        columns = (one_step_errors, above_slow_mean, above_level)
        inputs = np.column_stack([column / _rms(column[:rows]) for column in columns])
        states = reservoirs.states(inputs, _UNITS, _INPUT_SCALING, self.streams)

        lags = np.arange(3)
        if self.differencing in _KINDS_WITH_SEASONAL_LAGS:
            lags = _seasonal_lags(periods, stage.history.horizon)
        lagged = values.take(steps[:, None] - lags, mode="clip") - reference.level[:, None]
        lagged *= np.sqrt(3 / len(lags)) / _rms(lagged[:rows])
        return np.column_stack([np.full(len(values), _CONSTANT_FEATURE), lagged, states - states[:rows].mean(axis=0)])


def _robust_row_weights(errors: np.ndarray) -> np.ndarray:
    """Return a weight for each row that falls as 1 / error above the median error.

    This moves a least-squares fit towards the median, which is what absolute errors reward.
    """
    sizes = np.sqrt(np.square(errors).mean(axis=1)) / _rms(errors) + 1e-9
    median_size = np.sort(sizes)[len(sizes) // 2]
    return np.minimum(1, median_size / sizes)


def _fit_readouts(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Fit a ridge regression with a weight for each row, once for each of a fixed list of ridge values.

    Return the readout weights as ridges × features × targets. They are 0 for an infinite ridge or a failed solve.
    """
    width = features.shape[1]
    accumulator = GramAccumulator(width + targets.shape[1])
    accumulator.add(np.hstack([features, targets]) * np.sqrt(weights)[:, None])
    solve = GramAccumulator.solver([accumulator], width)
    readouts = np.zeros((len(_RIDGES), width, targets.shape[1]))
    for readout, ridge in zip(readouts, _RIDGES, strict=True):
        if ridge == np.inf:
            continue
        w_out = solve(ridge)
        if w_out is not None:
            readout[:] = w_out.T
    return readouts


def _horizons_with_readouts(horizon: int) -> np.ndarray:
    """Return the steps ahead that get their own readout: all near ones, and geometrically spaced far ones."""
    near = np.arange(1, min(horizon, _DENSE_HORIZONS) + 1)
    if horizon <= _DENSE_HORIZONS:
        return near
    far = np.geomspace(_DENSE_HORIZONS, horizon, _SPARSE_HORIZONS).round().astype(int)
    return np.union1d(near, far)


def _rms(values: np.ndarray) -> float:
    """Return the root mean square of an array, plus a tiny amount so that it is safe to divide by."""
    return float(np.sqrt(np.vdot(values, values) / values.size)) + 1e-12


def _seasonal_lags(periods: list[int], horizon: int) -> np.ndarray:
    """Return the lags of the recent steps, and of the steps that lie one season before those to be forecast."""
    longest_recent_lag = min(periods[0], _MAX_CONSECUTIVE_LAGS) if periods else 12
    lags = [np.arange(longest_recent_lag + 1)]
    for period in periods:
        shortest = max(period - min(horizon, _MAX_CONSECUTIVE_LAGS), 0)
        lags.append(np.arange(shortest, period + 1))
    return np.unique(np.concatenate(lags))
