"""A member whose readout gives all steps of the horizon at once, as corrections to a smoothed reference.

Nothing is fed back, so no forecast can run away, and a strong ridge leaves the reference.
"""

from dataclasses import dataclass

import numpy as np

from esnrun.forecasting import reservoirs
from esnrun.forecasting.differencing import Differencing, Reference, fading_mean, fit_reference
from esnrun.forecasting.history import Parts, Stage
from esnrun.forecasting.seasons import YEAR
from esnrun.linalg.accumulators import GramAccumulator
from esnrun.streams import RandomStreams

_RIDGES = (1e-7, 1e-3, 0.3, 15.0, 150.0, np.inf)
# The weight of each before any evidence. A weak ridge has to prove itself, above all in a short series.
_IF_SHORT, _IF_LONG = np.array([0.001, 0.003, 0.03, 0.5, 1, 1]), np.array([0.003, 0.01, 0.1, 1, 1, 0.1])
_UNITS, _WASHOUT = 50, 24
_WITH_LONG_LAGS = ("none", "mean", "level")  # the others see the last three steps
_DENSE, _SPARSE = 48, 12  # readouts for each of the first steps, and for a few beyond, with lines between


@dataclass(frozen=True)
class Direct:
    logs: bool
    differencing: Differencing
    streams: RandomStreams
    long: bool

    @property
    def shares(self) -> np.ndarray:
        weights = _IF_LONG if self.long else _IF_SHORT
        return weights / weights.sum()

    @property
    def seasonal(self) -> bool:
        return self.differencing != "none"

    def __str__(self) -> str:
        return f"differencing '{self.differencing}' on {'logs' if self.logs else 'plain values'}"

    def forecast(self, stage: Stage) -> np.ndarray:
        """Ridges × origins × horizon."""
        history, parts = stage.history, stage.parts(self.logs, self.seasonal)
        periods = [round(cycle) for cycle in parts.cycles if cycle != YEAR or len(parts.cycles) == 1]
        reference = fit_reference(parts.rest, history.real[: stage.fitted], self.differencing, periods, history.horizon)
        last, ahead = stage.origins - 1, np.arange(1, history.horizon + 1)
        result = np.tile(reference.ahead(last, ahead) + parts.regular[last[:, None] + ahead], (len(_RIDGES), 1, 1))
        if not history.intermittent:
            result += self._corrections(parts, reference, periods, stage)
        return np.exp(np.minimum(result, 100)) if parts.logs else result

    def _corrections(self, parts: Parts, reference: Reference, periods: list[int], stage: Stage) -> np.ndarray:
        """The reference's errors, as the readouts expect them."""
        horizon, fitted, real = stage.history.horizon, stage.fitted, stage.history.real[: stage.fitted]
        # A target that was filled, or lies past the fitted rows, is unknown. It counts as no error.
        steps, reaches = np.arange(fitted), _reaches(horizon)
        targets = np.minimum(steps[:, None] + reaches, fitted)
        known = np.append(real, 0)[targets]
        errors = known * (parts.rest.take(targets, mode="clip") - reference.ahead(steps, reaches))

        weights = _towards_the_median(errors) * real * known[:, 0]
        weights[: min(max([*periods[:1], _WASHOUT]), fitted // 8)] = 0
        if self.differencing == "none":  # this reference is too poor to stand in for the unknown targets
            weights[-min(horizon, fitted // 3) :] = 0
        features = self._features(parts, reference, periods, stage)
        expected = features[stage.origins - 1] @ _readouts(features[:fitted], errors, weights)
        if len(reaches) == horizon:
            return expected
        return np.apply_along_axis(lambda row: np.interp(np.arange(1, horizon + 1), reaches, row), -1, expected)

    def _features(self, parts: Parts, reference: Reference, periods: list[int], stage: Stage) -> np.ndarray:
        """A constant, lags and states for each step. Only the fitted rows set their scales."""
        values, fitted, steps = parts.rest, stage.fitted, np.arange(len(parts.rest))
        surprise = np.append(0, values[1:] - reference.ahead(steps[:-1], np.array([1]))[:, 0])
        slow = values - fading_mean(values, 2 / (4 * max([*periods[:1], 6]) + 1))
        swing = values + parts.regular[: len(values)] - reference.level
        inputs = np.column_stack([column / _size(column[:fitted]) for column in (surprise, slow, swing)])
        states = reservoirs.states(inputs, _UNITS, 0.5, self.streams)
        lags = _lags(periods, stage.history.horizon) if self.differencing in _WITH_LONG_LAGS else np.arange(3)
        past = values.take(steps[:, None] - lags, mode="clip") - reference.level[:, None]
        past *= np.sqrt(3 / len(lags)) / _size(past[:fitted])
        return np.column_stack([np.full(len(values), 0.3), past, states - states[:fitted].mean(axis=0)])


def _towards_the_median(errors: np.ndarray) -> np.ndarray:
    """A weight for each row. 1 / error leans the fit towards the median, which is what absolute errors reward."""
    sizes = np.sqrt(np.square(errors).mean(axis=1)) / _size(errors) + 1e-9
    return np.minimum(1, np.sort(sizes)[len(sizes) // 2] / sizes)


def _readouts(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Ridges × features × targets."""
    width = features.shape[1]
    sums = GramAccumulator(width + targets.shape[1])
    sums.add(np.hstack([features, targets]) * np.sqrt(weights)[:, None])
    solve, readouts = GramAccumulator.solver([sums], width), np.zeros((len(_RIDGES), width, targets.shape[1]))
    for readout, ridge in zip(readouts, _RIDGES, strict=True):
        if ridge < np.inf and (w_out := solve(ridge)) is not None:
            readout[:] = w_out.T
    return readouts


def _reaches(horizon: int) -> np.ndarray:
    near = np.arange(1, min(horizon, _DENSE) + 1)
    if horizon <= _DENSE:
        return near
    return np.union1d(near, np.geomspace(_DENSE, horizon, _SPARSE).round().astype(int))


def _size(values: np.ndarray) -> float:
    return float(np.sqrt(np.vdot(values, values) / values.size)) + 1e-12


def _lags(periods: list[int], horizon: int) -> np.ndarray:
    """The recent steps, and those that lie one season before the steps to be forecast."""
    recent = np.arange(min(periods[0], 24) + 1 if periods else 13)
    return np.unique(np.concatenate([recent, *(np.arange(max(m - min(horizon, 24), 0), m + 1) for m in periods)]))
