"""The forecast ensemble: its members, their weights from the validation windows, and their trimmed mean.

A few windows cannot separate near-equal members, and picking one would pick its luck. So weights barely move for a
small difference in error and fall steeply for a large one, the more so where there is more evidence.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from esnrun.forecasting.closed_loop import ClosedLoop
from esnrun.forecasting.differencing import Differencing
from esnrun.forecasting.direct import Direct
from esnrun.forecasting.history import History, Stage
from esnrun.forecasting.origins import Windows
from esnrun.forecasting.shared_readout import SharedReadout
from esnrun.streams import RandomStreams

_DIRECT_PRIORS: dict[Differencing, tuple[float, float]] = {  # the prior weights on plain values and on logarithms
    "level": (0.15, 0.2),
    "drift": (0.05, 0),
    "trend": (0.1, 0.1),
    "turns": (0.12, 0.12),
    "recent": (0.07, 0.03),
    "mean": (0.025, 0.025),
    "none": (0.01, 0),  # for an oscillator without a fixed period, whose reservoir must receive the swings themselves
}
_CLOSED_LOOP_SETTINGS = ((1.0, 0.2), (0.4, 1.0))  # leak rate and feedback scaling
_CLOSED_LOOP_PRIOR = 0.01
LEAST_FOR_LOOPS = 400  # the rows that a series needs for closed-loop members
_LONG_SERIES_ROWS = 400
_ROWS_FOR_FULL_CONFIDENCE = 16  # fewer validation rows show one swing of the series, and which member suited it
_NEGLIGIBLE_WEIGHT = 0.005
_TRIMMED_WEIGHT = 0.1  # at either extreme


class Predictor(Protocol):
    """A member of the forecast ensemble. It may have several readouts, each of which gives a forecast."""

    @property
    def readout_priors(self) -> np.ndarray:
        """The fraction of this ensemble member's weight, before validation, that each of its readouts has."""

    @property
    def seasonal(self) -> bool:
        """Whether this ensemble member's forecast follows the series' cycles."""

    def forecast(self, stage: Stage) -> np.ndarray:
        """Return a forecast from each of `stage.origins` by each readout, as readouts × origins × horizon."""


