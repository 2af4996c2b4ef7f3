"""Plots of the states and weights of the first trial's network, on the training rows."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.plots.canvas import COLOURS, DASHES, MARKERS, shorten_label
from esnrun.report.plots.panels import Arrays, Panel, PlotContext, Rows
from esnrun.report.plots.scale import HUGE, ScoreAxis
from esnrun.report.results import format_swept_values

_LEADING_COMPONENTS = 10


def _state_panels(
    context: PlotContext, key: str, draw: Callable[[Arrays, str, Axes], None], wide: bool = False
) -> list[Panel]:
    """Return a panel for each of the best configurations whose stored states include the array `key`.

    `draw` takes the stored arrays, the model's colour and the axes. A `wide` panel prefers the figure's whole width.
    """
    return [
        Panel(context.results.name(index), partial(draw, arrays, context.colour(index)), wide)
        for index, arrays in context.first_trial_arrays(context.results.record.states, key)
    ]


def series(context: PlotContext) -> Rows:
    """The target of the first trial over its first training rows, at most 1,000."""
    results = context.results
    panels: dict[bytes, Panel] = {}
    one_model = len({results.configurations[index].model for index in context.indices}) == 1

    def draw(channels: list[str], values: np.ndarray, axes: Axes) -> None:
        for name, line in zip(channels[: len(COLOURS)], values.T, strict=False):
            axes.plot(line, linewidth=1, label=shorten_label(name) if len(channels) > 1 else "")
        axes.set(xlabel="step", ylabel=shorten_label(channels[0], 24) if len(channels) == 1 else "target")

    for index, arrays in context.first_trial_arrays(results.record.states, "series"):
        configuration = results.configurations[index]
        title = format_swept_values(configuration.values) if one_model else results.name(index)
        panel = Panel(title, partial(draw, configuration.channels, arrays["series"]), wide=True, height=1.6)
        panels.setdefault(arrays["series"].tobytes(), panel)  # models mostly share their data
    return [list(panels.values())]


def activations(context: PlotContext) -> Rows:
    """The states of a few units over time. Lines that stay at their limits indicate a saturated reservoir."""

    def draw(arrays: Arrays, _: str, axes: Axes) -> None:
        axes.plot(_make_finite(arrays["traces"]), linewidth=0.8)
        axes.set(xlabel="step", ylabel="state")

    return [_state_panels(context, "traces", draw, wide=True)]


def mean_state(context: PlotContext) -> Rows:
    """The state, averaged over the units."""

    def draw(arrays: Arrays, colour: str, axes: Axes) -> None:
        axes.plot(_make_finite(arrays["mean_state"]), color=colour, linewidth=0.8)
        axes.set(xlabel="step", ylabel="mean state")

    return [_state_panels(context, "mean_state", draw, wide=True)]


def states(context: PlotContext) -> Rows:
    """The distribution of all the units' states."""

    def draw(arrays: Arrays, colour: str, axes: Axes) -> None:
        _draw_histogram(axes, arrays["state_counts"], _make_finite(arrays["state_edges"]), colour, "state")

    return [_state_panels(context, "state_counts", draw)]


def weights(context: PlotContext) -> Rows:
    """The distribution of the output weights."""

    def draw(arrays: Arrays, colour: str, axes: Axes) -> None:
        _draw_histogram(axes, *_symmetric_histogram(_make_finite(arrays["w_out"])), colour, "output weight")

    return [_state_panels(context, "w_out", draw)]


def energies(context: PlotContext) -> Rows:
    """The energies of the principal components of the states: all of them, and the leading ten."""
    stored = context.first_trial_arrays(context.results.record.states, "energies")
    spectra = {index: arrays["energies"] for index, arrays in stored}

    def draw(count: int | None, axes: Axes) -> None:
        values = np.concatenate([spectrum[:count] for spectrum in spectra.values()])
        axis = ScoreAxis(axes, abs(values), "energy", linear=count is not None)
        for line, (index, spectrum) in enumerate(spectra.items()):
            axis.plot(
                np.arange(len(spectrum[:count])) + 1,
                abs(spectrum[:count]),
                color=context.colours(spectra)[line],
                linestyle=DASHES[line % len(DASHES)],
                marker=MARKERS[line] if count else "",
                label=shorten_label(context.results.name(index)),
            )
        axes.set_xlabel("principal component")

    views = {"all": None, "leading": _LEADING_COMPONENTS} if spectra else {}
    return [[Panel(title, partial(draw, count), height=2.4) for title, count in views.items()]]


def correlations(context: PlotContext) -> Rows:
    """The correlation of each pair of units, from -1 (blue) to 1 (red), and its distribution."""

    def draw_matrix(arrays: Arrays, _: str, axes: Axes) -> None:
        axes.imshow(arrays["correlation"], cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
        axes.set(xlabel="unit", ylabel="unit")
        axes.grid(False)

    def draw_distribution(arrays: Arrays, colour: str, axes: Axes) -> None:
        pairs = arrays["correlation"][np.triu_indices(len(arrays["correlation"]), 1)]
        _draw_histogram(axes, *np.histogram(pairs.clip(-1, 1), 40, (-1, 1)), colour, "correlation")

    return [
        _state_panels(context, "correlation", draw_matrix),
        _state_panels(context, "correlation", draw_distribution),
    ]


def _make_finite(values: np.ndarray) -> np.ndarray:
    """Return values that Matplotlib can draw: NaN becomes 1e30, and all values are clipped to ±1e30."""
    return np.nan_to_num(values.astype(float), nan=HUGE).clip(-HUGE, HUGE)


def _symmetric_histogram(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts and bin edges of a histogram whose range is centred on zero."""
    limit = abs(values).max() or 1
    return np.histogram(values, 41, (-limit, limit))


def _draw_histogram(axes: Axes, counts: np.ndarray, edges: np.ndarray, colour: str, title: str) -> None:
    """Draw a histogram as relative frequencies, with `title` as the label of its horizontal axis."""
    axes.stairs(counts / max(counts.sum(), 1), edges, fill=True, color=colour)
    axes.set(xlabel=title, ylabel="relative frequency")
