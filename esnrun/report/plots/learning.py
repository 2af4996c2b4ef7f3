"""Learning curves of trainers that work in steps."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.plots.canvas import DASHES, INK, label
from esnrun.report.plots.panels import Panel, PlotContext, Rows
from esnrun.report.plots.scale import ScoreAxis
from esnrun.report.statistics.significance import quantile

TRIALS = 30
TITLES = {
    "data_mse": "MSE while training",
    "mse": "MSE while training (network's units)",
    "esr": "effective spectral radius",
}
Curves = dict[int, tuple[np.ndarray, np.ndarray]]  # by point: the steps, and trials × steps


def history(context: PlotContext) -> Rows:
    """The trainer's progress, step by step: the median of the first trials, and each as a faint line."""
    panels = []
    for curve in context.plot.curves or ["mse"]:
        curves = _read(context, curve)
        if curve == "mse" and _in_data_units(context, curves):
            curve = "data_mse"
            curves = _read(context, curve)
        # Radii differ from 1 by so little that two models cannot share an axis.
        apart = [[index] for index in curves] if curve == "esr" else context.results.split_by_group(curves)
        colours = dict(zip(curves, context.colours(curves), strict=True))
        for indices in apart:
            title = context.results.name(indices[0]) if len(indices) == 1 else ""
            draw = partial(_draw, context, curve, {index: curves[index] for index in indices}, colours)
            panels.append(Panel(title, draw, wide=True, height=2.4))
    return [panels]


def _in_data_units(context: PlotContext, curves: Curves) -> bool:
    """Whether all these points have their MSE in the data's units too, so that they can share that axis."""
    results = context.results
    first_trial = results.manifest.trials[0]
    return all("data_mse" in results.record.history(results.configurations[index], first_trial) for index in curves)


def _read(context: PlotContext, curve: str) -> Curves:
    results, curves = context.results, {}
    for index, first in context.first_trial_arrays(results.record.history, curve):
        trials = (results.record.history(results.configurations[index], n) for n in results.manifest.trials[:TRIALS])
        rows = [trial[curve] for trial in trials if len(trial.get(curve, ())) == len(first["step"])]
        curves[index] = first["step"], np.array(rows, float)
    return curves


def _draw(context: PlotContext, curve: str, curves: Curves, colours: dict[int, str], axes: Axes) -> None:
    faint = len(curves) <= 3
    medians = {index: quantile(rows.T, 0.5) for index, (_, rows) in curves.items()}
    # One trial's wild start would flatten every line, so the axis fits the trials once they are under way.
    drawn = [*medians.values(), *(rows[:, len(steps) // 20 :].ravel() for steps, rows in curves.values() if faint)]
    if curve == "esr":
        drawn.append(np.ones(1))
    scale = ScoreAxis(axes, np.concatenate(drawn), TITLES[curve])
    for line, (index, (steps, rows)) in enumerate(curves.items()):
        colour = colours[index]
        if faint and len(rows) > 1:
            axes.plot(steps, scale.clip(rows.T), color=colour, alpha=0.25, linewidth=0.6)
        name = label(context.results.name(index)) if len(curves) > 1 else ""
        if not name and len(rows) > 1:  # panels of several colours share one legend
            axes.plot([], [], color=INK, lw=1.8, label="median")
        scale.plot(steps, medians[index], color=colour, linestyle=DASHES[line % len(DASHES)], lw=1.8, label=name)
    if curve == "esr":
        axes.axhline(1, color=INK, linestyle=":", linewidth=1, label="limit of stability")
    axes.set_xlabel("step of the trainer")
