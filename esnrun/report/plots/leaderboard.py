"""Plots that compare the models over all the problems of a run."""

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.leaderboard.grid import ABSENT, Leaderboard
from esnrun.report.plots.canvas import COLOURS, INK, shorten_label
from esnrun.report.plots.panels import CHARACTER_WIDTH, Panel, PlotContext, Rows
from esnrun.report.wording import format_rounded

_MAX_GRID_SIZE = 24  # the most models, and the most problems, that a plot can show


def ranks(context: PlotContext) -> Rows:
    """Critical-difference diagram of the mean ranks. Models joined by a bar do not differ significantly."""
    if not context.results.manifest.problems:
        return []
    from esnrun.report.leaderboard.ranks import Ranks  # SciPy's statistics are slow to import

    board = Leaderboard(context.results)
    if not (1 < len(board.models) <= _MAX_GRID_SIZE and board.common.sum() > 1):
        return []
    ranking = Ranks(board.costs[:, board.common], board.search_p_values())
    means = ranking.means[ranking.order]
    cliques = ranking.cliques()
    half = (ranking.models + 1) // 2  # the better half is named on the left
    names = [f"{shorten_label(board.models[row], 24)} ({ranking.means[row]:.3g})" for row in ranking.order]
    first_name_depth = 0.5 * len(cliques) + 1
    axis_end = max(ranking.models, 1 + ranking.critical_difference)
    share = min((0.15 + CHARACTER_WIDTH * max(map(len, names))) / 7, 0.35)  # of the width, for the names on each side
    margin = (axis_end - 1) * share / (1 - 2 * share)

    def draw(axes: Axes) -> None:
        for position, (name, mean) in enumerate(zip(names, means, strict=True)):
            left = position < half
            depth = first_name_depth + (position if left else ranking.models - 1 - position)
            edge = 1 if left else axis_end
            axes.plot([mean, mean, edge], [0, depth, depth], color=INK, linewidth=0.8)
            axes.text(edge, depth, f" {name} ", ha="right" if left else "left", va="center")
        for level, (first, last) in enumerate(cliques):
            axes.plot(means[[first, last]], [0.5 + 0.5 * level] * 2, color=COLOURS[1], linewidth=3.5)
        axes.plot([1, ranking.models], [0, 0], color=INK)
        for rank in range(1, ranking.models + 1):
            axes.plot([rank, rank], [0, -0.2], color=INK, linewidth=0.8)
            axes.text(rank, -0.3, str(rank), ha="center", va="bottom")
        axes.plot([1, 1 + ranking.critical_difference], [-1.5, -1.5], "|-", color=INK, markersize=6)
        axes.text(1, -1.8, f"critical difference {ranking.critical_difference:.2g}", va="bottom")
        axes.set(xlim=(1 - margin, axis_end + margin), ylim=(first_name_depth + half - 0.5, -2.6))
        axes.set_axis_off()

    title = f"Mean rank on {ranking.problems} problems; 1 is best"
    return [[Panel(title, draw, wide=True, height=0.22 * (first_name_depth + half + 2.1), left=0.25)]]


def relative_errors(context: PlotContext) -> Rows:
    """Median errors relative to the first model's: blue is better. For an accuracy, the error is 1 - accuracy."""
    if not context.results.manifest.problems:
        return []
    board = Leaderboard(context.results)
    if not (1 < len(board.models) <= _MAX_GRID_SIZE and len(board.problems) <= _MAX_GRID_SIZE):
        return []
    ratios = board.relative_errors.T
    names = [shorten_label(name, 24) for name in board.problems]
    with np.errstate(divide="ignore"):
        logs = np.clip(np.log10(ratios), -1, 1)

    def draw(axes: Axes) -> None:
        axes.imshow(logs, cmap="RdBu_r", vmin=-1.2, vmax=1.2, aspect="auto")
        for (row, column), ratio in np.ndenumerate(ratios):
            text = "n/a" if board.indices[column, row] == ABSENT else _format_ratio(ratio)
            colour = "white" if abs(logs[row, column]) > 0.7 else INK
            axes.text(column, row, text, ha="center", va="center", color=colour, size=8 if len(ratios.T) < 12 else 5)
        heading_width = int(6 / len(board.models) / CHARACTER_WIDTH)
        headings = [
            fill(shorten_label(name, 2 * heading_width), heading_width, max_lines=3, placeholder="…")
            for name in board.models
        ]
        axes.set_xticks(range(len(headings)), headings)
        axes.set_yticks(range(len(names)), names)
        axes.grid(visible=False)

    title = f"Median error relative to {board.models[0]}"
    left_margin = 0.3 + CHARACTER_WIDTH * max(map(len, names))
    return [[Panel(title, draw, wide=True, height=0.3 * len(names), left=left_margin)]]


def _format_ratio(ratio: float) -> str:
    """Format a ratio of errors to two digits, or return "no ratio" for NaN."""
    return "no ratio" if np.isnan(ratio) else format_rounded(ratio, 2)
