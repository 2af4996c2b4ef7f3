"""Plots of the attractor that a network has learnt, and of a reservoir's processing capacity."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.plots.canvas import COLOURS, INK, shorten_label
from esnrun.report.plots.panels import CHARACTER_WIDTH, MAX_PANELS, Panel, PlotContext, Rows

_MAX_ORBIT_STEPS = 5000
_CAPACITY_METRIC = "processing_capacity"
_DEGREE_COLOURS = (*COLOURS, "#999999", "#F0E442")


def attractor(context: PlotContext) -> Rows:
    """Phase portrait of the first trial's test rows: the true orbit beside the network's, on the same axes."""
    results = context.results
    rows = []
    for index, arrays in context.first_trial_arrays(results.record.outputs, "target"):
        configuration = results.configurations[index]
        channels = configuration.channels
        target = arrays["target"][:_MAX_ORBIT_STEPS]
        if not configuration.traits.numeric_series or len(target) < 10 or not np.ptp(target[:, 0]):
            continue
        lag = _embedding_lag(target[:, 0])
        if len(channels) > 1:
            names = channels[0], channels[min(2, len(channels) - 1)]
        else:
            names = f"{channels[0]}(t - {lag})", f"{channels[0]}(t)"
        true_orbit = _project_orbit(target, lag)
        network_orbit = _project_orbit(arrays["prediction"][:_MAX_ORBIT_STEPS], lag)
        is_flow = lag > 2  # a map decorrelates at once, and is drawn as dots
        draw = partial(_draw_orbit, true_orbit, names, is_flow and "sequence" not in arrays)
        origin = "generated" if configuration.traits.closed_loop else "predicted"
        rows.append(
            [
                Panel("True", partial(draw, true_orbit, INK), height=2.4),
                Panel(f"{results.name(index)}, {origin}", partial(draw, network_orbit, COLOURS[1]), height=2.4),
            ]
        )
    return rows[: MAX_PANELS // 2]


def _embedding_lag(values: np.ndarray) -> int:
    """Return the lag for a delay embedding of a series: the first at which its autocorrelation falls below 1/e."""
    centred = (values - values.mean()) / np.ptp(values)
    for lag in range(1, len(values) // 4):
        if centred[lag:] @ centred[:-lag] < centred @ centred / np.e:
            return lag
    return 1


def _project_orbit(orbit: np.ndarray, lag: int) -> np.ndarray:
    """Project an orbit onto a plane: its first and third (or last) channel, or a delay embedding of one channel."""
    if orbit.shape[1] > 1:
        return orbit[:, [0, min(2, orbit.shape[1] - 1)]]
    return np.column_stack([orbit[:-lag, 0], orbit[lag:, 0]])


def _draw_orbit(
    true_orbit: np.ndarray, names: tuple[str, str], as_line: bool, orbit: np.ndarray, colour: str, axes: Axes
) -> None:
    """Draw a planar orbit within limits fitted to `true_orbit`, and note how many of its points lie outside.

    `names` label the two axes. The points are joined if `as_line` is set, and are otherwise dots.
    """
    margin = 0.1 * np.where(np.ptp(true_orbit, axis=0) > 0, np.ptp(true_orbit, axis=0), 1)
    low = true_orbit.min(axis=0) - margin
    high = true_orbit.max(axis=0) + margin
    inside = ((orbit >= low) & (orbit <= high)).all(axis=1)
    shown = np.where(inside[:, None], orbit, np.nan)
    axes.plot(*shown.T, "-" if as_line else ".", color=colour, linewidth=0.4, markersize=1.5)
    axes.set(
        xlim=(low[0], high[0]),
        ylim=(low[1], high[1]),
        xlabel=shorten_label(names[0], 30),
        ylabel=shorten_label(names[1], 30),
    )
    if not inside.all():
        axes.text(
            0.02, 0.98, f"{(~inside).sum():,} of {len(orbit):,} points lie outside", transform=axes.transAxes, va="top"
        )


def capacity(context: PlotContext) -> Rows:
    """The mean processing capacity over the trials, by degree."""
    results = context.results
    if _CAPACITY_METRIC not in results.statistics:
        return []
    indices = [index for index in context.indices if results.statistics[_CAPACITY_METRIC]["trials"][index]]
    indices = results.select_best(indices, 3 * MAX_PANELS)
    degrees = [metric for metric in results.statistics if metric.startswith(f"{_CAPACITY_METRIC}_")]
    names = [shorten_label(results.name(index)) for index in indices]

    def draw(axes: Axes) -> None:
        left = np.zeros(len(indices))
        for metric, colour in zip(degrees, _DEGREE_COLOURS, strict=False):
            means = results.statistics[metric]["mean"][indices]
            axes.barh(range(len(indices)), means, left=left, color=colour, label=f"degree {metric.rpartition('_')[2]}")
            left += means
        axes.set_yticks(range(len(indices)), names)
        axes.set_xlabel("processing capacity")
        axes.invert_yaxis()

    if not indices:
        return []
    left_margin = 0.4 + CHARACTER_WIDTH * max(map(len, names))
    return [[Panel("", draw, wide=True, height=0.6 + 0.3 * len(indices), left=left_margin)]]
