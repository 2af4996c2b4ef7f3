"""Ways to propose candidates. Each hands rounds of them to `judge`, which returns their costs; lower is better."""

import itertools
import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from esnrun.config.search import Range, Search

Candidate = dict[str, Any]
Judge = Callable[[list[Candidate]], list[float]]
_DEFAULT_CANDIDATES = 50
_TPE_ROUND = 8  # fixed, so that the number of workers changes no proposal


def count(search: Search) -> int:
    if search.sampler == "grid":
        return math.prod(len(values) for values in search.space.values() if isinstance(values, list))
    return search.candidates or _DEFAULT_CANDIDATES


def _at(share: float, values: Range | list[Any], whole: bool) -> Any:
    """The value that lies this share of the way through a list or a range."""
    if isinstance(values, list):
        return values[int(share * len(values))]
    low, high = values.low, values.high
    value = low * (high / low) ** share if values.log else low + share * (high - low)
    if whole:
        return round(value)
    return min(max(float(f"{value:.4g}"), low), high)  # four digits are all that a scaling deserves


def grid(search: Search, whole: Collection[str], rng: np.random.Generator, judge: Judge) -> None:
    judge([dict(zip(search.space, values, strict=True)) for values in itertools.product(*search.space.values())])


def random(search: Search, whole: Collection[str], rng: np.random.Generator, judge: Judge) -> None:
    def draw() -> Candidate:
        return {key: _at(rng.random(), values, key in whole) for key, values in search.space.items()}

    # A candidate at a time, so that asking for more keeps the earlier ones.
    judge([draw() for _ in range(count(search))])


def tpe(search: Search, whole: Collection[str], rng: np.random.Generator, judge: Judge) -> None:
    """Optuna's tree-structured Parzen estimator. On resuming it is told the stored costs, and so repeats itself."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(
        seed=int(rng.integers(2**31)), n_startup_trials=2 * _TPE_ROUND, constant_liar=True
    )
    study = optuna.create_study(sampler=sampler)

    def suggest(trial: optuna.Trial, key: str, values: Range | list[Any]) -> Any:
        if isinstance(values, list):
            return values[trial.suggest_categorical(key, range(len(values)))]
        return _at(trial.suggest_float(key, 0, 1), values, key in whole)

    for first in range(0, count(search), _TPE_ROUND):
        trials = [study.ask() for _ in range(min(_TPE_ROUND, count(search) - first))]
        costs = judge([{key: suggest(trial, key, values) for key, values in search.space.items()} for trial in trials])
        for trial, cost in zip(trials, costs, strict=True):
            study.tell(trial, cost)


SAMPLERS = {"grid": grid, "random": random, "tpe": tpe}
