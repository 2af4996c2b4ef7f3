"""A kind of plot returns rows of panels. This arranges them, with fixed margins and one legend."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, cycle, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from esnrun.config.presentation import Plot
from esnrun.report.plots.canvas import COLOURS, label
from esnrun.report.results import Results
from esnrun.store.record import ConfigurationInfo

MAX_PANELS = 8  # the most points that get a panel or a line each
CHARACTER_WIDTH = 0.075  # inches


@dataclass(frozen=True)
class Panel:
    title: str
    draw: Callable[[Axes], None]
    wide: bool = False  # wants the figure's whole width
    height: float = 1.9  # of the axes, in inches
    left: float = 1.05  # room for the vertical axis's labels


Rows = list[list[Panel]]


@dataclass(frozen=True)
class PlotContext:
    """What one figure is about."""

    results: Results
    plot: Plot
    indices: list[int]

    @property
    def metrics(self) -> list[str]:
        wanted = self.plot.metrics or dict.fromkeys(map(self.results.headline_metric, self.indices))
        known = self.results.statistics
        return [metric for metric in wanted if metric in known and known[metric]["trials"][self.indices].any()]

    def colour(self, index: int) -> str:
        """A model has the same colour in every figure of a run."""
        return COLOURS[list(self.results.models).index(self.results.configurations[index].model) % len(COLOURS)]

    def colours(self, indices: Iterable[int]) -> list[str]:
        """For lines that share a panel: their models' colours, unless two would then be alike."""
        own = [self.colour(index) for index in indices]
        return own if len(set(own)) == len(own) else list(islice(cycle(COLOURS), len(own)))

    def stored(
        self, read: Callable[[ConfigurationInfo, int], dict[str, np.ndarray]], key: str
    ) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """The first trial's arrays, for a few of the best points that have `key` among them."""
        results = self.results
        found = {}
        for index in results.select_best(self.indices, 10 * MAX_PANELS):
            if key in (arrays := read(results.configurations[index], results.manifest.trials[0])):
                found[index] = arrays
        return ((index, found[index]) for index in results.select_best(list(found), MAX_PANELS))


def arrange_panels(rows: Rows) -> Figure:
    panels = [panel for row in rows for panel in row]
    if len(rows) == 1:
        rows = _wrap(panels)
    elif len(rows[0]) > len(rows) and len(set(map(len, rows))) == 1:
        rows = [list(column) for column in zip(*rows, strict=True)]  # a page has more height than width
    columns = max(map(len, rows))
    width = 7.5 if columns < 3 else 3.2 * columns
    left, height = max(panel.left for panel in panels), max(panel.height for panel in panels)
    above, below, right = 0.3, 0.55, 0.25
    figure = Figure()
    places = {}
    for down, row in enumerate(rows):
        for across, panel in enumerate(row):
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_title(label(panel.title, int(width / columns / CHARACTER_WIDTH) - 6))
            panel.draw(axes)
            places[axes] = down, across
    total = len(rows) * (above + height + below) + _legend(figure, width)
    figure.set_size_inches(width, total)
    step = (width - right) / columns
    for axes, (down, across) in places.items():
        bottom = (len(rows) - 1 - down) * (above + height + below) + below
        box = ((across * step + left) / width, bottom / total, (step - left) / width, height / total)
        axes.set_position(box)
    return figure


def _wrap(panels: Sequence[Panel]) -> Rows:
    if panels[0].wide:
        columns = 1 if len(panels) <= 4 else 2
    else:
        columns = next(columns for columns in count(1) if columns**2 >= len(panels))
    return [list(panels[start : start + columns]) for start in range(0, len(panels), columns)]


def _legend(figure: Figure, width: float) -> float:
    """Put the legend above the panels, where it hides no data, and return its height in inches."""
    entries = {
        text: handle for axes in figure.axes for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return 0.0
    columns = min(len(entries), max(1, int(width / (max(map(len, entries)) * CHARACTER_WIDTH + 0.6))))
    figure.legend(entries.values(), entries.keys(), loc="upper center", ncols=columns, columnspacing=1.2)
    return 0.1 + 0.2 * math.ceil(len(entries) / columns)
