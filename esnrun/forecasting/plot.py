"""The ends of the series with their forecasts, and below them the backtest's errors."""

import math

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from esnrun.forecasting.forecaster import Forecast
from esnrun.forecasting.preparation import Observed
from esnrun.forecasting.verdict import Done
from esnrun.report.plots.canvas import COLOURS, INK, label, log_scale, save, style

_PANELS, _ACROSS = 12, 3
_OUTCOMES = {"win": ("won", COLOURS[2]), "tie": ("tied", "#999999"), "loss": ("lost", COLOURS[1])}


def one(series: Observed, result: Forecast) -> bytes:
    with style([series.name]):
        figure = Figure((8, 5.2 if result.backtest else 3.6), layout="constrained")
        if result.backtest:
            top, bottom = figure.subplots(2, height_ratios=(2, 1))
            _errors_by_step(bottom, result)
        else:
            top = figure.subplots()
            top.set_title("untested", loc="left")
        _ending(top, series, result)
        top.set(ylabel=label(series.name), xlabel="" if _times(series, 0)[1] else "row")
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4)
        return save(figure)


def many(done: Done) -> bytes:
    """A panel for each series or, where those would be too small, for some from the best backtest to the worst."""
    chosen, title = done, ""
    if len(done) > _PANELS:
        ranked = sorted(done, key=lambda each: each[1].backtest.ratio if each[1].backtest else np.inf)
        chosen = [ranked[at] for at in np.linspace(0, len(done) - 1, _PANELS).round().astype(int)]
        title = f"{_PANELS} of {len(done):,} series, evenly spaced from the best backtest to the worst"
    across = _ACROSS if len(chosen) > 4 else min(len(chosen) // 2, 2)
    down = math.ceil(len(chosen) / across)
    ratios = [each for _, result in done if (each := result.backtest) and 0 < each.ratio < np.inf]
    with style([series.name for series, _ in chosen]):
        rows = down + 1 if title and ratios else down
        figure = Figure((10, 0.5 + 2 * rows), layout="constrained")
        grid = figure.add_gridspec(rows, across)
        for number, (series, result) in enumerate(chosen):
            axes = figure.add_subplot(grid[divmod(number, across)])
            _ending(axes, series, result, ticks=15 // across)
            outcome = _OUTCOMES[result.backtest.outcome][0] if result.backtest else "untested"
            name = label(series.name, 78 // across - len(outcome))
            axes.set_title(f"{name} ({outcome})", loc="right")  # a power of ten may stand at the left
        keys = {text: key for axes in figure.axes for key, text in zip(*axes.get_legend_handles_labels(), strict=True)}
        figure.legend(keys.values(), keys, loc="outside upper right", ncols=4)
        figure.text(0.01, 1 - 0.12 / figure.get_figheight(), title, va="top")
        if rows > down:
            _ratios(figure.add_subplot(grid[down, :]), [(each.ratio, each.outcome) for each in ratios])
        return save(figure)


def _ending(axes: Axes, series: Observed, result: Forecast, ticks: int = 11) -> None:
    count, horizon = len(series.values), len(result.values)
    times = _times(series, horizon)[0]
    first = max(count - max(4 * horizon, 3 * result.seasons.main if result.seasonal else 0, 60), 0)
    marker = "o" if horizon <= 30 else ""
    axes.plot(times[first:count], series.values[first:], color=INK, label="data")
    axes.plot(times[count:], result.values, marker=marker, markersize=2.5, color=COLOURS[0], label="forecast")
    band = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0 if horizon > 1 else 6, "label": "80% interval"}
    axes.fill_between(times[count:], result.low, result.high, **band)  # type: ignore[arg-type]
    if len(spikes := result.spikes[result.spikes >= first]):
        axes.plot(times[spikes], series.values[spikes], "x", color=COLOURS[1], label="spike")
    if times.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=2, maxticks=ticks)
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))


def _times(series: Observed, horizon: int) -> tuple[np.ndarray, bool]:
    """The place of each step on the axis, and whether that is its time stamp."""
    stamps = series.stamps_with(horizon)
    if not stamps or (stamps.local.dtype.kind == "M" and stamps.local[0] < np.datetime64("1000")):  # counted years
        return np.arange(1, len(series.values) + horizon + 1), False
    return stamps.local, True


def _errors_by_step(axes: Axes, result: Forecast) -> None:
    backtest = result.backtest
    assert backtest
    tested = np.flatnonzero(backtest.scored.any(axis=0))
    lines = [("forecast", backtest.forecast, "-"), ("last value", backtest.last, ":")]
    if result.seasons.main > 1:
        lines.append(("seasonal naive", backtest.naive, "--"))
    marker = "o" if len(result.values) <= 30 else ""
    for colour, (title, forecast, dashes) in zip(COLOURS, lines, strict=False):
        errors = abs(forecast - backtest.actual)[:, tested].mean(axis=0, where=backtest.scored[:, tested])
        axes.plot(tested + 1, errors, dashes, marker=marker, markersize=2.5, color=colour, label=title)
    axes.set(xlabel="steps ahead", ylabel="backtest MAE", ylim=(0, 1.05 * axes.get_ylim()[1]))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)


def _ratios(axes: Axes, results: list[tuple[float, str]]) -> None:
    """How all the backtests went."""
    every = [ratio for ratio, _ in results]
    edges = np.geomspace(min(*every, 1) / 1.05, max(*every, 1) * 1.05, 41)
    groups = [[ratio for ratio, outcome in results if outcome == wanted] for wanted in _OUTCOMES]
    names, colours = zip(*_OUTCOMES.values(), strict=True)
    axes.hist(groups, edges.tolist(), stacked=True, color=colours, label=names)
    axes.axvline(1, color=INK, linewidth=0.8)
    log_scale(axes, "x")
    axes.set(xlabel="backtest MAE over that of the better naive forecast", ylabel="series")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
