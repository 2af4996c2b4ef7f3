"""A forecast as tables, a plot and a verdict."""

import numpy as np
import pandas as pd

from esnrun.data.reader import Reading
from esnrun.data.stamps import Stamps
from esnrun.forecast.forecaster import Forecast
from esnrun.forecast.plot import draw
from esnrun.report.formats import csv, shown
from esnrun.store.folder import Folder

FILES = ("forecast.csv", "backtest.csv", "forecast.png")


def write(folder: Folder, reading: Reading, result: Forecast) -> pd.DataFrame:
    """Write `FILES`, and return the table of the forecast."""
    series, horizon, backtest = reading.series, len(result.values), result.backtest
    stamps = reading.step.extend(reading.series.stamps, horizon) if reading.step and reading.series.stamps else None

    def frame(counters: dict[str, np.ndarray], steps: np.ndarray, **values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(counters | ({"time": _spell(stamps, steps)} if stamps else {}) | values)

    ahead = np.arange(horizon)
    table = frame({"step": ahead + 1}, len(series) + ahead, forecast=result.values, low=result.low, high=result.high)
    (window, step), at = np.nonzero(backtest.scored), backtest.scored
    outcomes = {"actual": backtest.actual[at], "forecast": backtest.forecast[at], "naive": backtest.naive[at]}
    trials = frame({"window": window + 1, "step": step + 1}, backtest.steps[at], **outcomes)
    picture = draw(series.values[:, 0], series.targets[0], stamps, result)
    folder.write("forecast.csv", csv([table]))
    folder.write("backtest.csv", csv([trials]))
    folder.write("forecast.png", picture)
    return table


def _spell(stamps: Stamps, steps: np.ndarray) -> list[str]:
    # Beside their neighbours, so that a lone midnight in hourly data keeps its clock.
    return stamps[np.append(steps, [0, 1])].spell()[:-2]


def verdict(result: Forecast) -> list[str]:
    backtest, seasons = result.backtest, result.seasons
    ours, theirs = backtest.error(backtest.forecast), backtest.error(backtest.naive)
    rival = "seasonal naive" if seasons.main > 1 else "naive"
    rule = f"repeating the last {seasons.main} values" if seasons.main > 1 else "repeating the last value"
    if theirs == 0 == ours:
        outcome = f"Both are exact, so {rule} is enough."
    elif theirs <= ours:
        outcome = f"{rival.capitalize()} wins: {rule} did better than this forecast."
    else:
        outcome = f"The forecast beats {rival}, with {1 - ours / theirs:.0%} less error."
    lines = [
        f"Season: {seasons.main} ({seasons.origin})." if seasons.main > 1 else f"No season ({seasons.origin}).",
        f"Model, from the last {result.rows:,} rows: {result.model}.",
        f"Backtest on {len(backtest.steps)} windows that chose nothing: "
        f"MAE {shown(ours)}, {rival} {shown(theirs)}. {outcome}",
    ]
    if (tested := int(np.nonzero(backtest.scored)[1].max()) + 1) < len(result.values):
        lines.append(f"The series is too short to test more than {tested} steps ahead: trust the later ones less.")
    return lines
