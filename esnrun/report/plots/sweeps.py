"""Plots of a score against a setting, swept or searched."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from esnrun.report.formats import shown
from esnrun.report.plots.canvas import COLOURS, DASHES, DIVIDER, MARKERS, label, log_scale
from esnrun.report.plots.panels import MAX_PANELS, Panel, PlotContext, Rows
from esnrun.report.plots.scale import ScoreAxis, spans_decades
from esnrun.report.results import Results, cell_value, configuration_name, format_swept_values
from esnrun.report.statistics.significance import clopper_pearson_interval, quantile
from esnrun.store.record import SearchInfo

KEYS = 6  # the most settings that get a panel each
TICKS = 8


class Line(NamedTuple):
    name: str
    indices: list[int]
    number: int  # chooses its dashes and marker
    colour: str


class View(NamedTuple):
    key: str
    title: str
    lines: list[Line]


def sweep(context: PlotContext) -> Rows:
    """The median over trials against a swept setting, with a band between the quartiles."""
    results, panels = context.results, []
    for view in _views(context):
        for metric in context.metrics:
            bands = np.column_stack([quantile(results.values[metric], share) for share in (0.25, 0.5, 0.75)])
            draw = partial(_sweep, context, view, bands, f"{results.label(metric)}, median and quartiles")
            panels.append(Panel(view.title, draw, height=2.6))
    return [panels]


def shares(context: PlotContext) -> Rows:
    """The shares of trials that succeed and that diverge, against a swept setting, with 95% intervals."""
    results, below, panels = context.results, context.plot.below, []
    counts = {}
    for metric in context.metrics if below is not None else ():
        hits = np.sum(results.values[metric] < below, axis=1)
        counts[f"share with {results.label(metric)} below {below:g}"] = hits, results.statistics[metric]["trials"]
    counts["share that diverged"] = results.diverged, results.finished - results.failed
    for view in _views(context):
        for title, (hits, trials) in counts.items():
            # Trials of one search may succeed or fail together, so each search counts once.
            units = np.where(results.repeated, np.minimum(trials, results.manifest.repeats), trials)
            low, high = clopper_pearson_interval(hits * units / np.maximum(trials, 1), units)
            bands = np.column_stack([low, hits / np.where(trials, trials, np.nan), high])
            panels.append(Panel(view.title, partial(_sweep, context, view, bands, title, share=True), height=2.6))
    return [panels]


def _sweep(context: PlotContext, view: View, bands: np.ndarray, title: str, axes: Axes, share: bool = False) -> None:
    """`bands` has a row for each point of the run: the band's lower edge, the line, and its upper edge."""
    key, _, lines = view
    results = context.results
    drawn = [index for line in lines for index in line.points]
    scale = ScoreAxis(axes, [0, 1] if share else bands[drawn], title, linear=share)
    using = [index for index in context.indices if key in results.configurations[index].values]
    places = _places(axes, key, [results.configurations[index].values[key] for index in using])
    place = dict(zip(using, places, strict=True))
    for name, indices, number, colour in lines:
        look = {"color": colour, "linestyle": DASHES[number % len(DASHES)], "label": label(name)}
        if indices[0] not in place:  # the same at every value of this key
            scale.plot([places.min(), places.max()], bands[[indices[0]] * 2, 1], **look)
            continue
        indices = sorted(indices, key=place.__getitem__)
        at, (low, middle, high) = [place[index] for index in indices], bands[indices].T
        scale.plot(at, middle, marker=MARKERS[number % len(MARKERS)] if len(indices) <= 40 else "", **look)
        axes.fill_between(at, scale.clip(low), scale.clip(high), color=colour, alpha=0.15, linewidth=0)
    groups = sorted({place[index]: results.group[index] for index in drawn if index in place}.items())
    borders = [(left, right) for (left, group), (right, other) in pairwise(groups) if group != other]
    for left, right in borders:
        axes.axvline(math.sqrt(left * right) if axes.get_xscale() == "log" else (left + right) / 2, **DIVIDER)
    if borders:
        axes.grid(False, axis="x")


def _views(context: PlotContext) -> list[View]:
    """A panel for each swept key, or several where its lines are not comparable. A name has one look in all."""
    results = context.results
    used = {key for index in context.indices for key in results.configurations[index].values}
    wanted = [context.plot.against] if context.plot.against else results.manifest.swept
    panels = []
    for key in [key for key in wanted if key in used][:KEYS]:
        apart = _apart(results, _lines(results, context.indices, key))
        for indices in apart[:KEYS]:
            shared = results.shared_values(indices) if len(apart) > 1 else {}
            title = format_swept_values(shared) + (f" (of {len(apart):,} groups)" if len(apart) > KEYS else "")
            panels.append((key, title, _few(results, key, _lines(results, indices, key, shared))))
    firsts = {name: indices[0] for _, _, lines in panels for name, indices in lines.items()}
    looks = dict(zip(firsts, enumerate(context.colours(firsts.values())), strict=True))
    return [
        View(key, title, [Line(name, indices, *looks[name]) for name, indices in lines.items()])
        for key, title, lines in panels[: 2 * KEYS]
    ]


