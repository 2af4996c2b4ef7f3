"""A member with one readout for all the series of a file, so that each learns from the others.

Every series is measured from the mean of its last season, in units of its own recent seasonal differences. The
readout has the least absolute error on all steps of the horizon at once.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.linalg import cho_factor, cho_solve

from esnrun.forecasting import reservoirs
from esnrun.forecasting.differencing import fading_mean
from esnrun.forecasting.history import History, Stage
from esnrun.streams import RandomStreams

_LONGEST_SEASON, _LONGEST_HORIZON = 24, 60
_LEAST_SERIES, _LEAST_ROWS, _MOST_ROWS = 10, 300, 60_000
_UNITS, _RIDGE = 100, 10.0
_WASHOUT = 1  # rows after the first season, before which there is no scale
_REFITS = 5
_FAR = 50.0  # in units of the scale: a feature beyond this would sway the fit alone
_RUNAWAY = 20.0  # likewise, of a row's targets on average: one exploding series would bend the readout of all


class Contribution(NamedTuple):
    history: History
    origins: np.ndarray
    """Of its validation and backtest windows."""
    season: int


@dataclass(frozen=True, eq=False)
class SharedReadout:
    season: int
    series: int
    moments: np.ndarray
    """Each readout was fitted on the rows before its moment, in every series. The last is infinite."""
    readouts: np.ndarray
    streams: RandomStreams
    shares = np.ones(1)
    seasonal = True

    def __str__(self) -> str:
        return f"the readout shared by {self.series:,} series"

    @property
    def weight(self) -> float:
        """Before any evidence, where the other members have 1 together."""
        return 0.85 * self.series / (self.series + _LEAST_SERIES)

    def serves(self, history: History) -> bool:
        return _usable(history, self.season)

    def forecast(self, stage: Stage) -> np.ndarray:
        """1 × origins × horizon."""
        history, origins = stage.history, stage.origins
        features, base, scale = (part[origins - 1] for part in _describe(history.values, self.season, self.streams))
        latest = np.searchsorted(self.moments, np.append(history.clock, np.inf)[origins], "right") - 1
        return (base[:, None] + scale[:, None] * np.einsum("of,ofh->oh", features, self.readouts[latest]))[None]


def fit_shared(contributions: Sequence[Contribution], streams: RandomStreams, jobs: int) -> SharedReadout | None:
    """None where the series are too few, or their season or horizon too long."""
    season = _usual_season([each.season for each in contributions])
    usable = [each for each in contributions if _usable(each.history, season)]
    total = sum(len(each.history.values) - season - _WASHOUT for each in usable)
    if len(usable) < _LEAST_SERIES or total < _LEAST_ROWS:
        return None
    if season > _LONGEST_SEASON or usable[0].history.horizon > _LONGEST_HORIZON:
        return None
    rng = streams("rows")
    samples = (_sample(each, season, _MOST_ROWS / total, rng, streams) for each in usable)
    features, targets, times = map(np.concatenate, zip(*samples, strict=True))
    tried = np.concatenate([each.history.clock[each.origins] for each in usable])
    moments = np.quantile(tried, np.arange(_REFITS) / _REFITS, method="lower") if len(tried) else []
    moments = np.unique(np.append(moments, np.inf))
    fits = (delayed(_least_absolute)(features, targets, times < moment) for moment in moments)
    return SharedReadout(
        season, len(usable), moments, np.array(Parallel(min(jobs, 3), prefer="threads")(fits)), streams
    )


def _usual_season(seasons: list[int]) -> int:
    """A season that a quarter of the series show is most likely that of all."""
    common = Counter(season for season in seasons if season > 1).most_common(1)
    return common[0][0] if common and 4 * common[0][1] >= len(seasons) else 1


def _usable(history: History, season: int) -> bool:
    return len(history.values) > season + _WASHOUT + 1 and not history.known.size and not history.intermittent


def _sample(
    contribution: Contribution, season: int, share: float, rng: np.random.Generator, streams: RandomStreams
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A share of the rows: their features, their targets, and the time of each target, infinite if it is unknown."""
    history, clock = contribution.history, contribution.history.clock
    features, base, scale = _describe(history.values, season, streams)
    rows = np.arange(season + _WASHOUT, len(clock) - 1)
    rows = rows[(rng.random(len(rows)) < share) & (history.real[rows] > 0)]
    ahead = np.minimum(rows[:, None] + np.arange(1, history.horizon + 1), len(clock))
    targets = (history.values.take(ahead, mode="clip") - base[rows, None]) / scale[rows, None]
    return features[rows], targets, np.append(np.where(history.real, clock, np.inf), np.inf)[ahead]


