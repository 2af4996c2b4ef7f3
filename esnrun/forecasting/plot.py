"""forecast.png: the end of each series with its forecast, and a summary of the backtests."""

import math

import numpy as np
from matplotlib import dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from esnrun.forecasting.backtest import Backtest
from esnrun.forecasting.forecaster import Forecast
from esnrun.forecasting.preparation import ObservedSeries
from esnrun.forecasting.verdict import Results
from esnrun.report.plots.canvas import COLOURS, INK, figure_style, render_figure, set_log_scale, shorten_label

_MAX_PANELS = 12
_MAX_COLUMNS = 3
_TITLE_CHARACTERS = 78  # across a whole row of panels
_TICKS = 15  # likewise
_MAX_MARKED_STEPS = 30
_MIN_SHOWN_ROWS = 60
_OUTCOME_LABELS = {"win": "won", "tie": "tied", "loss": "lost"}
_OUTCOME_COLOURS = {"win": COLOURS[2], "tie": "#999999", "loss": COLOURS[1]}


def plot_one(series: ObservedSeries, result: Forecast) -> bytes:
    """Return a PNG of one series' forecast, above the backtest's error at each step ahead."""
    with figure_style([series.name]):
        figure = Figure((8, 5.2 if result.backtest else 3.6), layout="constrained")
        if result.backtest:
            top, bottom = figure.subplots(2, height_ratios=(2, 1))
            _draw_errors_by_step(bottom, result.backtest, result.seasons.main)
        else:
            top = figure.subplots()
            top.set_title("untested", loc="left")
        _draw_forecast(top, series, result)
        has_timestamps = _x_values(series, 0)[1]
        top.set(ylabel=shorten_label(series.name), xlabel="" if has_timestamps else "row")
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4)
        return render_figure(figure)


