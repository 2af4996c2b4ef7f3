"""One member of the ensemble: a reservoir whose readout gives all steps of the horizon at once.

Nothing is fed back, so no forecast can run away, and a strong ridge leaves the smoothed reference.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from esnrun.forecast.differencing import Differencing, fit_reference
from esnrun.forecast.profile import repeating_part
from esnrun.forecast.seasons import YEAR
from esnrun.network.draw import draw
from esnrun.network.model import Network
from esnrun.network.signals import signal
from esnrun.network.topologies.random import Random
from esnrun.streams import Streams
from esnrun.trainers.design import Fold, Table
from esnrun.trainers.ridge import Ridge
from esnrun.trainers.sums import Gram, accumulate

_UNITS, _WASHOUT = 50, 24
_DENSE, _SPARSE = 48, 12  # readouts for each of the first steps, and for a few beyond, with lines between


@dataclass(frozen=True)
class Recipe:
    log: bool
    differencing: Differencing
    seasonal_lags: bool
    """The readout sees the values of a season ago, as well as the last few."""


@dataclass(frozen=True, eq=False)
class History:
    """All that a forecast may know."""

    values: np.ndarray
    real: np.ndarray
    """1 for a measured value, and 0 for a filled one."""
    cycles: tuple[float, ...]
    horizon: int
    _parts: dict[object, np.ndarray] = field(default_factory=dict, init=False)

    def before(self, origin: int) -> "History":
        return replace(self, values=self.values[:origin], real=self.real[:origin])

    def split(self, log: bool, cycles: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The values without their repeating part, and that part up to the horizon. Members share it."""
        values = np.log(self.values) if log else self.values
        if (log, cycles) not in self._parts:
            self._parts[log, cycles] = repeating_part(values, self.real, cycles, self.horizon)
        return values - self._parts[log, cycles][: len(values)], self._parts[log, cycles]


class Member:
    def __init__(self, recipe: Recipe, streams: Streams) -> None:
        self.recipe, self.streams = recipe, streams
        settings = Random(units=_UNITS, spectral_radius=0.8, leak_rate=(1, 0.5, 0.15), bias_scaling=0.3)
        self.network = Network(draw(settings, 3, 0, streams)[0], ("inputs", "states"))

    def choose_ridge(self, history: History) -> float:
        """As `ridge: auto` does in a run, on three rolling windows over the second half of the history."""
        count = len(history.values)
        edges = np.linspace(count // 2, count, 4).astype(int).tolist()
        problem = _Problem(self, history, tuple(Fold.window(edges[-1], *pair) for pair in pairwise(edges)))
        return Ridge().fit(problem.design).ridge

    def forecast(self, history: History, ridges: tuple[float, ...]) -> np.ndarray:
        """Ridges × horizon."""
        problem = _Problem(self, history)
        solve = Gram.solver(list(accumulate(problem.design, Gram).values()), problem.design.width)
        return np.array([problem.forecast(solve(ridge)) for ridge in ridges])


class _Problem:
    """The regression from each step's features to the reference's errors after that step."""

    def __init__(self, member: Member, history: History, folds: tuple[Fold, ...] = ()) -> None:
        recipe, horizon, count = member.recipe, history.horizon, len(history.values)
        self._log = recipe.log and history.values.min() > 0
        cycles = tuple(cycle for cycle in history.cycles if count >= 2 * cycle and recipe.differencing != "none")
        values, repeating = history.split(self._log, cycles)
        periods = [round(cycle) for cycle in cycles if cycle != YEAR or len(cycles) == 1]
        reference = fit_reference(values, history.real, recipe.differencing, periods, horizon)
        season = periods[0] if periods else 1
        self._all = np.arange(1, horizon + 1)
        far = np.geomspace(min(_DENSE, horizon), horizon, _SPARSE).round().astype(int)
        self._reaches = np.union1d(self._all[:_DENSE], far)
        self._expected = reference.ahead(count - 1, self._all)[:, 0] + repeating[count:]

        # A target that was filled, or lies past the end, is unknown. It counts as no error.
        known, errors = _shifted(history.real, self._reaches, "constant"), _shifted(values, self._reaches, "edge")
        errors -= reference.ahead(0, self._reaches)
        errors *= known
        self._scale = _size(errors)

        slow = values - pd.Series(values).ewm(span=4 * max(season, 6)).mean().to_numpy()
        swing = values + repeating[:count] - reference.level
        inputs = np.column_stack([column / _size(column) for column in (np.append(0, errors[0, :-1]), slow, swing)])
        states = member.network.drive(signal(inputs), member.network.reservoir.start())
        lags = _lags(periods, horizon) if recipe.seasonal_lags else np.arange(3)
        past = _shifted(values, -lags, "edge") - reference.level
        past *= np.sqrt(3 / len(lags)) / _size(past)
        features = np.column_stack([np.full(count, 0.3), past.T, states - states.mean(axis=0)])

        # Weights of 1 / error lean the fit towards the median, which is what absolute errors reward.
        sizes = np.sqrt(np.square(errors).mean(axis=0)) / self._scale + 1e-9
        weights = np.minimum(1, np.median(sizes) / sizes) * history.real * known[0]
        weights[: min(max(season, _WASHOUT), count // 8)] = 0
        if recipe.differencing == "none":  # this reference is too poor to stand in for the targets past the end
            weights[-min(horizon, count // 3) :] = 0
        self.design = Table(
            member.network, signal(inputs), errors.T / self._scale, weights, member.streams, folds, features=features
        )

    def forecast(self, w_out: np.ndarray | None) -> np.ndarray:
        result = self._expected
        if w_out is not None:
            result = result + self._scale * np.interp(self._all, self._reaches, w_out @ self.design.features[-1])
        return np.exp(np.minimum(result, 100)) if self._log else result


def _shifted(values: np.ndarray, shifts: np.ndarray, beyond: Literal["constant", "edge"]) -> np.ndarray:
    """A row for each shift, with the value that lies so far after each step."""
    most = abs(shifts).max()
    return sliding_window_view(np.pad(values, most, beyond), len(values))[most + shifts]


def _size(values: np.ndarray) -> float:
    return float(np.sqrt(np.vdot(values, values) / values.size)) + 1e-12


def _lags(periods: list[int], horizon: int) -> np.ndarray:
    """The recent steps, and those that lie one season before the steps to be forecast."""
    recent = np.arange(min(periods[0], 24) + 1 if periods else 13)
    return np.unique(np.concatenate([recent, *(np.arange(max(m - min(horizon, 24), 0), m + 1) for m in periods)]))
