"""What a network has learnt of a system, and what a reservoir can compute."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.plots.canvas import COLOURS, INK, label
from esnrun.report.plots.panels import CHARACTER_WIDTH, MAX_PANELS, Panel, PlotContext, Rows

_POINTS = 5000
_FAMILY = "processing_capacity"
_DEGREE_COLOURS = (*COLOURS, "#999999", "#F0E442")


def attractor(context: PlotContext) -> Rows:
    """The first trial's test in phase space: the true orbit beside the network's, on the same axes."""
    results, rows = context.results, []
    for index, arrays in context.first_trial_arrays(results.record.outputs, "target"):
        configuration, target = results.configurations[index], arrays["target"][:_POINTS]
        if not configuration.traits.numeric_series or len(target) < 10 or not np.ptp(target[:, 0]):
            continue
        lag, smooth = _lag(target[:, 0])
        if len(configuration.channels) > 1:
            names = configuration.channels[0], configuration.channels[min(2, len(configuration.channels) - 1)]
        else:
            names = f"{configuration.channels[0]}(t - {lag})", f"{configuration.channels[0]}(t)"
        true, own = (_plane(orbit[:_POINTS], lag) for orbit in (target, arrays["prediction"]))
        draw = partial(_draw_orbit, true, names, smooth and "sequence" not in arrays)
        made = "generated" if configuration.traits.closed_loop else "predicted"
        rows.append(
            [
                Panel("True", partial(draw, true, INK), height=2.4),
                Panel(f"{results.name(index)}, {made}", partial(draw, own, COLOURS[1]), height=2.4),
            ]
        )
    return rows[: MAX_PANELS // 2]


def _lag(values: np.ndarray) -> tuple[int, bool]:
    """The first at which the autocorrelation falls below 1/e, and whether the series is a flow and not a map."""
    centred = (values - values.mean()) / np.ptp(values)
    lags = range(1, len(values) // 4)
    lag = next((lag for lag in lags if centred[lag:] @ centred[:-lag] < centred @ centred / np.e), 1)
    return lag, lag > 2


def _plane(orbit: np.ndarray, lag: int) -> np.ndarray:
    if orbit.shape[1] > 1:
        return orbit[:, [0, min(2, orbit.shape[1] - 1)]]
    return np.column_stack([orbit[:-lag, 0], orbit[lag:, 0]])


def _draw_orbit(
    true: np.ndarray, names: tuple[str, str], smooth: bool, orbit: np.ndarray, colour: str, axes: Axes
) -> None:
    margin = 0.1 * np.where(np.ptp(true, axis=0) > 0, np.ptp(true, axis=0), 1)
    low, high = true.min(axis=0) - margin, true.max(axis=0) + margin
    inside = ((orbit >= low) & (orbit <= high)).all(axis=1)
    shown = np.where(inside[:, None], orbit, np.nan)
    axes.plot(*shown.T, "-" if smooth else ".", color=colour, linewidth=0.4, markersize=1.5)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=label(names[0], 30), ylabel=label(names[1], 30))
    if not inside.all():
        axes.text(
            0.02, 0.98, f"{(~inside).sum():,} of {len(orbit):,} points lie outside", transform=axes.transAxes, va="top"
        )


def capacity(context: PlotContext) -> Rows:
    """The mean processing capacity over the trials, by degree."""
    results = context.results
    if _FAMILY not in results.statistics:
        return []
    indices = [index for index in context.indices if results.statistics[_FAMILY]["trials"][index]]
    indices = results.select_best(indices, 3 * MAX_PANELS)
    degrees = [metric for metric in results.statistics if metric.startswith(f"{_FAMILY}_")]
    names = [label(results.name(index)) for index in indices]

    def draw(axes: Axes) -> None:
        left = np.zeros(len(indices))
        for metric, colour in zip(degrees, _DEGREE_COLOURS, strict=False):
            means = results.statistics[metric]["mean"][indices]
            axes.barh(range(len(indices)), means, left=left, color=colour, label=f"degree {metric.rpartition('_')[2]}")
            left += means
        axes.set_yticks(range(len(indices)), names)
        axes.set_xlabel("processing capacity")
        axes.invert_yaxis()

    room = 0.4 + CHARACTER_WIDTH * max(map(len, names), default=0)
    return [[Panel("", draw, True, 0.6 + 0.3 * len(indices), room)]] if indices else []
