"""An ensemble member with one readout for all the series of a file, so that each learns from the others.

Every series is measured from the mean of its last season, in units of its own recent seasonal differences. The
readout minimises the absolute error on all steps of the horizon at once.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from esnrun.forecasting import reservoirs
from esnrun.forecasting.differencing import fading_mean
from esnrun.forecasting.history import History, Stage
from esnrun.streams import RandomStreams
from esnrun.threads import run_parallel, thread_pool

_MAX_SEASON = 24
_MAX_HORIZON = 60
_MIN_SERIES = 10
_MIN_ROWS = 300
_MAX_ROWS = 60_000  # about so many are sampled from a larger file
_MAX_PRIOR = 0.85
_REFITS = 5
_MAX_THREADS = 3  # each holds copies of the features

_UNITS = 100
_INPUT_SCALING = 0.4
_WASHOUT = 1  # rows after the first season, before which there is no scale
# These three bounds are in units of a series' scale.
_INPUT_BOUND = 8
_FEATURE_BOUND = 50.0  # a larger feature would dominate the fit
_TARGET_BOUND = 20.0  # on a row's mean; one exploding series would distort the readout of all

_RIDGE = 10.0
_HUBER_WIDTH = 0.3  # relative to a row's mean error
_HUBER_ITERATIONS = 15
_STEP_SIZE = 1.8  # stable below 2


class Contribution(NamedTuple):
    """What one series gives to the fit of the shared readout."""

    history: History
    origins: np.ndarray
    """The origins of its validation and backtest windows."""
    season: int


@dataclass(frozen=True, eq=False)
class SharedReadout:
    """Readouts that were fitted to many series, one for each cut-off time, so that no backtest uses later rows."""

    season: int
    series_count: int
    cutoff_times: np.ndarray
    """Each readout was fitted to the rows of every series before its cut-off. The last is infinite."""
    readouts: np.ndarray
    """Cut-offs × features × horizon."""
    streams: RandomStreams
    readout_priors = np.ones(1)
    seasonal = True

    def __str__(self) -> str:
        return f"the readout shared by {self.series_count:,} series"

    @property
    def prior(self) -> float:
        """This readout's ensemble weight before validation, where the other members have 1 together.

        It grows with the number of series that the readout was fitted to.
        """
        return _MAX_PRIOR * self.series_count / (self.series_count + _MIN_SERIES)

    def applies_to(self, history: History) -> bool:
        """Return whether this readout can forecast a series.

        The series must be long enough, have no inputs whose future is known, and not be mostly zeros.
        """
        return _is_usable(history, self.season)

    def forecast(self, stage: Stage) -> np.ndarray:
        """Return a forecast from each of `stage.origins`, as 1 × origins × horizon.

        Each uses the latest readout that was fitted only to rows before the time of its origin.
        """
        history = stage.history
        last_steps = stage.origins - 1
        features, level, scale = _compute_features(history.values, self.season, self.streams)
        origin_times = np.append(history.times, np.inf)[stage.origins]
        latest = np.searchsorted(self.cutoff_times, origin_times, "right") - 1
        scaled = np.einsum("of,ofh->oh", features[last_steps], self.readouts[latest])
        return (level[last_steps, None] + scale[last_steps, None] * scaled)[None]


def fit_shared_readout(
    contributions: Sequence[Contribution], streams: RandomStreams, threads: int
) -> SharedReadout | None:
    """Fit one readout to many series. Return None if they are too few, or their season or horizon is too long.

    `contributions` has an entry for each series. The fit is repeated on the rows before each of several cut-off times,
    so that no backtest uses later rows.
    """
    season = _common_season([contribution.season for contribution in contributions])
    usable = [contribution for contribution in contributions if _is_usable(contribution.history, season)]
    histories = [contribution.history for contribution in usable]
    total_rows = sum(len(history.values) - season - _WASHOUT for history in histories)
    if len(usable) < _MIN_SERIES or total_rows < _MIN_ROWS:
        return None
    if season > _MAX_SEASON or histories[0].horizon > _MAX_HORIZON:
        return None

    rng = streams("rows")
    samples = (_sample_rows(history, season, _MAX_ROWS / total_rows, rng, streams) for history in histories)
    features, targets, target_times = map(np.concatenate, zip(*samples, strict=True))
    cutoff_times = _choose_cutoff_times(usable)
    fits = [partial(_fit_median_readout, features, targets, target_times < cutoff) for cutoff in cutoff_times]
    with thread_pool(min(threads, _MAX_THREADS)):
        readouts = np.array(run_parallel(fits))
    return SharedReadout(season, len(usable), cutoff_times, readouts, streams)


def _common_season(seasons: list[int]) -> int:
    """Return the commonest of the series' season lengths if a quarter of them show it, and otherwise 1, for none."""
    counts = Counter(season for season in seasons if season > 1)
    if not counts:
        return 1
    season, count = counts.most_common(1)[0]
    return season if 4 * count >= len(seasons) else 1


def _is_usable(history: History, season: int) -> bool:
    """Return whether a series can share a readout: it is long enough, has no known inputs and is not mostly zeros."""
    return len(history.values) > season + _WASHOUT + 1 and not history.known.size and not history.intermittent


def _choose_cutoff_times(contributions: Sequence[Contribution]) -> np.ndarray:
    """Return the times up to which the shared readout is fitted, once for each.

    They are quantiles of all series' validation and backtest origins, followed by infinity for the final forecast.
    """
    origin_times = np.concatenate([history.times[origins] for history, origins, _ in contributions])
    if not len(origin_times):
        return np.array([np.inf])
    quantiles = np.quantile(origin_times, np.arange(_REFITS) / _REFITS, method="lower")
    return np.unique(np.append(quantiles, np.inf))