def plot_many(results: Results) -> bytes:
    """Return a PNG with a panel for each series' forecast.

    Of more than twelve series it shows a sample, above a histogram of the backtest errors relative to naive forecasts.
    """
    shown = results
    title = ""
    histogram_backtests = []
    if len(results) > _MAX_PANELS:
        shown = _sample_by_backtest(results)
        title = f"{_MAX_PANELS} of {len(results):,} series, evenly spaced from the best backtest to the worst"
        backtests = [result.backtest for _, result in results if result.backtest]
        histogram_backtests = [backtest for backtest in backtests if 0 < backtest.relative_mae < np.inf]
    columns = _MAX_COLUMNS if len(shown) > 4 else min(len(shown) // 2, 2)
    panel_rows = math.ceil(len(shown) / columns)
    rows = panel_rows + 1 if histogram_backtests else panel_rows

    with figure_style([series.name for series, _ in shown]):
        figure = Figure((10, 0.5 + 2 * rows), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        legend_handles: dict[str, Artist] = {}
        for index, (series, result) in enumerate(shown):
            axes = figure.add_subplot(grid[divmod(index, columns)])
            _draw_forecast(axes, series, result, max_ticks=_TICKS // columns)
            outcome = _OUTCOME_LABELS[result.backtest.outcome] if result.backtest else "untested"
            name = shorten_label(series.name, _TITLE_CHARACTERS // columns - len(outcome))
            axes.set_title(f"{name} ({outcome})", loc="right")  # a power of ten may stand at the left
            handles, labels = axes.get_legend_handles_labels()
            legend_handles |= dict(zip(labels, handles, strict=True))
        figure.legend(legend_handles.values(), legend_handles, loc="outside upper right", ncols=4)
        figure.text(0.01, 1 - 0.12 / figure.get_figheight(), title, va="top")
        if histogram_backtests:
            _draw_backtest_histogram(figure.add_subplot(grid[panel_rows, :]), histogram_backtests)
        return render_figure(figure)


def _sample_by_backtest(results: Results) -> Results:
    """Return twelve series to plot, evenly spaced in rank by their backtest error relative to a naive forecast."""

    def relative_mae(pair: tuple[ObservedSeries, Forecast]) -> float:
        backtest = pair[1].backtest
        return backtest.relative_mae if backtest else np.inf

    ranked = sorted(results, key=relative_mae)
    ranks = np.linspace(0, len(results) - 1, _MAX_PANELS).round().astype(int)
    return [ranked[rank] for rank in ranks]


def _draw_forecast(axes: Axes, series: ObservedSeries, result: Forecast, max_ticks: int = 11) -> None:
    """Draw the end of a series with its spikes marked, followed by its forecast and the 80% interval."""
    count = len(series.values)
    horizon = len(result.values)
    x = _x_values(series, horizon)[0]
    shown_rows = max(4 * horizon, _MIN_SHOWN_ROWS)
    if result.seasonal:
        shown_rows = max(shown_rows, 3 * result.seasons.main)
    first = max(count - shown_rows, 0)

    marker = "o" if horizon <= _MAX_MARKED_STEPS else ""
    axes.plot(x[first:count], series.values[first:], color=INK, label="data")
    axes.plot(x[count:], result.values, marker=marker, markersize=2.5, color=COLOURS[0], label="forecast")
    edge = 0 if horizon > 1 else 6  # a band of one step has no area
    axes.fill_between(
        x[count:], result.low, result.high, color=COLOURS[0], alpha=0.2, linewidth=edge, label="80% interval"
    )
    spikes = result.spikes[result.spikes >= first]
    if len(spikes):
        axes.plot(x[spikes], series.values[spikes], "x", color=COLOURS[1], label="spike")

    if x.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=2, maxticks=max_ticks)
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(max_ticks, integer=True, steps=[1, 2, 5, 10]))


def _x_values(series: ObservedSeries, horizon: int) -> tuple[np.ndarray, bool]:
    """Return the x coordinate of each step of a series and its forecast, and whether those are timestamps."""
    timestamps = series.extended_timestamps(horizon)
    if timestamps:
        times = timestamps.local
        counts_years = times.dtype.kind == "M" and times[0] < np.datetime64("1000")  # such as 1, 2, 3: no real dates
        if not counts_years:
            return times, True
    return np.arange(1, len(series.values) + horizon + 1), False


def _draw_errors_by_step(axes: Axes, backtest: Backtest, season: int) -> None:
    """Draw the backtest's mean absolute error against the steps ahead, for the forecast and the naive forecasts."""
    tested = np.flatnonzero(backtest.scored.any(axis=0))
    lines = [("forecast", backtest.forecast, "-"), ("last value", backtest.last, ":")]
    if season > 1:
        lines.append(("seasonal naive", backtest.naive, "--"))
    marker = "o" if backtest.steps.shape[1] <= _MAX_MARKED_STEPS else ""
    for colour, (name, forecast, dashes) in zip(COLOURS, lines, strict=False):
        errors = abs(forecast - backtest.actual)[:, tested].mean(axis=0, where=backtest.scored[:, tested])
        axes.plot(tested + 1, errors, dashes, marker=marker, markersize=2.5, color=colour, label=name)
    axes.set(xlabel="steps ahead", ylabel="backtest MAE", ylim=(0, 1.05 * axes.get_ylim()[1]))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)


def _draw_backtest_histogram(axes: Axes, backtests: list[Backtest]) -> None:
    """Draw a histogram of each backtest's error relative to the better naive forecast, stacked by outcome."""
    ratios = [backtest.relative_mae for backtest in backtests]
    edges = np.geomspace(min(*ratios, 1) / 1.05, max(*ratios, 1) * 1.05, 41)
    by_outcome: dict[str, list[float]] = {outcome: [] for outcome in _OUTCOME_LABELS}
    for backtest, ratio in zip(backtests, ratios, strict=True):
        by_outcome[backtest.outcome].append(ratio)

    colours = list(_OUTCOME_COLOURS.values())
    labels = list(_OUTCOME_LABELS.values())
    axes.hist(list(by_outcome.values()), edges.tolist(), stacked=True, color=colours, label=labels)
    axes.axvline(1, color=INK, linewidth=0.8)
    set_log_scale(axes, "x")
    axes.set(xlabel="backtest MAE over that of the better naive forecast", ylabel="series")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
