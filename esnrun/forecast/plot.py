"""The end of a series with its forecast, and below it the backtest's errors."""

import numpy as np
from matplotlib import dates, ticker
from matplotlib.figure import Figure

from esnrun.data.stamps import Stamps
from esnrun.forecast.forecaster import Forecast
from esnrun.report.plots.canvas import COLOURS, INK, label, save, style


def draw(values: np.ndarray, name: str, stamps: Stamps | None, result: Forecast) -> bytes:
    """`stamps` run on to the end of the horizon."""
    count, horizon, backtest = len(values), len(result.values), result.backtest
    times = np.arange(1, count + horizon + 1)
    dated = stamps is not None and stamps.local.dtype.kind == "M"
    if stamps and not (dated and stamps.local[0] < np.datetime64("1000")):  # years that are only counted
        times = stamps.local
    shown = slice(max(count - max(4 * horizon, 3 * result.seasons.main, 60), 0), count)
    marker = "o" if horizon <= 30 else ""

    with style([name]):
        figure = Figure((8, 5.2), layout="constrained")
        top, bottom = figure.subplots(2, height_ratios=(2, 1))
        top.plot(times[shown], values[shown], color=INK, label="data")
        top.plot(times[count:], result.values, marker=marker, markersize=2.5, color=COLOURS[0], label="forecast")
        band = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0 if horizon > 1 else 6, "label": "80% interval"}
        top.fill_between(times[count:], result.low, result.high, **band)
        top.set(ylabel=label(name), xlabel="row" if stamps is None or times is not stamps.local else "")
        if times.dtype.kind == "M":
            top.xaxis.set_major_formatter(dates.ConciseDateFormatter(top.xaxis.get_major_locator()))
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)

        tested = np.flatnonzero(backtest.scored.any(axis=0))
        rival = "seasonal naive" if result.seasons.main > 1 else "naive"
        rivals = (("forecast", backtest.forecast, "-"), (rival, backtest.naive, "--"))
        for colour, (title, forecast, dashes) in zip(COLOURS, rivals, strict=False):
            errors = abs(forecast - backtest.actual)[:, tested].mean(axis=0, where=backtest.scored[:, tested])
            bottom.plot(tested + 1, errors, dashes, marker=marker, markersize=2.5, color=colour, label=title)
        bottom.set(xlabel="steps ahead", ylabel="backtest MAE", ylim=(0, 1.05 * bottom.get_ylim()[1]))
        bottom.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        bottom.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
        return save(figure)
