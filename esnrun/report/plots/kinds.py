"""The registry of plot kinds, and the drawing of a run's figures. A kind's docstring is its default caption."""

from collections.abc import Callable

from esnrun.config.presentation import Plot
from esnrun.report.plots import convergence, dynamics, leaderboard, learning, outputs, reservoir, scores, sweeps
from esnrun.report.plots.canvas import figure_style, render_figure
from esnrun.report.plots.panels import PlotContext, Rows, arrange_panels
from esnrun.report.plots.rendered import RenderedFigure
from esnrun.report.results import Results

KINDS: dict[str, Callable[[PlotContext], Rows]] = {
    kind.__name__: kind
    for kind in (
        scores.bars,
        scores.trials,
        sweeps.sweep,
        sweeps.shares,
        sweeps.search,
        learning.history,
        convergence.convergence,
        outputs.outputs,
        outputs.residuals,
        outputs.diverged,
        outputs.confusion,
        dynamics.attractor,
        dynamics.capacity,
        leaderboard.ranks,
        leaderboard.relative_errors,
        reservoir.series,
        reservoir.activations,
        reservoir.mean_state,
        reservoir.states,
        reservoir.weights,
        reservoir.energies,
        reservoir.correlations,
    )
}


def draw_figures(results: Results) -> tuple[dict[str, RenderedFigure], list[str]]:
    """Draw a run's figures. Return them by name, and a note for each requested figure that has no data to show."""
    requested = results.presentation.plots
    suffixes = ["png", "pdf"] if requested.pdf else ["png"]
    figures = {}
    notes = []
    with figure_style(_user_texts(results)):
        for name, plot in (requested.figures or _default_plots(results)).items():
            rows = _panel_rows(results, plot)
            if rows:
                figure = arrange_panels(rows)
                caption = plot.caption or " ".join(KINDS[kind].__doc__ or "" for kind in plot.kind)
                figures[name] = RenderedFigure(caption, {suffix: render_figure(figure, suffix) for suffix in suffixes})
            elif requested.figures and results.select(plot.models):
                notes.append(f"Plot {name} is left out: this run holds nothing for {', '.join(plot.kind)} to show.")
    return figures, notes


def _user_texts(results: Results) -> list[str]:
    """Return the names of models and channels and the searched values, whose characters the fonts must cover."""
    texts = [results.name(index) + "".join(info.channels) for index, info in enumerate(results.configurations)]
    return texts + [str(search.candidates) for search in results.manifest.searches]


def _panel_rows(results: Results, plot: Plot) -> Rows:
    """Return the rows of panels for one figure of the config, from each plot kind it lists, or [] without data."""
    indices = results.select(plot.models, plot.at)
    if not indices:
        return []
    context = PlotContext(results, plot, indices)
    return [row for kind in plot.kind for row in KINDS[kind](context) if row]


def _default_plots(results: Results) -> dict[str, Plot]:
    """Return the figures for a config that asks for none, by name. Those without data are skipped later."""
    if results.manifest.problems:
        return {kind: Plot(kind=(kind,)) for kind in ("ranks", "relative_errors", "convergence")}
    kinds = [
        "sweep" if results.manifest.swept else "bars",
        "outputs",
        "confusion",
        "history",
        "convergence",
        "search",
        "diverged",
        "capacity",
    ]
    if {"valid_time", "lyapunov_spectrum"} & results.manifest.metrics.keys():
        kinds.append("attractor")
    return {kind: Plot(kind=(kind,)) for kind in kinds}