def _lines(results: Results, indices: list[int], key: str, unnamed: Iterable[str] = ()) -> dict[str, list[int]]:
    """A line for each model and combination of the other keys."""
    using = [index for index in indices if key in results.configurations[index].values]
    along = [other for other in results.manifest.swept if results.are_zipped(using, key, other)]
    lines = defaultdict(list)
    for index in indices:
        moving = along if key in results.configurations[index].values else []
        lines[results.name(index, without=[*moving, *unnamed])].append(index)
    return lines


def _apart(results: Results, lines: dict[str, list[int]]) -> list[list[int]]:
    """The points of each panel. Lines share one where they have a group in common."""
    panels: list[list[int]] = []
    homes: dict[int, list[int]] = {}  # by group
    for indices in lines.values():
        groups = [results.group[index] for index in indices]
        if (home := next((homes[group] for group in groups if group in homes), None)) is None:
            panels.append(home := [])
        home += indices
        homes |= dict.fromkeys(groups, home)
    return panels


def _few(results: Results, key: str, lines: dict[str, list[int]]) -> dict[str, list[int]]:
    """Of too many lines, one for each model: its best at each value of the key."""
    if len(lines) <= MAX_PANELS:
        return lines
    leaders: dict[str, dict[str, int]] = defaultdict(dict)
    for index in results.rank(index for indices in lines.values() for index in indices):
        leaders[results.configurations[index].model].setdefault(
            repr(results.configurations[index].values.get(key)), index
        )
    few = {}
    for model, best in list(leaders.items())[:MAX_PANELS]:
        name = f"{model} (best of the other settings)" if len(results.models[model]) > len(best) else model
        few[name] = [index for at, index in best.items() if at != "None" or len(best) == 1]
    return few


def search(context: PlotContext) -> Rows:
    """Each candidate's score on validation rows against each searched setting. A star is a search's winner."""
    results = context.results
    names = {results.name(index) for index in context.indices}
    searches = defaultdict(list)
    for found in results.manifest.searches:
        if (name := configuration_name(found.model, found.values)) in names:
            searches[name].append(found)
    return [
        [
            Panel(name, partial(_search, context, own, key))
            for name, own in list(searches.items())[:MAX_PANELS]
            for key in dict.fromkeys(key for found in own for candidate in found.candidates for key in candidate)
        ][: 2 * MAX_PANELS]
    ]


def _search(context: PlotContext, searches: list[SearchInfo], key: str, axes: Axes) -> None:
    """Draw the candidates of one point's searches against one key."""
    first = searches[0]
    tried = [(found, n) for found in searches for n, candidate in enumerate(found.candidates) if key in candidate]
    places = _places(axes, key, [found.candidates[number][key] for found, number in tried], key in first.log_scale)
    scores = np.array([float(found.scores[number]) for found, number in tried])
    metric = context.results.manifest.metrics.get(first.metric)
    scale = ScoreAxis(axes, scores, f"validation {(metric.label if metric else first.metric).removeprefix('test ')}")
    scale.plot(places, scores, color=COLOURS[0], linestyle="", marker="o", alpha=0.6, label="candidate")
    best = np.array([number == found.best for found, number in tried])
    scale.plot(places[best], scores[best], color=COLOURS[1], linestyle="", marker="*", markersize=12, label="winner")


def _places(axes: Axes, key: str, values: list[Any], log: bool = False) -> np.ndarray:
    """Where each value lies on the horizontal axis: numbers to scale, and anything else in order."""
    axes.set_xlabel(label(key))
    if all(type(value) in (int, float) for value in values):
        numbers = np.array(values, float)
        crowded = spans_decades(numbers) and np.median(np.unique(numbers)) < numbers.max() / 4
        if not (log or crowded):
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=not any(numbers % 1)))
            return numbers
        if numbers.min() > 0:
            log_scale(axes, "x")
            return numbers
    texts = [shown(cell_value(value)) for value in values]
    order = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    ticks = list(order)[:: -(-len(order) // TICKS)]
    axes.set_xticks([order[text] for text in ticks], [label(text, 14) for text in ticks])
    if sum(map(len, ticks)) > 30:
        axes.tick_params("x", labelsize=7, labelrotation=15)
    return np.array([order[text] for text in texts])
