"""Plots of a network's outputs on the test rows, against its targets."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.plots.canvas import COLOURS, DASHES, INK, shorten_label
from esnrun.report.plots.panels import MAX_PANELS, Arrays, Panel, PlotContext, Rows
from esnrun.report.plots.scale import HUGE, ScoreAxis
from esnrun.report.results import DIVERGED

_MAX_STEPS = 1000  # more would blur into a band
_MAX_CHANNELS = 3
_MAX_CLASSES = 20  # with more, a confusion matrix has no room for counts
_MAX_DIVIDERS = 100


def outputs(context: PlotContext) -> Rows:
    """The first trial's output on the test rows, and its target."""
    return _output_panels(context, _first_trials(context), as_errors=False)


def residuals(context: PlotContext) -> Rows:
    """The first trial's output minus its target, on the test rows."""
    return _output_panels(context, _first_trials(context), as_errors=True)


def diverged(context: PlotContext) -> Rows:
    """The output of each model's first diverged trial."""
    results = context.results
    trials = []
    for index in results.select_best([index for index in context.indices if results.diverged[index]], MAX_PANELS):
        trial = results.manifest.trials[int(np.argmax(results.status[index] == DIVERGED))]
        if arrays := results.record.outputs(results.configurations[index], trial):
            trials.append((index, f"{results.name(index)}, trial {trial}", arrays))
    return _output_panels(context, iter(trials), as_errors=False, steps=None)


def _first_trials(context: PlotContext) -> Iterator[tuple[int, str, Arrays]]:
    """Yield the index, name and first trial's stored outputs of a few of the best configurations."""
    required = context.plot.curves[0] if context.plot.curves else "target"
    for index, arrays in context.first_trial_arrays(context.results.record.outputs, required):
        yield index, context.results.name(index), arrays


def _output_panels(
    context: PlotContext, trials: Iterator[tuple[int, str, Arrays]], as_errors: bool, steps: int | None = _MAX_STEPS
) -> Rows:
    """Return panels of test outputs and targets. Each of `trials` is a configuration's index, a title and its arrays.

    With `as_errors`, they show output minus target. A series is cut to its first `steps` rows, unless that is None.
    """
    panels = []
    for index, title, arrays in trials:
        configuration = context.results.configurations[index]
        if configuration.traits.per_sequence and configuration.traits.classes:
            continue
        if configuration.traits.per_sequence:
            panels += _sequence_panels(title, configuration.channels, arrays, as_errors)
            continue
        if steps and len(arrays["step"]) > steps:
            title += f", first {steps:,} of {len(arrays['step']):,} rows"
        if configuration.traits.classes:
            shown = {key: arrays[key][:steps].ravel() for key in ("step", "target", "prediction")}
            panels.append(Panel(title, partial(_draw_classes, configuration.channels, shown), wide=True, height=1.6))
            continue
        curves = [curve for curve in context.plot.curves or ["prediction"] if curve in arrays]
        sequence_starts = np.flatnonzero(np.diff(arrays.get("sequence", np.zeros(1))[:steps])) + 1
        for channel, name in enumerate(configuration.channels[:_MAX_CHANNELS]):
            lines = {key: arrays[key][:steps, channel] for key in ["target", *curves]}
            draw = partial(
                _draw_series, arrays["step"][:steps], sequence_starts, lines, shorten_label(name, 20), as_errors
            )
            panels.append(Panel(title, draw, wide=True, height=1.6))
    return [panels[: MAX_PANELS + 1]]


def _sequence_panels(title: str, channels: list[str], arrays: Arrays, as_errors: bool) -> list[Panel]:
    """Return a scatter plot of output against target for each channel, with a dot for each test sequence.

    `arrays` are a trial's stored test outputs. With `as_errors`, the vertical axis shows output minus target.
    """

    def draw(target: np.ndarray, output: np.ndarray, name: str, axes: Axes) -> None:
        ends = np.array([target.min(), target.max()])
        span = np.ptp(target) or 1
        shown = np.nan_to_num(output, nan=HUGE).clip(ends[0] - span, ends[1] + span)
        axes.plot(ends, 0 * ends if as_errors else ends, color=INK, linewidth=0.9, label="target")
        axes.plot(target, shown - target if as_errors else shown, "o", color=COLOURS[1], markersize=3, label="output")
        axes.set(xlabel=f"true {name}", ylabel=f"error in {name}" if as_errors else f"predicted {name}")

    return [
        Panel(
            title,
            partial(draw, arrays["target"][:, channel], arrays["prediction"][:, channel], shorten_label(name, 20)),
            height=2.4,
        )
        for channel, name in enumerate(channels[:_MAX_CHANNELS])
    ]


