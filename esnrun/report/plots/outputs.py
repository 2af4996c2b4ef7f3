"""What a network put out on the test rows, against what it should have."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.plots.canvas import COLOURS, DASHES, INK, label
from esnrun.report.plots.panels import MAX_PANELS, Panel, PlotContext, Rows
from esnrun.report.plots.scale import HUGE, ScoreAxis
from esnrun.report.results import DIVERGED

STEPS = 1000  # more would blur into a band
CHANNELS = 3
CLASSES = 20  # with more, a confusion matrix has no room for counts
_MOST_DIVIDERS = 100
Arrays = dict[str, np.ndarray]


def outputs(context: PlotContext) -> Rows:
    """The first trial's output on the test rows, and its target."""
    return _rows(context, _first_trials(context), errors=False)


def residuals(context: PlotContext) -> Rows:
    """The first trial's output minus its target, on the test rows."""
    return _rows(context, _first_trials(context), errors=True)


def diverged(context: PlotContext) -> Rows:
    """The output of each model's first trial that diverged."""
    results, found = context.results, []
    for index in results.select_best([index for index in context.indices if results.diverged[index]], MAX_PANELS):
        trial = results.manifest.trials[int(np.argmax(results.status[index] == DIVERGED))]
        if arrays := results.record.outputs(results.configurations[index], trial):
            found.append((index, f"{results.name(index)}, trial {trial}", arrays))
    return _rows(context, iter(found), errors=False, steps=None)


def _first_trials(context: PlotContext) -> Iterator[tuple[int, str, Arrays]]:
    for index, arrays in context.first_trial_arrays(
        context.results.record.outputs, (context.plot.curves or ["target"])[0]
    ):
        yield index, context.results.name(index), arrays


def _rows(
    context: PlotContext, trials: Iterator[tuple[int, str, Arrays]], errors: bool, steps: int | None = STEPS
) -> Rows:
    panels = []
    for index, title, arrays in trials:
        configuration = context.results.configurations[index]
        if configuration.traits.per_sequence and configuration.traits.classes:
            continue
        if configuration.traits.per_sequence:
            panels += _sequence_panels(title, configuration.channels, arrays, errors)
            continue
        if steps and len(arrays["step"]) > steps:
            title += f", first {steps:,} of {len(arrays['step']):,} rows"
        if configuration.traits.classes:
            shown = {key: arrays[key][:steps].ravel() for key in ("step", "target", "prediction")}
            panels.append(Panel(title, partial(_draw_classes, configuration.channels, shown), wide=True, height=1.6))
            continue
        curves = [curve for curve in context.plot.curves or ["prediction"] if curve in arrays]
        breaks = np.flatnonzero(np.diff(arrays.get("sequence", np.zeros(1))[:steps])) + 1
        for channel, name in enumerate(configuration.channels[:CHANNELS]):
            lines = {key: arrays[key][:steps, channel] for key in ["target", *curves]}
            draw = partial(_draw, arrays["step"][:steps], breaks, lines, label(name, 20), errors)
            panels.append(Panel(title, draw, wide=True, height=1.6))
    return [panels[: MAX_PANELS + 1]]


def _sequence_panels(title: str, channels: list[str], arrays: Arrays, errors: bool) -> list[Panel]:
    """A point for each sequence, since they have no order."""

    def draw(target: np.ndarray, output: np.ndarray, name: str, axes: Axes) -> None:
        ends, reach = np.array([target.min(), target.max()]), np.ptp(target) or 1
        shown = np.nan_to_num(output, nan=HUGE).clip(ends[0] - reach, ends[1] + reach)
        axes.plot(ends, 0 * ends if errors else ends, color=INK, linewidth=0.9, label="target")
        axes.plot(target, shown - target if errors else shown, "o", color=COLOURS[1], markersize=3, label="output")
        axes.set(xlabel=f"true {name}", ylabel=f"error in {name}" if errors else f"predicted {name}")

    return [
        Panel(title, partial(draw, arrays["target"][:, at], arrays["prediction"][:, at], label(name, 20)), height=2.4)
        for at, name in enumerate(channels[:CHANNELS])
    ]


