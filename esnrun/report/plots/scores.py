"""Plots of the scores: by model and by trial."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from esnrun.report.plots.canvas import DIVIDER, INK, MARKERS, shorten_label
from esnrun.report.plots.panels import CHARACTER_WIDTH, MAX_PANELS, Panel, PlotContext, Rows
from esnrun.report.plots.scale import ScoreAxis

_MAX_BARS = 24
_MAX_DOTS = 500  # trials drawn for one configuration


def bars(context: PlotContext) -> Rows:
    """Each model's median with its 95% confidence interval, its mean, and its individual trials."""
    results = context.results
    groups = results.split_by_group(results.select_best(context.indices, _MAX_BARS))
    indices = [index for group in groups for index in group]
    names = [shorten_label(results.name(index), 40) for index in indices]

    def draw(metric: str, axes: Axes) -> None:
        values = results.values[metric][indices]
        statistics = {name: column[indices] for name, column in results.statistics[metric].items()}
        axis = ScoreAxis(axes, values, results.label(metric), "x", zero=True)
        rows = np.arange(len(indices))
        medians = statistics["median"]
        colours = [context.colour(index) for index in indices]
        if not axis.logarithmic:  # on a log scale, a bar has no zero to start from
            axes.barh(rows, axis.clip(medians), 0.7, color=colours, alpha=0.15)
        for row, scores in enumerate(values):
            scores = scores[_trials_to_draw(scores)]
            heights = row + np.linspace(-0.3, 0.3, len(scores) + 2)[1:-1]
            axis.plot(heights, scores, color=colours[row], linestyle="", marker="o", ms=3, alpha=0.7)
        axes.plot([], [], color="#888888", linestyle="", marker="o", ms=3, label="trial")
        axis.plot(rows, medians, color=INK, linestyle="", marker="s", markersize=5, zorder=3, label="median")
        low, high = (axis.clip(statistics[end]) for end in ("median_low", "median_high"))
        if not np.isnan(low).all():
            axes.hlines(rows, low, high, color=INK, linewidth=1.5, zorder=3, label="95% interval of the median")
        axis.plot(rows, statistics["mean"], color=INK, linestyle="", marker="D", fillstyle="none", label="mean")
        for end in np.cumsum([len(group) for group in groups])[:-1]:
            axes.axhline(end - 0.5, **DIVIDER)
        axes.set_yticks(range(len(indices)), names)
        axes.set_ylim(len(indices) - 0.4, -0.6)
        axes.grid(False, axis="y")

    title = f"{len(indices)} of the best among {len(context.indices):,}" if len(indices) < len(context.indices) else ""
    height = 0.4 + 0.33 * len(indices)
    left = 0.35 + CHARACTER_WIDTH * max(map(len, names))
    return [[Panel(title, partial(draw, metric), wide=True, height=height, left=left) for metric in context.metrics]]


def trials(context: PlotContext) -> Rows:
    """The score of each trial. Trials with the same number share their random draws."""
    results = context.results
    groups = results.split_by_group(results.select_best(context.indices, MAX_PANELS))
    numbers = np.array(results.manifest.trials)
    drawn_indices = [index for group in groups for index in group]
    colours = dict(zip(drawn_indices, context.colours(drawn_indices), strict=True))

    def draw(metric: str, indices: list[int], axes: Axes) -> None:
        values = results.values[metric][indices]
        axis = ScoreAxis(axes, values, results.label(metric))
        for index, scores in zip(indices, values, strict=True):
            drawn = _trials_to_draw(scores)
            axis.plot(
                numbers[drawn],
                scores[drawn],
                color=colours[index],
                marker=MARKERS[drawn_indices.index(index)],
                linewidth=0.8 if len(drawn) <= 100 else 0,
                label=shorten_label(results.name(index)),
            )
        axes.set_xlabel("trial")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    return [[Panel("", partial(draw, metric, group), wide=True) for metric in context.metrics for group in groups]]


def _trials_to_draw(scores: np.ndarray) -> np.ndarray:
    """Return the positions of the trials to draw: all, or if there are many, a sample evenly spaced by rank.

    The sample includes both extremes.
    """
    order = np.argsort(scores)[: np.sum(~np.isnan(scores))]
    return np.sort(order[np.linspace(0, len(order) - 1, min(len(order), _MAX_DOTS)).round().astype(int)])
