"""Convergence curves of optimisers, against the number of evaluations."""

from collections import defaultdict
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.convergence import Optimization, find_optimizations
from esnrun.report.plots.canvas import DASHES, set_log_scale, shorten_label
from esnrun.report.plots.panels import Panel, PlotContext, Rows
from esnrun.report.plots.scale import ScoreAxis
from esnrun.report.results import format_swept_values
from esnrun.report.statistics.estimates import quantile

_MAX_CURVES = 8  # in one panel
_MAX_GROUPS = 12
_GRID_POINTS = 200


def convergence(context: PlotContext) -> Rows:
    """The best cost so far against the evaluations spent: the median over trials, with the interquartile range."""
    optimizations = find_optimizations(context.results)
    groups = context.results.split_by_group(index for index in context.indices if index in optimizations)
    rows = [_panels_by_objective(context, {index: optimizations[index] for index in group}) for group in groups]
    rows = rows[:_MAX_GROUPS]
    if any(len(row) > 1 for row in rows):
        return rows
    return [[panel for row in rows for panel in row]]  # a single row is wrapped into a grid


def _panels_by_objective(context: PlotContext, optimizations: dict[int, Optimization]) -> list[Panel]:
    """Return one panel for each cost that these configurations minimise, since different costs cannot share an axis."""
    results = context.results
    by_objective = defaultdict(list)
    for index, optimization in optimizations.items():
        by_objective[optimization.objective].append(index)
    panels = []
    for objective, indices in by_objective.items():
        shown = {index: optimizations[index] for index in results.select_best(indices, _MAX_CURVES)}
        title = format_swept_values(results.shared_values(indices))
        panels.append(Panel(title, partial(_draw_curves, context, objective, shown), height=2.4))
    return panels


def _draw_curves(context: PlotContext, objective: str, optimizations: dict[int, Optimization], axes: Axes) -> None:
    """Draw each configuration's median curve and its interquartile band, on a logarithmic axis of evaluations."""
    results = context.results
    quartiles = {index: _quartiles(optimization) for index, optimization in optimizations.items()}
    drawn = np.concatenate([values.ravel() for _, values in quartiles.values()])
    axis = ScoreAxis(axes, drawn[np.isfinite(drawn)] if np.isfinite(drawn).any() else drawn, f"best {objective}")
    in_title = results.shared_values(list(optimizations))
    for (index, (evaluations, values)), colour in zip(quartiles.items(), context.colours(quartiles), strict=True):
        lower, median, upper = values
        started = np.isfinite(median) if np.isfinite(median).any() else slice(None)  # omit the wait for a finite cost
        style = DASHES[list(results.models).index(results.configurations[index].model) % len(DASHES)]
        name = shorten_label(results.name(index, without=in_title))
        band = axis.clip(lower[started]), axis.clip(upper[started])
        axes.fill_between(evaluations[started], *band, step="post", color=colour, alpha=0.15, linewidth=0)
        axis.plot(evaluations[started], median[started], color=colour, ls=style, drawstyle="steps-post", label=name)
    set_log_scale(axes, "x")
    axes.set_xlabel("evaluations")


def _quartiles(optimization: Optimization) -> tuple[np.ndarray, np.ndarray]:
    """Return a logarithmic grid of evaluations, and the three quartiles of the best cost over the curves at each."""
    curves = optimization.curves.values()
    last = max(curve.evaluations[-1] for curve in curves)
    grid = np.unique(np.geomspace(1, last, _GRID_POINTS).round().astype(int))
    costs = np.column_stack([curve.at(grid) for curve in curves])
    return grid, np.array([quantile(costs, share) for share in (0.25, 0.5, 0.75)])