def _sample_rows(
    history: History, season: int, fraction: float, rng: np.random.Generator, streams: RandomStreams
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw a random fraction of a series' rows, as training data for the readout that all series share.

    Return their features, their scaled targets (rows × horizon) and the targets' times. The time is infinite for a
    target that was filled in, or that lies past the end.
    """
    count = len(history.values)
    features, level, scale = _compute_features(history.values, season, streams)
    rows = np.arange(season + _WASHOUT, count - 1)
    rows = rows[(rng.random(len(rows)) < fraction) & (history.measured[rows] > 0)]
    target_steps = np.minimum(rows[:, None] + np.arange(1, history.horizon + 1), count)
    targets = (history.values.take(target_steps, mode="clip") - level[rows, None]) / scale[rows, None]
    times = np.append(np.where(history.measured, history.times, np.inf), np.inf)
    return features[rows], targets, times[target_steps]


def _compute_features(
    values: np.ndarray, season: int, streams: RandomStreams
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the shared readout's features (steps × features), and the level and scale that normalise each step.

    The level is the mean of the last `season` values, and the scale the recent mean absolute change over one season.
    Each step uses only the values up to it or, at the start, up to the end of the first season.
    """
    count = len(values)
    changes = values - _lag_table(values, season + 1, season)[:, -1]  # since the same phase of the last season
    level = _lag_table(values, season, season).mean(axis=1)
    scale = np.full(count, 1e-12)
    scale[season:] += fading_mean(abs(changes[season:]), 1 / (5 * max(season, 2)))

    deviations_by_season = np.resize(values - level, (count // season + 1, season))
    profile = _lag_table(fading_mean(deviations_by_season, 0.2).ravel()[:count], season, season)
    profile = (profile - profile.mean(axis=1, keepdims=True)) / scale[:, None]
    slope = changes.cumsum() / np.maximum(np.arange(count) - season + 1, 1) / scale
    above_slow_mean = (level - fading_mean(level, 1 / (4 * season))) / scale
    lag_count = np.clip(2 * season, 12, _MAX_SEASON) + 1
    lagged = (_lag_table(values, lag_count, season) - level[:, None]) / scale[:, None]
    linear = np.column_stack([lagged, profile, slope, above_slow_mean, np.ones(count)])
    linear = np.clip(linear, -_FEATURE_BOUND, _FEATURE_BOUND)

    traits = _series_traits(changes, profile, slope, level, scale)
    inputs = np.clip(np.column_stack([changes / scale, lagged[:, 0], *traits]), -_INPUT_BOUND, _INPUT_BOUND)
    states = reservoirs.states(inputs, _UNITS, _INPUT_SCALING, streams)
    interactions = [linear * trait[:, None] / 2 for trait in traits]
    return np.hstack([linear, *interactions, states]), level, scale


def _lag_table(column: np.ndarray, lags: int, season: int) -> np.ndarray:
    """Return a column's values at lags 0, 1, ... as steps × lags. Its first season stands in for earlier steps."""
    steps = np.arange(len(column))[:, None] - np.arange(lags)
    return column[np.where(steps < 0, steps % season, steps)]


def _series_traits(
    changes: np.ndarray, profile: np.ndarray, slope: np.ndarray, level: np.ndarray, scale: np.ndarray
) -> list[np.ndarray]:
    """Return how rough, how seasonal, how trending and how variable a series is at each step, each within about ±1.

    `changes` are the differences over one season, and `level` is the last season's mean. `profile` (the seasonal
    pattern) and `slope` are in units of `scale`, the recent size of the changes.
    """
    roughness = (abs(np.diff(changes, prepend=0)).cumsum() + scale) / (abs(changes).cumsum() + scale)
    seasonal_depth = abs(profile).mean(axis=1)
    variation = np.minimum(4 * scale / (abs(level) + 1e-12), 1)
    return [
        2 * roughness - 1.6,
        4 * seasonal_depth / (seasonal_depth + roughness) - 1.6,
        2 * np.minimum(abs(slope), 1.5) - 1,
        2 * variation - 0.7,
    ]


def _fit_median_readout(features: np.ndarray, targets: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Return the weights (features × horizon) that minimise a narrow Huber loss, nearly the absolute error.

    Only the targets where `is_known` is true count. All steps of the horizon share one Cholesky factorisation.
    """
    rows = abs(targets).sum(axis=1, where=is_known) < _TARGET_BOUND * is_known.sum(axis=1)  # false if none is known
    features = features[rows]
    targets = targets[rows]
    is_known = is_known[rows]

    def factorise(row_weights: np.ndarray) -> tuple[np.ndarray, bool]:
        weighted = features * np.sqrt(row_weights)[:, None]
        return cho_factor(weighted.T @ weighted + _RIDGE * np.eye(features.shape[1]))

    def mean_sizes(errors: np.ndarray) -> np.ndarray:
        return np.maximum(abs(errors).mean(axis=1, where=is_known), 0.2)

    # A weighted ridge regression gives the starting point, and the scale of each row's errors.
    weights = 1 / np.maximum(mean_sizes(targets), 2)
    readout = cho_solve(factorise(weights), features.T @ (weights[:, None] * targets * is_known))
    error_scales = mean_sizes(targets - features @ readout)
    factors = factorise(1 / error_scales)
    for _ in range(_HUBER_ITERATIONS):
        scaled_errors = (targets - features @ readout) / error_scales[:, None]
        clipped_errors = np.clip(scaled_errors, -_HUBER_WIDTH, _HUBER_WIDTH) * is_known
        readout += _STEP_SIZE * cho_solve(factors, features.T @ clipped_errors - _HUBER_WIDTH * _RIDGE * readout)
    return readout
