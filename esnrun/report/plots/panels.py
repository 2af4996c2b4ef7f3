"""Panels, which every plot kind returns in rows, and their arrangement into a figure with one legend."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from esnrun.config.presentation import Plot
from esnrun.report.plots.canvas import COLOURS, shorten_label
from esnrun.report.results import Results
from esnrun.store.record import ConfigurationInfo

MAX_PANELS = 8  # the most configurations that get a panel or a line each
CHARACTER_WIDTH = 0.075  # inches
# The margins around a panel's axes, in inches.
_TOP_MARGIN = 0.3
_BOTTOM_MARGIN = 0.55
_RIGHT_MARGIN = 0.25


@dataclass(frozen=True)
class Panel:
    """One set of axes in a figure: its title, its size, and the function that draws into it."""

    title: str
    draw: Callable[[Axes], None]
    wide: bool = False  # prefers the figure's whole width
    height: float = 1.9  # of the axes, in inches
    left: float = 1.05  # the margin for the vertical axis's labels, in inches


Rows = list[list[Panel]]
Arrays = dict[str, np.ndarray]  # stored by one trial, by name


@dataclass(frozen=True)
class PlotContext:
    """What a plot kind draws from: the run's results, the figure's settings and the selected configurations."""

    results: Results
    plot: Plot
    indices: list[int]

    @property
    def metrics(self) -> list[str]:
        """The metrics to plot: those requested, or else those that rank the models, if any selected trial has them."""
        requested = self.plot.metrics or dict.fromkeys(map(self.results.headline_metric, self.indices))
        statistics = self.results.statistics
        return [
            metric for metric in requested if metric in statistics and statistics[metric]["trials"][self.indices].any()
        ]

    def colour(self, index: int) -> str:
        """Return the colour of a configuration's model, which is the same in every figure of a run."""
        return COLOURS[list(self.results.models).index(self.results.configurations[index].model) % len(COLOURS)]

    def colours(self, indices: Iterable[int]) -> list[str]:
        """Return a colour for each configuration in a panel: its model's, or palette colours if those clash."""
        model_colours = [self.colour(index) for index in indices]
        return (
            model_colours
            if len(set(model_colours)) == len(model_colours)
            else list(islice(cycle(COLOURS), len(model_colours)))
        )

    def first_trial_arrays(
        self, read: Callable[[ConfigurationInfo, int], Arrays], key: str
    ) -> Iterator[tuple[int, Arrays]]:
        """Yield the index and first trial's arrays of a few of the best configurations that stored an array `key`.

        `read` loads the arrays of a configuration and trial, as `StoredRun.outputs` does.
        """
        results = self.results
        available = {}
        for index in results.select_best(self.indices, 10 * MAX_PANELS):
            arrays = read(results.configurations[index], results.manifest.trials[0])
            if key in arrays:
                available[index] = arrays
        return ((index, available[index]) for index in results.select_best(list(available), MAX_PANELS))


def arrange_panels(rows: Rows) -> Figure:
    """Draw rows of panels into one figure, with fixed margins and a shared legend. A single row is wrapped."""
    panels = [panel for row in rows for panel in row]
    if len(rows) == 1:
        rows = _wrap_into_rows(panels)
    elif len(rows[0]) > len(rows) and len(set(map(len, rows))) == 1:
        rows = [list(column) for column in zip(*rows, strict=True)]  # a page has more height than width
    columns = max(map(len, rows))
    width = 7.5 if columns < 3 else 3.2 * columns
    figure = Figure()
    grid_positions = {}
    for row_number, row in enumerate(rows):
        for column_number, panel in enumerate(row):
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_title(shorten_label(panel.title, int(width / columns / CHARACTER_WIDTH) - 6))
            panel.draw(axes)
            grid_positions[axes] = row_number, column_number

    left_margin = max(panel.left for panel in panels)
    axes_height = max(panel.height for panel in panels)
    row_height = _TOP_MARGIN + axes_height + _BOTTOM_MARGIN
    column_width = (width - _RIGHT_MARGIN) / columns
    height = len(rows) * row_height + _add_legend(figure, width)
    figure.set_size_inches(width, height)
    for axes, (row_number, column_number) in grid_positions.items():
        left = column_number * column_width + left_margin
        bottom = (len(rows) - 1 - row_number) * row_height + _BOTTOM_MARGIN
        axes.set_position((left / width, bottom / height, (column_width - left_margin) / width, axes_height / height))
    return figure


def _wrap_into_rows(panels: Sequence[Panel]) -> Rows:
    """Split panels into rows: one or two columns of wide panels, or else a nearly square grid."""
    if not panels[0].wide:
        columns = math.ceil(math.sqrt(len(panels)))
    elif len(panels) <= 4:
        columns = 1
    else:
        columns = 2
    return [list(panels[start : start + columns]) for start in range(0, len(panels), columns)]


def _add_legend(figure: Figure, width: float) -> float:
    """Put the legend above the panels, where it hides no data, and return its height in inches.

    `width` is the figure's width in inches.
    """
    entries = {
        text: handle for axes in figure.axes for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return 0.0
    columns = min(len(entries), max(1, int(width / (max(map(len, entries)) * CHARACTER_WIDTH + 0.6))))
    figure.legend(entries.values(), entries.keys(), loc="upper center", ncols=columns, columnspacing=1.2)
    return 0.1 + 0.2 * math.ceil(len(entries) / columns)