class TrimmedMean(NamedTuple):
    """The mean and the range of the readouts' forecasts, without those at the extremes. Each is origins × horizon."""

    mean: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Weighted members whose forecasts are combined by a trimmed mean."""

    weights: dict[Predictor, np.ndarray]
    """The weight of each readout of each member. Together they sum to 1."""

    def forecast(self, stage: Stage) -> TrimmedMean:
        """Forecast from each of `stage.origins` with every member, and return their weighted trimmed mean and range.

        The members learn only from the rows before the first origin.
        """
        return self.combine({member: member.forecast(stage) for member in self.weights})

    def combine(self, forecasts: dict[Predictor, np.ndarray]) -> TrimmedMean:
        """Return the weighted mean and range of the forecasts, without a tenth of the weight at either extreme."""
        all_forecasts = np.concatenate([forecasts[member] for member in self.weights])
        all_weights = np.concatenate(list(self.weights.values()))
        order = all_forecasts.argsort(axis=0, kind="stable")
        ordered = np.take_along_axis(all_forecasts, order, axis=0)
        cumulative = np.clip(all_weights[order].cumsum(axis=0), _TRIMMED_WEIGHT, 1 - _TRIMMED_WEIGHT)
        weights = np.diff(cumulative, axis=0, prepend=_TRIMMED_WEIGHT) / (1 - 2 * _TRIMMED_WEIGHT)
        included = np.where(weights > 0, ordered, np.nan)
        return TrimmedMean((weights * ordered).sum(axis=0), np.nanmin(included, axis=0), np.nanmax(included, axis=0))

    def __str__(self) -> str:
        weight_by_kind: dict[str, float] = defaultdict(float)
        for member, weights in self.weights.items():
            weight_by_kind[str(member)] += weights.sum()
        heaviest = max(weight_by_kind, key=lambda kind: weight_by_kind[kind])
        if len(weight_by_kind) == 1:
            return heaviest
        return f"{len(self.weights)} members; most weight ({weight_by_kind[heaviest]:.0%}) on {heaviest}"


def select_ensemble(
    history: History, windows: Windows, allow_logs: bool, shared_readout: SharedReadout | None, streams: RandomStreams
) -> tuple[Ensemble, np.ndarray]:
    """Create the ESNs that suit a series, and weight each by its mean absolute error in the validation `windows`.

    Return the ensemble and its forecasts for those windows. `allow_logs` admits members that work on the logarithm of
    the series. `shared_readout`, which was fitted to all series of the file, may be a member too.
    """
    priors = _member_priors(history, allow_logs, shared_readout, streams)
    weights = {member: prior * member.readout_priors for member, prior in priors.items()}
    if not len(windows.origins):
        return _prune_and_normalise(weights), np.empty((0, history.horizon))

    stages = [Stage(history, origins) for origins in windows.stages]
    actual = history.values[windows.steps]
    forecasts = {}
    errors = {}
    for member in weights:
        forecasts[member] = np.concatenate([member.forecast(stage) for stage in stages], axis=1)
        errors[member] = abs(forecasts[member] - actual)[:, windows.scored].mean(axis=1) + 1e-12

    lowest_error = min(error.min() for error in errors.values())
    evidence = max(windows.independent_count, 1)
    confidence = min(windows.distinct_rows / _ROWS_FOR_FULL_CONFIDENCE, 1)
    for member, error in errors.items():
        excess = confidence * np.log(error / lowest_error)
        weights[member] *= np.exp(-0.4 * evidence * excess - np.sqrt(evidence) * (excess**2 + 4 * excess**3))
    ensemble = _prune_and_normalise(weights)
    return ensemble, ensemble.combine(forecasts).mean


def _prune_and_normalise(weights: dict[Predictor, np.ndarray]) -> Ensemble:
    """Return the ensemble of the members whose weight is not negligible, with the weights scaled to sum to 1."""
    threshold = _NEGLIGIBLE_WEIGHT * sum(weight.sum() for weight in weights.values())
    kept = {member: weight for member, weight in weights.items() if weight.sum() > threshold}
    total = sum(weight.sum() for weight in kept.values())
    return Ensemble({member: weight / total for member, weight in kept.items()})


def _member_priors(
    history: History, allow_logs: bool, shared_readout: SharedReadout | None, streams: RandomStreams
) -> dict[Predictor, float]:
    """Create the ESN forecasters that suit a series, and return each with its ensemble weight before validation.

    `allow_logs` admits those that work on the logarithm of the series. `shared_readout`, which was fitted to all series
    of the file, is included if it can forecast this one.
    """
    is_long = len(history.values) >= _LONG_SERIES_ROWS
    if history.intermittent:
        return {Direct(False, "mean", streams, is_long): 1.0}

    priors: dict[Predictor, float] = {}
    for kind, (plain_prior, log_prior) in _DIRECT_PRIORS.items():
        plain = Direct(False, kind, streams.child(kind), is_long)
        # Without a season to follow, 'recent' on logarithms only compounds the growth of the past.
        if allow_logs and log_prior > 0 and (kind != "recent" or history.cycles):
            priors[plain] = plain_prior
            priors[Direct(True, kind, streams.child(kind, "logs"), is_long)] = log_prior
        else:
            priors[plain] = plain_prior + log_prior
    if len(history.values) >= LEAST_FOR_LOOPS:
        for number, (leak_rate, feedback_scaling) in enumerate(_CLOSED_LOOP_SETTINGS):
            priors[ClosedLoop(leak_rate, feedback_scaling, streams.child("loop", number))] = _CLOSED_LOOP_PRIOR
    if shared_readout and shared_readout.applies_to(history):
        priors[shared_readout] = shared_readout.prior
    return priors
