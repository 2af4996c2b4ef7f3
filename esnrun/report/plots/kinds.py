"""The kinds of plot, and drawing those that a run asks for. A kind's docstring is its default caption."""

from collections.abc import Callable

from esnrun.config.presentation import Plot
from esnrun.report.plots import dynamics, leaderboard, learning, outputs, reservoir, scores, sweeps
from esnrun.report.plots.canvas import save, style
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


def draw(results: Results) -> tuple[dict[str, RenderedFigure], list[str]]:
    """The figures by name, and a note for each that the config asks for and the run has nothing for."""
    asked = results.presentation.plots
    suffixes = ["png", "pdf"] if asked.pdf else ["png"]
    names = [
        results.name(index) + "".join(configuration.channels)
        for index, configuration in enumerate(results.configurations)
    ]
    names += [str(found.candidates) for found in results.manifest.searches]
    pictures, notes = {}, []
    with style(names):
        for name, plot in (asked.figures or _usual(results)).items():
            indices = results.select(plot.models, plot.at)
            context = PlotContext(results, plot, indices)
            if rows := [row for kind in plot.kind if indices for row in KINDS[kind](context) if row]:
                figure = arrange_panels(rows)
                caption = plot.caption or " ".join(KINDS[kind].__doc__ or "" for kind in plot.kind)
                pictures[name] = RenderedFigure(caption, {suffix: save(figure, suffix) for suffix in suffixes})
            elif asked.figures and results.select(plot.models):
                notes.append(f"Plot {name} is left out: this run holds nothing for {', '.join(plot.kind)} to show.")
    return pictures, notes


def _usual(results: Results) -> dict[str, Plot]:
    """Those that the run has nothing for drop out by themselves."""
    if results.manifest.problems:
        return {kind: Plot(kind=(kind,)) for kind in ("ranks", "relative_errors")}
    kinds = [
        "sweep" if results.manifest.swept else "bars",
        "outputs",
        "confusion",
        "history",
        "search",
        "diverged",
        "capacity",
    ]
    if {"valid_time", "lyapunov_spectrum"} & results.manifest.metrics.keys():
        kinds.append("attractor")
    return {kind: Plot(kind=(kind,)) for kind in kinds}
