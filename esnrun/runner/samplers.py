"""Ways to propose the candidates of a hyperparameter search.

A sampler passes rounds of candidates to `evaluate`, which returns their costs; lower is better. `integer_keys` names
the hyperparameters whose values are rounded to integers.
"""

import itertools
import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from esnrun.config.search import Range, Search
from esnrun.optimizers import builtin_optimizer
from esnrun.optimizers.objective import Box, Objective
from esnrun.optimizers.plugin import PluginOptimizer
from esnrun.plugin.settings import PluginSettings

Candidate = dict[str, Any]  # a value for each hyperparameter, by dotted config key
Evaluate = Callable[[list[Candidate]], list[float]]
_POPULATION = 8  # of `pso` and `de`
_TPE_ROUND_SIZE = 8  # fixed, so that the proposals do not depend on the number of workers


def count_candidates(search: Search) -> int:
    """Return the number of candidates that a search evaluates."""
    if search.sampler == "grid":
        return math.prod(len(values) for values in search.space.values() if isinstance(values, list))
    return search.candidate_limit


def _value_at(fraction: float, values: Range | list[Any], is_integer: bool) -> Any:
    """Return the value that lies a fraction of the way through a list, or through a linear or logarithmic range."""
    if isinstance(values, list):
        return values[min(int(fraction * len(values)), len(values) - 1)]
    low, high = values.low, values.high
    value = low * (high / low) ** fraction if values.log else low + fraction * (high - low)
    if is_integer:
        return round(value)
    rounded = float(f"{value:.4g}")  # more digits make no difference to a hyperparameter
    return min(max(rounded, low), high)


def sample_grid(search: Search, integer_keys: Collection[str], rng: np.random.Generator, evaluate: Evaluate) -> None:
    """Run a grid search: pass every combination of the listed hyperparameter values to `evaluate`.

    `integer_keys` and `rng` are unused, and are there because all samplers take them.
    """
    combinations = itertools.product(*search.space.values())
    evaluate([dict(zip(search.space, values, strict=True)) for values in combinations])


def sample_random(search: Search, integer_keys: Collection[str], rng: np.random.Generator, evaluate: Evaluate) -> None:
    """Run a random search: pass `evaluate` candidates drawn independently and uniformly from the search space.

    A `log` range is uniform in the logarithm. The hyperparameters in `integer_keys` are rounded to integers.
    """

    def draw() -> Candidate:
        """Return a random value for each hyperparameter of the search space, by dotted key."""
        return {key: _value_at(rng.random(), values, key in integer_keys) for key, values in search.space.items()}

    # One candidate is drawn at a time, so that asking for more keeps the earlier ones.
    evaluate([draw() for _ in range(count_candidates(search))])


def sample_tpe(search: Search, integer_keys: Collection[str], rng: np.random.Generator, evaluate: Evaluate) -> None:
    """Run a TPE search: pass `evaluate` rounds of candidates from Optuna's tree-structured Parzen estimator.

    `evaluate` returns their costs, where lower is better. The hyperparameters in `integer_keys` are rounded to
    integers. A resumed search receives the stored costs, and so makes the same proposals again.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seed = int(rng.integers(2**31))
    sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=2 * _TPE_ROUND_SIZE, constant_liar=True)
    study = optuna.create_study(sampler=sampler)

    def suggest(trial: optuna.Trial) -> Candidate:
        """Return the value that Optuna proposes for each hyperparameter, by dotted key."""
        candidate = {}
        for key, values in search.space.items():
            if isinstance(values, list):
                candidate[key] = values[trial.suggest_categorical(key, range(len(values)))]
            else:
                candidate[key] = _value_at(trial.suggest_float(key, 0, 1), values, key in integer_keys)
        return candidate

    total = count_candidates(search)
    for start in range(0, total, _TPE_ROUND_SIZE):
        trials = [study.ask() for _ in range(min(_TPE_ROUND_SIZE, total - start))]
        costs = evaluate([suggest(trial) for trial in trials])
        for trial, cost in zip(trials, costs, strict=True):
            study.tell(trial, cost)


def sample_optimizer(
    search: Search, integer_keys: Collection[str], rng: np.random.Generator, evaluate: Evaluate
) -> None:
    """Evaluate the candidates that an optimiser asks for, with the space mapped to the unit box, from its centre.

    A resumed search runs the optimiser again on the stored costs, and so makes the same proposals.
    """

    def candidate_at(point: np.ndarray) -> Candidate:
        entries = zip(point.tolist(), search.space.items(), strict=True)
        return {key: _value_at(fraction, values, key in integer_keys) for fraction, (key, values) in entries}

    dimensions = len(search.space)
    box = Box(np.zeros(dimensions), np.ones(dimensions), np.full(dimensions, 0.5))
    budget = count_candidates(search)
    objective = Objective(lambda points: evaluate(list(map(candidate_at, points))), box, budget)
    if isinstance(search, PluginSettings):
        objective.minimize(PluginOptimizer(search, budget), rng)
    else:
        objective.minimize(builtin_optimizer(search.sampler, _POPULATION), rng)


def sample(search: Search, integer_keys: Collection[str], rng: np.random.Generator, evaluate: Evaluate) -> None:
    """Propose and evaluate all candidates of a search, by its method."""
    samplers = {"grid": sample_grid, "random": sample_random, "tpe": sample_tpe}
    fallback = sample_optimizer if search.space else sample_random  # an optimiser needs at least one dimension
    samplers.get(search.sampler, fallback)(search, integer_keys, rng, evaluate)