def _draw_classes(classes: list[str], arrays: Arrays, axes: Axes) -> None:
    """Draw the true class of each step, and mark the predicted class where it is wrong."""
    steps = arrays["step"]
    wrong = arrays["prediction"] != arrays["target"]
    axes.plot(steps, arrays["target"], "s", color=INK, markersize=1.5, label="target")
    axes.plot(steps[wrong], arrays["prediction"][wrong], "x", color=COLOURS[1], markersize=4, label="wrong prediction")
    if len(classes) <= _MAX_CLASSES // 2:
        axes.set_yticks(range(len(classes)), [shorten_label(name, 10) for name in classes])
    axes.set(xlabel="step", ylabel="class", ylim=(-0.5, len(classes) - 0.5))
    axes.margins(x=0.01)


def _draw_series(
    steps: np.ndarray, sequence_starts: np.ndarray, lines: Arrays, channel: str, as_errors: bool, axes: Axes
) -> None:
    """Draw one channel's target and outputs over time, or with `as_errors` the outputs minus the target.

    `lines` holds the target and each output curve. `sequence_starts` are the rows at which a new sequence begins.
    """
    if len(sequence_starts):  # the sequences stand side by side, without the training rows between them
        steps = np.arange(len(steps))
        for row in sequence_starts[:_MAX_DIVIDERS]:
            axes.axvline(row - 0.5, color="0.6", linewidth=0.6, linestyle=":")
    target = lines["target"]
    curves = {key: np.nan_to_num(line, nan=HUGE).clip(-HUGE, HUGE) for key, line in lines.items() if key != "target"}
    span = 2 * (np.ptp(target) or 1)  # a diverged output must not flatten its target
    if as_errors:
        curves = {key: line - target for key, line in curves.items()}
        extent = np.clip([0, *np.ravel(list(curves.values()))], -span, span)
    else:
        extent = np.clip([target, *curves.values()], target.min() - span / 2, target.max() + span / 2)
        axes.plot(steps, target, color=INK, linewidth=0.9, label="target")
    axis = ScoreAxis(axes, extent, f"error in {channel}" if as_errors else channel, linear=True)
    for line, (key, values) in enumerate(curves.items()):
        name = {"prediction": "output", "perturbed": "output under noise"}.get(key)
        axis.plot(
            steps,
            values,
            color=COLOURS[(line + 1) % len(COLOURS)],
            linestyle=DASHES[(line + 1) % len(DASHES)],
            linewidth=1,
            label=name or f"readout of step {key.removeprefix('snapshot_')}",
        )
    axes.set_xlabel("test row, one sequence after another" if len(sequence_starts) else "step")
    axes.margins(x=0.01)


def confusion(context: PlotContext) -> Rows:
    """Confusion matrix of the first trial: test sequences or steps, counted by true and predicted class."""
    results = context.results

    def draw(classes: list[str], arrays: Arrays, axes: Axes) -> None:
        counts = np.zeros((len(classes), len(classes)), int)
        np.add.at(counts, tuple(arrays[key].ravel().astype(int) for key in ("target", "prediction")), 1)
        axes.imshow(counts, cmap="Blues", aspect="auto", interpolation="nearest")
        axes.set(xlabel="predicted class", ylabel="true class")
        axes.grid(False)
        if len(classes) <= _MAX_CLASSES:
            axes.set_xticks(range(len(classes)), [shorten_label(name, max(4, 60 // len(classes))) for name in classes])
            axes.set_yticks(range(len(classes)), [shorten_label(name, 12) for name in classes])
            for true, predicted in np.argwhere(counts):
                count = counts[true, predicted]
                colour = "white" if count > counts.max() / 2 else INK
                axes.text(predicted, true, str(count), color=colour, ha="center", va="center")

    panels = []
    for index, arrays in context.first_trial_arrays(results.record.outputs, "target"):
        configuration = results.configurations[index]
        if configuration.traits.classes:
            draw_matrix = partial(draw, configuration.channels, arrays)
            panels.append(Panel(results.name(index), draw_matrix, wide=True, height=3.6, left=1.4))
    return [panels]
