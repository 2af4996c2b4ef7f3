"""The ensemble: its members, their weights from validation windows, and their average.

A few windows cannot tell near-equal members apart, and picking one would pick its luck. So weights barely move
for a small difference in error, and fall steeply for a large one, the more so where there is more evidence.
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

_DIRECT: dict[Differencing, tuple[float, float]] = {  # the weights before any evidence, of plain values and of logs
    "level": (0.15, 0.2),
    "drift": (0.05, 0),
    "trend": (0.1, 0.1),
    "turns": (0.12, 0.12),
    "recent": (0.07, 0.03),
    "mean": (0.025, 0.025),
    "none": (0.01, 0),  # for an oscillator that keeps no calendar, whose reservoir must see the swings themselves
}
_LOOPS = ((1.0, 0.2), (0.4, 1.0))  # leak rate and feedback scaling
_LOOP_WEIGHT = 0.01
LEAST_FOR_LOOPS = _LONG = 400  # rows
_TELLING = 16  # validation rows. Fewer show one swing of the series, and which member happened to suit it
_NEGLIGIBLE = 0.005
_TRIMMED = 0.1


class Predictor(Protocol):
    @property
    def shares(self) -> np.ndarray:
        """How the member's weight is split among its readouts, before any evidence."""

    @property
    def seasonal(self) -> bool:
        """Whether it follows the series' cycles."""

    def forecast(self, stage: Stage) -> np.ndarray:
        """Readouts × origins × horizon."""


class Average(NamedTuple):
    """Origins × horizon, of the readouts that are left without a tenth of the weight at either extreme."""

    mean: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


@dataclass(frozen=True, eq=False)
class Ensemble:
    weights: dict[Predictor, np.ndarray]
    """For each member, those of its readouts."""

    def forecast(self, stage: Stage) -> Average:
        return self.average({member: member.forecast(stage) for member in self.weights})

    def average(self, forecasts: dict[Predictor, np.ndarray]) -> Average:
        each = np.concatenate([forecasts[member] for member in self.weights])
        order = each.argsort(axis=0, kind="stable")
        passed = np.clip(np.concatenate(list(self.weights.values()))[order].cumsum(axis=0), _TRIMMED, 1 - _TRIMMED)
        weights = np.diff(passed, axis=0, prepend=_TRIMMED) / (1 - 2 * _TRIMMED)
        ordered = np.take_along_axis(each, order, axis=0)
        counted = np.where(weights > 0, ordered, np.nan)
        return Average((weights * ordered).sum(axis=0), np.nanmin(counted, axis=0), np.nanmax(counted, axis=0))

    def __str__(self) -> str:
        kinds: dict[str, float] = defaultdict(float)
        for member, weights in self.weights.items():
            kinds[str(member)] += weights.sum()
        best = max(kinds, key=lambda kind: kinds[kind])
        return best if len(kinds) == 1 else f"{len(self.weights)} members; most weight ({kinds[best]:.0%}) on {best}"


def select(
    history: History, windows: Windows, logs: bool, pooled: SharedReadout | None, streams: RandomStreams
) -> tuple[Ensemble, np.ndarray]:
    """The ensemble, and its forecasts in these windows."""
    weights = {member: prior * member.shares for member, prior in _members(history, logs, pooled, streams).items()}
    if not len(windows.origins):
        return _ensemble(weights), np.empty((0, history.horizon))
    stages, actual = [Stage(history, origins) for origins in windows.stages], history.values[windows.steps]
    tried = {member: np.concatenate([member.forecast(stage) for stage in stages], axis=1) for member in weights}
    errors = {member: abs(each - actual)[:, windows.scored].mean(axis=1) + 1e-12 for member, each in tried.items()}
    least, separate = min(each.min() for each in errors.values()), max(windows.separate, 1)
    trust = min(windows.rows / _TELLING, 1)
    for member, error in errors.items():
        excess = trust * np.log(error / least)
        weights[member] *= np.exp(-0.4 * separate * excess - np.sqrt(separate) * (excess**2 + 4 * excess**3))
    ensemble = _ensemble(weights)
    return ensemble, ensemble.average(tried).mean


def _ensemble(weights: dict[Predictor, np.ndarray]) -> Ensemble:
    """Without the members that are not worth their cost."""
    least = _NEGLIGIBLE * sum(each.sum() for each in weights.values())
    kept = {member: each for member, each in weights.items() if each.sum() > least}
    total = sum(each.sum() for each in kept.values())
    return Ensemble({member: each / total for member, each in kept.items()})


def _members(
    history: History, logs: bool, pooled: SharedReadout | None, streams: RandomStreams
) -> dict[Predictor, float]:
    """Each with its weight before any evidence."""
    long = len(history.values) >= _LONG
    if history.intermittent:
        return {Direct(False, "mean", streams, long): 1.0}
    members: dict[Predictor, float] = {}
    for kind, (on_values, on_logs) in _DIRECT.items():
        # Without a season to follow, 'recent' on logs only compounds the growth of the past.
        both = logs and on_logs > 0 and (kind != "recent" or bool(history.cycles))
        members[Direct(False, kind, streams.child(kind), long)] = on_values if both else on_values + on_logs
        if both:
            members[Direct(True, kind, streams.child(kind, "logs"), long)] = on_logs
    if len(history.values) >= LEAST_FOR_LOOPS:
        for number, settings in enumerate(_LOOPS):
            members[ClosedLoop(*settings, streams.child("loop", number))] = _LOOP_WEIGHT
    if pooled and pooled.serves(history):
        members[pooled] = pooled.weight
    return members
