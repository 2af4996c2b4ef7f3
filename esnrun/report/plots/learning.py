"""Learning curves of iterative trainers."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.plots.canvas import DASHES, INK, shorten_label
from esnrun.report.plots.panels import Panel, PlotContext, Rows
from esnrun.report.plots.scale import ScoreAxis
from esnrun.report.statistics.estimates import quantile

_MAX_TRIALS = 30
_AXIS_LABELS = {
    "data_mse": "MSE while training",
    "mse": "MSE while training (network's units)",
    "esr": "effective spectral radius",
}
Curves = dict[int, tuple[np.ndarray, np.ndarray]]  # by configuration: the steps, and trials × steps


def history(context: PlotContext) -> Rows:
    """Learning curves: the median over the first trials, and each of them as a faint line."""
    panels = []
    for curve in context.plot.curves or ["mse"]:
        curves = _read_curves(context, curve)
        if curve == "mse" and _has_data_units(context, curves):
            curve = "data_mse"
            curves = _read_curves(context, curve)
        # Spectral radii differ from 1 by so little that two models cannot share an axis.
        panel_groups = [[index] for index in curves] if curve == "esr" else context.results.split_by_group(curves)
        colours = dict(zip(curves, context.colours(curves), strict=True))
        for indices in panel_groups:
            title = context.results.name(indices[0]) if len(indices) == 1 else ""
            draw = partial(_draw_curves, context, curve, {index: curves[index] for index in indices}, colours)
            panels.append(Panel(title, draw, wide=True, height=2.4))
    return [panels]


def _has_data_units(context: PlotContext, curves: Curves) -> bool:
    """Return whether every configuration in `curves` also stored its training MSE in the units of the data."""
    results = context.results
    first_trial = results.manifest.trials[0]
    return all(
        "data_mse" in results.record.learning_curves(results.configurations[index], first_trial) for index in curves
    )


def _read_curves(context: PlotContext, curve: str) -> Curves:
    """Return one learning curve of the first trials, for a few of the best configurations that stored it.

    `curve` is its name, such as "mse". The result maps a configuration's index to the training steps and an array of
    trials × steps.
    """
    results = context.results
    curves = {}
    for index, first in context.first_trial_arrays(results.record.learning_curves, curve):
        configuration = results.configurations[index]
        histories = (
            results.record.learning_curves(configuration, trial) for trial in results.manifest.trials[:_MAX_TRIALS]
        )
        rows = [history[curve] for history in histories if len(history.get(curve, ())) == len(first["step"])]
        curves[index] = first["step"], np.array(rows, float)
    return curves


def _draw_curves(context: PlotContext, curve: str, curves: Curves, colours: dict[int, str], axes: Axes) -> None:
    """Draw each configuration's median learning curve, and its single trials if there are few configurations.

    `curve` names the quantity: "mse", "data_mse" (in the data's units) or "esr" (the effective spectral radius).
    `curves` and `colours` are keyed by the configuration's index.
    """
    show_trials = len(curves) <= 3
    medians = {index: quantile(rows.T, 0.5) for index, (_, rows) in curves.items()}
    # One trial's large initial error would flatten every line, so the axis ignores the first 5% of each trial.
    drawn = [
        *medians.values(),
        *(rows[:, len(steps) // 20 :].ravel() for steps, rows in curves.values() if show_trials),
    ]
    if curve == "esr":
        drawn.append(np.ones(1))
    axis = ScoreAxis(axes, np.concatenate(drawn), _AXIS_LABELS[curve])
    for line, (index, (steps, rows)) in enumerate(curves.items()):
        colour = colours[index]
        if show_trials and len(rows) > 1:
            axes.plot(steps, axis.clip(rows.T), color=colour, alpha=0.25, linewidth=0.6)
        name = shorten_label(context.results.name(index)) if len(curves) > 1 else ""
        if not name and len(rows) > 1:  # panels of several colours share one legend
            axes.plot([], [], color=INK, lw=1.8, label="median")
        axis.plot(steps, medians[index], color=colour, linestyle=DASHES[line % len(DASHES)], lw=1.8, label=name)
    if curve == "esr":
        axes.axhline(1, color=INK, linestyle=":", linewidth=1, label="stability limit")
    axes.set_xlabel("training step")
