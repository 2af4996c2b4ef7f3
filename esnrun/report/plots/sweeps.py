"""Plots of a score against a swept config key or a searched hyperparameter."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from esnrun.report.plots.canvas import COLOURS, DASHES, DIVIDER, MARKERS, set_log_scale, shorten_label
from esnrun.report.plots.panels import MAX_PANELS, Panel, PlotContext, Rows
from esnrun.report.plots.scale import ScoreAxis, spans_decades
from esnrun.report.results import Results, cell_value, configuration_name, format_swept_values
from esnrun.report.statistics.estimates import clopper_pearson_interval, quantile
from esnrun.report.tables.formats import format_cell
from esnrun.store.record import SearchInfo

_MAX_KEYS = 6  # that get a panel each
_MAX_TICKS = 8


class Line(NamedTuple):
    """One line of a sweep plot: configurations of one model that differ in the plotted key."""

    name: str
    indices: list[int]
    number: int  # chooses its dashes and marker
    colour: str


class View(NamedTuple):
    """One panel of a sweep plot: the config key on its horizontal axis, its title and its lines."""

    key: str
    title: str
    lines: list[Line]


def sweep(context: PlotContext) -> Rows:
    """The median over trials against a swept setting, with a band between the quartiles."""
    results = context.results
    panels = []
    for view in _sweep_views(context):
        for metric in context.metrics:
            bands = np.column_stack([quantile(results.values[metric], share) for share in (0.25, 0.5, 0.75)])
            draw = partial(_draw_sweep, context, view, bands, f"{results.label(metric)}, median and quartiles")
            panels.append(Panel(view.title, draw, height=2.6))
    return [panels]


def shares(context: PlotContext) -> Rows:
    """The shares of trials that succeed and that diverge, against a swept setting, with 95% intervals."""
    results = context.results
    below = context.plot.below
    panels = []
    counts = {}  # by axis label: the trials that count, and all trials, for each configuration
    metrics = [] if below is None else context.metrics
    for metric in metrics:
        successes = np.sum(results.values[metric] < below, axis=1)
        counts[f"share with {results.label(metric)} below {below:g}"] = successes, results.statistics[metric]["trials"]
    counts["share that diverged"] = results.diverged, results.finished - results.failed
    for view in _sweep_views(context):
        for title, (successes, trials) in counts.items():
            # Trials of one search may succeed or fail together, so each search counts once.
            units = np.where(results.repeated, np.minimum(trials, results.manifest.repeats), trials)
            low, high = clopper_pearson_interval(successes * units / np.maximum(trials, 1), units)
            bands = np.column_stack([low, successes / np.where(trials, trials, np.nan), high])
            panels.append(Panel(view.title, partial(_draw_sweep, context, view, bands, title, share=True), height=2.6))
    return [panels]


def _draw_sweep(
    context: PlotContext, view: View, bands: np.ndarray, title: str, axes: Axes, share: bool = False
) -> None:
    """Draw one panel of a score against a swept config key: a line with a shaded band for each of `view.lines`.

    `bands` has a row for each configuration of the run: the band's lower edge, the line, and the upper edge. `title`
    labels the vertical axis, which runs from 0 to 1 if `share` is set. Dividers separate incomparable scores.
    """
    key, _, lines = view
    results = context.results
    drawn = [index for line in lines for index in line.indices]
    axis = ScoreAxis(axes, [0, 1] if share else bands[drawn], title, linear=share)
    with_key = [index for index in context.indices if key in results.configurations[index].values]
    positions = _set_up_x_axis(axes, key, [results.configurations[index].values[key] for index in with_key])
    position = dict(zip(with_key, positions, strict=True))
    for name, indices, number, colour in lines:
        style = {"color": colour, "linestyle": DASHES[number % len(DASHES)], "label": shorten_label(name)}
        if indices[0] not in position:  # the same at every value of this key
            axis.plot([positions.min(), positions.max()], bands[[indices[0]] * 2, 1], **style)
            continue
        indices = sorted(indices, key=position.__getitem__)
        x = [position[index] for index in indices]
        low, middle, high = bands[indices].T
        axis.plot(x, middle, marker=MARKERS[number % len(MARKERS)] if len(indices) <= 40 else "", **style)
        axes.fill_between(x, axis.clip(low), axis.clip(high), color=colour, alpha=0.15, linewidth=0)
    _draw_group_dividers(axes, {position[index]: results.group[index] for index in drawn if index in position})


def _draw_group_dividers(axes: Axes, group_at: dict[float, int]) -> None:
    """Draw a vertical line between neighbouring x positions whose scores are not comparable.

    `group_at` maps each position to a number that is equal for configurations with the same targets.
    """
    borders = [(left, right) for left, right in pairwise(sorted(group_at)) if group_at[left] != group_at[right]]
    for left, right in borders:
        axes.axvline(math.sqrt(left * right) if axes.get_xscale() == "log" else (left + right) / 2, **DIVIDER)
    if borders:
        axes.grid(False, axis="x")


def _sweep_views(context: PlotContext) -> list[View]:
    """Return the key, title and lines of each panel in a plot of scores against swept config keys.

    Each of the first few keys gets one panel, or several where its lines were scored on different targets.

    Lines with the same name have the same style in every panel.
    """
    results = context.results
    used_keys = {key for index in context.indices for key in results.configurations[index].values}
    requested_keys = [context.plot.against] if context.plot.against else results.manifest.swept
    keys = [key for key in requested_keys if key in used_keys]
    panels = []
    for key in keys[:_MAX_KEYS]:
        groups = _split_into_panels(results, _split_into_lines(results, context.indices, key))
        for indices in groups[:_MAX_KEYS]:
            shared = results.shared_values(indices) if len(groups) > 1 else {}
            title = format_swept_values(shared)
            if len(groups) > _MAX_KEYS:
                title += f" (of {len(groups):,} groups)"
            lines = _split_into_lines(results, indices, key, shared)
            panels.append((key, title, _limit_lines(results, key, lines)))
    first_indices = {name: indices[0] for _, _, lines in panels for name, indices in lines.items()}
    styles = dict(zip(first_indices, enumerate(context.colours(first_indices.values())), strict=True))
    return [
        View(key, title, [Line(name, indices, *styles[name]) for name, indices in lines.items()])
        for key, title, lines in panels[: 2 * _MAX_KEYS]
    ]


def _split_into_lines(
    results: Results, indices: list[int], key: str, unnamed: Iterable[str] = ()
) -> dict[str, list[int]]:
    """Return the configurations on each line of a plot against the swept `key`, by the line's name in the legend.

    There is a line for each model and combination of the other swept keys. Keys in `unnamed` are left out of the names.
    """
    with_key = [index for index in indices if key in results.configurations[index].values]
    zipped_keys = [other for other in results.manifest.swept if results.are_zipped(with_key, key, other)]
    lines = defaultdict(list)
    for index in indices:
        varying_keys = zipped_keys if key in results.configurations[index].values else []
        lines[results.name(index, without=[*varying_keys, *unnamed])].append(index)
    return lines


def _split_into_panels(results: Results, lines: dict[str, list[int]]) -> list[list[int]]:
    """Assign a sweep plot's lines to panels, and return the indices of the configurations in each panel.

    `lines` holds the configurations of each line. Lines share a panel if any of their points were scored on the same
    targets.
    """
    panels: list[list[int]] = []
    panel_of_group: dict[int, list[int]] = {}
    for indices in lines.values():
        groups = [results.group[index] for index in indices]
        panel = next((panel_of_group[group] for group in groups if group in panel_of_group), None)
        if panel is None:
            panel = []
            panels.append(panel)
        panel += indices
        panel_of_group |= dict.fromkeys(groups, panel)
    return panels


def _limit_lines(results: Results, key: str, lines: dict[str, list[int]]) -> dict[str, list[int]]:
    """Return a sweep plot's lines, or if there are too many, one per model: its best at each value of the swept `key`.

    `lines` and the result map a line's name to the indices of its configurations.
    """
    if len(lines) <= MAX_PANELS:
        return lines
    best_by_model: dict[str, dict[str, int]] = defaultdict(dict)
    for index in results.rank(index for indices in lines.values() for index in indices):
        configuration = results.configurations[index]
        best_by_model[configuration.model].setdefault(repr(configuration.values.get(key)), index)
    limited = {}
    for model, best in list(best_by_model.items())[:MAX_PANELS]:
        name = f"{model} (best of the other settings)" if len(results.models[model]) > len(best) else model
        limited[name] = [index for value, index in best.items() if value != "None" or len(best) == 1]
    return limited


def search(context: PlotContext) -> Rows:
    """Each candidate's validation score against each searched hyperparameter. A star marks a search's best."""
    results = context.results
    names = {results.name(index) for index in context.indices}
    searches_by_name = defaultdict(list)
    for info in results.manifest.searches:
        name = configuration_name(info.model, info.values)
        if name in names:
            searches_by_name[name].append(info)
    panels = []
    for name, searches in list(searches_by_name.items())[:MAX_PANELS]:
        candidates = [candidate for info in searches for candidate in info.candidates]
        for key in dict.fromkeys(key for candidate in candidates for key in candidate):
            panels.append(Panel(name, partial(_draw_search, context, searches, key)))
    return [panels[: 2 * MAX_PANELS]]


def _draw_search(context: PlotContext, searches: list[SearchInfo], key: str, axes: Axes) -> None:
    """Plot the validation score of each candidate in one configuration's searches against the hyperparameter `key`."""
    first = searches[0]
    candidates = [(info, n) for info in searches for n, candidate in enumerate(info.candidates) if key in candidate]
    positions = _set_up_x_axis(
        axes, key, [info.candidates[number][key] for info, number in candidates], key in first.log_scale
    )
    scores = np.array([float(info.scores[number]) for info, number in candidates])
    axis = ScoreAxis(axes, scores, context.results.validation_label(first.metric))
    axis.plot(positions, scores, color=COLOURS[0], linestyle="", marker="o", alpha=0.6, label="candidate")
    best = np.array([number == info.best for info, number in candidates])
    axis.plot(positions[best], scores[best], color=COLOURS[1], linestyle="", marker="*", markersize=12, label="winner")


def _set_up_x_axis(axes: Axes, key: str, values: list[Any], log: bool = False) -> np.ndarray:
    """Set up the horizontal axis for a config key's values, and return the position of each value.

    Numbers are placed to scale, logarithmically if `log` is set or they need it. Other values are evenly spaced.
    """
    axes.set_xlabel(shorten_label(key))
    if all(type(value) in (int, float) for value in values):
        numbers = np.array(values, float)
        crowded = spans_decades(numbers) and np.median(np.unique(numbers)) < numbers.max() / 4
        if not (log or crowded):
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=not any(numbers % 1)))
            return numbers
        if numbers.min() > 0:
            set_log_scale(axes, "x")
            return numbers
    texts = [format_cell(cell_value(value)) for value in values]
    order = {text: position for position, text in enumerate(dict.fromkeys(texts))}
    ticks = list(order)[:: math.ceil(len(order) / _MAX_TICKS)]
    axes.set_xticks([order[text] for text in ticks], [shorten_label(text, 14) for text in ticks])
    if sum(map(len, ticks)) > 30:
        axes.tick_params("x", labelsize=7, labelrotation=15)
    return np.array([order[text] for text in texts])