def _draw_classes(classes: list[str], arrays: Arrays, axes: Axes) -> None:
    steps, wrong = arrays["step"], arrays["prediction"] != arrays["target"]
    axes.plot(steps, arrays["target"], "s", color=INK, markersize=1.5, label="target")
    axes.plot(steps[wrong], arrays["prediction"][wrong], "x", color=COLOURS[1], markersize=4, label="wrong output")
    if len(classes) <= CLASSES // 2:
        axes.set_yticks(range(len(classes)), [label(name, 10) for name in classes])
    axes.set(xlabel="step", ylabel="class", ylim=(-0.5, len(classes) - 0.5))
    axes.margins(x=0.01)


def _draw(steps: np.ndarray, breaks: np.ndarray, lines: Arrays, channel: str, errors: bool, axes: Axes) -> None:
    """`breaks` are the rows at which another sequence begins."""
    if len(breaks):  # the sequences stand side by side, without the training rows between them
        steps = np.arange(len(steps))
        for row in breaks[:_MOST_DIVIDERS]:
            axes.axvline(row - 0.5, color="0.6", linewidth=0.6, linestyle=":")
    target = lines["target"]
    curves = {key: np.nan_to_num(line, nan=HUGE).clip(-HUGE, HUGE) for key, line in lines.items() if key != "target"}
    reach = 2 * (np.ptp(target) or 1)  # a diverged output must not flatten its target
    if errors:
        curves = {key: line - target for key, line in curves.items()}
        extent = np.clip([0, *np.ravel(list(curves.values()))], -reach, reach)
    else:
        extent = np.clip([target, *curves.values()], target.min() - reach / 2, target.max() + reach / 2)
        axes.plot(steps, target, color=INK, linewidth=0.9, label="target")
    scale = ScoreAxis(axes, extent, f"error in {channel}" if errors else channel, linear=True)
    for line, (key, values) in enumerate(curves.items()):
        name = {"prediction": "output", "perturbed": "output under noise"}.get(key)
        scale.plot(
            steps,
            values,
            color=COLOURS[(line + 1) % len(COLOURS)],
            linestyle=DASHES[(line + 1) % len(DASHES)],
            linewidth=1,
            label=name or f"readout of step {key.removeprefix('snapshot_')}",
        )
    axes.set_xlabel("test row, one sequence after another" if len(breaks) else "step")
    axes.margins(x=0.01)


def confusion(context: PlotContext) -> Rows:
    """The first trial's test sequences or steps, counted by true and by predicted class."""
    results = context.results

    def draw(classes: list[str], arrays: Arrays, axes: Axes) -> None:
        counts = np.zeros((len(classes), len(classes)), int)
        np.add.at(counts, tuple(arrays[key].ravel().astype(int) for key in ("target", "prediction")), 1)
        axes.imshow(counts, cmap="Blues", aspect="auto", interpolation="nearest")
        axes.set(xlabel="predicted class", ylabel="true class")
        axes.grid(False)
        if len(classes) <= CLASSES:
            axes.set_xticks(range(len(classes)), [label(name, max(4, 60 // len(classes))) for name in classes])
            axes.set_yticks(range(len(classes)), [label(name, 12) for name in classes])
            for true, predicted in np.argwhere(counts):
                count = counts[true, predicted]
                colour = "white" if count > counts.max() / 2 else INK
                axes.text(predicted, true, str(count), color=colour, ha="center", va="center")

    return [
        [
            Panel(results.name(index), partial(draw, results.configurations[index].channels, arrays), True, 3.6, 1.4)
            for index, arrays in context.first_trial_arrays(results.record.outputs, "target")
            if results.configurations[index].traits.classes
        ]
    ]