def _describe(values: np.ndarray, season: int, streams: RandomStreams) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each step, from the values up to it (or up to the end of the first season): features, base and scale."""
    count, steps = len(values), np.arange(len(values))

    def lagged(column: np.ndarray, lags: int) -> np.ndarray:
        """The first season stands in for the steps before it."""
        at = steps[:, None] - np.arange(lags)
        return column[np.where(at < 0, at % season, at)]

    changes = values - lagged(values, season + 1)[:, -1]
    base, scale = lagged(values, season).mean(axis=1), np.full(count, 1e-12)
    scale[season:] += fading_mean(abs(changes[season:]), 1 / (5 * max(season, 2)))
    swings = np.resize(values - base, (count // season + 1, season))
    shape = lagged(fading_mean(swings, 0.2).ravel(), season)
    shape = (shape - shape.mean(axis=1, keepdims=True)) / scale[:, None]
    slope = changes.cumsum() / np.maximum(steps - season + 1, 1) / scale
    excess = (base - fading_mean(base, 1 / (4 * season))) / scale
    lags = (lagged(values, np.clip(2 * season, 12, _LONGEST_SEASON) + 1) - base[:, None]) / scale[:, None]
    linear = np.clip(np.column_stack([lags, shape, slope, excess, np.ones(count)]), -_FAR, _FAR)

    # What kind of series this is: how rough, seasonal, trending and variable. Each lies within about ±1.
    roughness = (abs(np.diff(changes, prepend=0)).cumsum() + scale) / (abs(changes).cumsum() + scale)
    depth = abs(shape).mean(axis=1)
    variation = np.minimum(4 * scale / (abs(base) + 1e-12), 1)
    traits = [2 * roughness - 1.6, 4 * depth / (depth + roughness) - 1.6, 2 * np.minimum(abs(slope), 1.5) - 1]
    traits.append(2 * variation - 0.7)

    inputs = np.clip(np.column_stack([changes / scale, lags[:, 0], *traits]), -8, 8)
    states = reservoirs.states(inputs, _UNITS, 0.4, streams)
    return np.hstack([linear, *(linear * trait[:, None] / 2 for trait in traits), states]), base, scale


def _least_absolute(features: np.ndarray, targets: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Features × horizon, by Huber's loss with a narrow middle. All steps share one matrix, and so one factoring."""
    rows = abs(targets).sum(axis=1, where=known) < _RUNAWAY * known.sum(axis=1)  # false where none is known
    features, targets, known = features[rows], targets[rows], known[rows]

    def factor(weights: np.ndarray) -> tuple[np.ndarray, bool]:
        weighted = features * np.sqrt(weights)[:, None]
        return cho_factor(weighted.T @ weighted + _RIDGE * np.eye(features.shape[1]))

    def sizes(errors: np.ndarray) -> np.ndarray:
        return np.maximum(abs(errors).mean(axis=1, where=known), 0.2)

    weights = 1 / np.maximum(sizes(targets), 2)
    readout = cho_solve(factor(weights), features.T @ (weights[:, None] * targets * known))
    size = sizes(targets - features @ readout)
    factored, middle = factor(1 / size), 0.3
    for _ in range(15):
        pulls = np.clip((targets - features @ readout) / size[:, None], -middle, middle) * known
        readout += 1.8 * cho_solve(factored, features.T @ pulls - middle * _RIDGE * readout)  # stable below 2
    return readout
