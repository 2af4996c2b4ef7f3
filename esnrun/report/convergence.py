"""The progress of optimisers against their evaluations, and whether the models had equal budgets."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from esnrun.optimizers.curve import ConvergenceCurve
from esnrun.report.results import Results, format_swept_values
from esnrun.report.tables.formats import Table
from esnrun.store.record import SearchInfo
from esnrun.text import join_with_and


class Curve(NamedTuple):
    """The best cost of one optimisation after each number of `evaluations` at which it changed, and after the last."""

    evaluations: np.ndarray
    best: np.ndarray

    def at(self, evaluations: np.ndarray) -> np.ndarray:
        """Return the best cost after each of these numbers of evaluations; infinity before the first finite one."""
        return np.append(np.inf, self.best)[np.searchsorted(self.evaluations, evaluations, "right")]


class Optimization(NamedTuple):
    """How one configuration was optimised: by its trainer's optimiser, or else by a sampled hyperparameter search."""

    optimizer: str
    tunes: str
    """What the optimiser varies, in words."""
    objective: str
    """The cost, in words. Curves can share an axis only if this is the same."""
    budget: int
    """The number of networks that may be evaluated to give one trial its model."""
    curves: dict[int, Curve]
    """By trial, or for a search by the number of its repeat."""


def find_optimizations(results: Results) -> dict[int, Optimization]:
    """Return the optimisation of each configuration that has a convergence curve, by the configuration's index."""
    searches = defaultdict(list)
    for search in results.manifest.searches:
        if search.sampled and search.method:
            searches[search.model, repr(search.values)].append(search)

    optimizations = {}
    for index, configuration in enumerate(results.configurations):
        repeats = searches.get((configuration.model, repr(configuration.values)))
        if configuration.optimizer:
            optimizations[index] = _trainer_optimization(results, index)
        elif repeats:
            optimizations[index] = _search_optimization(results, repeats)
    return {index: optimization for index, optimization in optimizations.items() if optimization.curves}


def _trainer_optimization(results: Results, index: int) -> Optimization:
    """Read the curves that the trainer of a configuration stored in its finished trials."""
    configuration = results.configurations[index]
    optimizer = configuration.optimizer
    assert optimizer
    curves = {}
    objective = ""
    for trial in results.manifest.trials:
        if stored := results.record.convergence(configuration, trial):
            curves[trial] = Curve(stored["evaluations"], stored["best"])
            objective = stored["objective"]
    return Optimization(optimizer.name, optimizer.tunes, objective, optimizer.budget, curves)


def _search_optimization(results: Results, repeats: list[SearchInfo]) -> Optimization:
    """Derive a curve from the scores of each repeat of a search. A candidate counts once for each of its reservoirs."""
    first = repeats[0]
    reservoirs = first.trials or 1
    metric = results.manifest.metrics.get(first.metric)
    objective = f"validation {metric.label.removeprefix('test ') if metric else first.metric}"
    curves = {}
    for search in repeats:
        curve = ConvergenceCurve()
        curve.record(search.costs)
        columns = curve.columns()
        curves[search.number] = Curve(columns["evaluations"] * reservoirs, columns["best"])
    if first.maximizes:
        objective = f"negative {objective}"
    return Optimization(str(first.method), "hyperparameters", objective, len(first.scores) * reservoirs, curves)


def convergence_frame(results: Results, optimizations: dict[int, Optimization]) -> pd.DataFrame:
    """Return the table in convergence.csv: the best cost so far, by configuration, trial and evaluations."""
    entries = [(index, trial, curve) for index, found in optimizations.items() for trial, curve in found.curves.items()]
    if not entries:
        return pd.DataFrame()
    indices, trials, curves = zip(*entries, strict=True)
    lengths = [len(curve.best) for curve in curves]
    return results.label_columns(np.repeat(indices, lengths)).assign(
        trial=np.repeat(trials, lengths),
        evaluations=np.concatenate([curve.evaluations for curve in curves]),
        best=np.concatenate([curve.best for curve in curves]),
    )


def budgets_table(results: Results, optimizations: dict[int, Optimization]) -> Table:
    """Return a table of each optimised configuration's optimiser and budget, and the evaluations that it spent."""
    frame = results.label_columns(list(optimizations))
    found = optimizations.values()
    frame["optimizer"] = [optimization.optimizer for optimization in found]
    frame["tunes"] = [optimization.tunes for optimization in found]
    frame["minimises"] = [optimization.objective for optimization in found]
    frame["budget"] = [optimization.budget for optimization in found]
    frame["spent"] = [_median_spent(optimization) for optimization in found]
    return Table("Evaluations for each network: the budget, and the median number spent", frame)


def _median_spent(optimization: Optimization) -> int:
    """Return the median number of evaluations over the curves. A plug-in may end before its budget."""
    return round(np.median([curve.evaluations[-1] for curve in optimization.curves.values()]))


def unequal_budget_warnings(results: Results, optimizations: dict[int, Optimization]) -> list[str]:
    """Return a warning if models that are compared at the same swept values had different budgets, or else []."""
    if results.manifest.smoke:  # which cuts each kind of budget to a size of its own
        return []
    for group in results.split_by_group(optimizations):
        models_by_values = defaultdict(list)
        for index in group:
            models_by_values[format_swept_values(results.configurations[index].values)].append(index)
        for values, indices in models_by_values.items():
            if results.manifest.problems and not any(results.configurations[index].optimizer for index in indices):
                continue  # the leaderboard compares the budgets of searches itself
            models_by_budget = defaultdict(list)
            for index in indices:
                models_by_budget[optimizations[index].budget].append(results.configurations[index].model)
            if len(models_by_budget) > 1:
                budgets = [f"{budget:,} for {join_with_and(models, 3)}" for budget, models in models_by_budget.items()]
                place = f" at {values}" if values else ""
                return [f"The budgets of evaluations differ{place}: {'; '.join(budgets[:4])}."]
    return []
