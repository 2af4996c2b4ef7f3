"""Models over all the problems of a run."""

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from esnrun.report.leaderboard.grid import ABSENT, Leaderboard
from esnrun.report.plots.canvas import COLOURS, INK, label
from esnrun.report.plots.panels import CHARACTER_WIDTH, Panel, PlotContext, Rows
from esnrun.report.wording import format_rounded

_MOST = 24  # models, and problems


def ranks(context: PlotContext) -> Rows:
    """The critical-difference diagram: mean ranks over the problems. Models on one bar do not differ significantly."""
    if not context.results.manifest.problems:
        return []
    from esnrun.report.leaderboard.ranks import Ranks  # SciPy's statistics are slow to import

    board = Leaderboard(context.results)
    if not (1 < len(board.models) <= _MOST and board.common.sum() > 1):
        return []
    found = Ranks(board.costs[:, board.common], board.search_p())
    means, cliques, half = found.means[found.order], found.cliques(), (found.models + 1) // 2
    names = [f"{label(board.models[row], 24)} ({found.means[row]:.3g})" for row in found.order]
    top, reach = 0.5 * len(cliques) + 1, max(found.models, 1 + found.critical_difference)
    share = min((0.15 + CHARACTER_WIDTH * max(map(len, names))) / 7, 0.35)  # of the width, for the names on each side
    margin = (reach - 1) * share / (1 - 2 * share)

    def draw(axes: Axes) -> None:
        for place, (name, mean) in enumerate(zip(names, means, strict=True)):
            left = place < half
            depth, edge = top + (place if left else found.models - 1 - place), 1 if left else reach
            axes.plot([mean, mean, edge], [0, depth, depth], color=INK, linewidth=0.8)
            axes.text(edge, depth, f" {name} ", ha="right" if left else "left", va="center")
        for level, (first, last) in enumerate(cliques):
            axes.plot(means[[first, last]], [0.5 + 0.5 * level] * 2, color=COLOURS[1], linewidth=3.5)
        axes.plot([1, found.models], [0, 0], color=INK)
        for rank in range(1, found.models + 1):
            axes.plot([rank, rank], [0, -0.2], color=INK, linewidth=0.8)
            axes.text(rank, -0.3, str(rank), ha="center", va="bottom")
        axes.plot([1, 1 + found.critical_difference], [-1.5, -1.5], "|-", color=INK, markersize=6)
        axes.text(1, -1.8, f"critical difference {found.critical_difference:.2g}", va="bottom")
        axes.set(xlim=(1 - margin, reach + margin), ylim=(top + half - 0.5, -2.6))
        axes.set_axis_off()

    title = f"Mean rank on {found.problems} problems; 1 is best"
    return [[Panel(title, draw, True, 0.22 * (top + half + 2.1), 0.25)]]


def relative_errors(context: PlotContext) -> Rows:
    """Each median error over the first model's: blue is better. An accuracy counts by its shortfall from 1."""
    if not context.results.manifest.problems:
        return []
    board = Leaderboard(context.results)
    if not (1 < len(board.models) <= _MOST and len(board.problems) <= _MOST):
        return []
    ratios, names = board.relative.T, [label(name, 24) for name in board.problems]
    with np.errstate(divide="ignore"):
        logs = np.clip(np.log10(ratios), -1, 1)

    def draw(axes: Axes) -> None:
        axes.imshow(logs, cmap="RdBu_r", vmin=-1.2, vmax=1.2, aspect="auto")
        for (row, column), ratio in np.ndenumerate(ratios):
            text = "n/a" if board.indices[column, row] == ABSENT else _ratio(ratio)
            colour = "white" if abs(logs[row, column]) > 0.7 else INK
            axes.text(column, row, text, ha="center", va="center", color=colour, size=8 if len(ratios.T) < 12 else 5)
        room = int(6 / len(board.models) / CHARACTER_WIDTH)
        headings = [fill(label(name, 2 * room), room, max_lines=3, placeholder="…") for name in board.models]
        axes.set_xticks(range(len(headings)), headings)
        axes.set_yticks(range(len(names)), names)
        axes.grid(visible=False)

    title = f"Median error over that of {board.models[0]}"
    return [[Panel(title, draw, True, 0.3 * len(names), 0.3 + CHARACTER_WIDTH * max(map(len, names)))]]


def _ratio(ratio: float) -> str:
    return "no ratio" if np.isnan(ratio) else format_rounded(ratio, 2)
