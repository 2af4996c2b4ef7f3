"""Forecasts as files. With many series, the tables start with a column that names them."""

from contextlib import suppress

import numpy as np
import pandas as pd

from esnrun.errors import InputError
from esnrun.forecasting import plot, verdict
from esnrun.forecasting.forecaster import Forecast
from esnrun.forecasting.preparation import Observed
from esnrun.report.formats import csv
from esnrun.store.folder import OutputFolder

_VERDICTS = "verdicts.csv"


def files(many: bool) -> tuple[str, ...]:
    return ("forecast.csv", "backtest.csv", *([_VERDICTS] if many else []), "forecast.png")


def write(folder: OutputFolder, done: verdict.Done, skipped: dict[str, str], many: bool) -> pd.DataFrame:
    """Write the `files`, and return the table to show. `skipped` has the reason for each series without a forecast."""
    forecasts, backtests = zip(*(_tables(series, result, many) for series, result in done), strict=True)
    verdicts = verdict.table(done)
    if skipped:
        refused = pd.DataFrame({"series": list(skipped), "verdict": "skipped", "notes": list(skipped.values())})
        verdicts = pd.concat([verdicts.astype({"rows": "Int64", "season": "Int64"}), refused])
    picture = plot.many(done) if len(done) > 1 else plot.one(*done[0])
    folder.write("forecast.csv", csv(forecasts))
    folder.write("backtest.csv", csv(backtests))
    folder.write("forecast.png", picture)
    if many:
        folder.write(_VERDICTS, csv([verdicts]))
    elif (folder.path / _VERDICTS).exists():  # that of an earlier call would be out of date; anyone else's is spared
        with suppress(InputError):
            folder.write(_VERDICTS, csv([verdicts]))
    return verdicts[: len(done)].drop(columns="notes") if len(done) > 1 or skipped else forecasts[0]


def _tables(series: Observed, result: Forecast, named: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    horizon, backtest = len(result.values), result.backtest
    stamps = series.stamps_with(horizon)

    def frame(counters: dict[str, np.ndarray], steps: np.ndarray, **values: np.ndarray) -> pd.DataFrame:
        columns: dict[str, object] = {"series": series.name, **counters} if named else {**counters}
        if stamps:  # spelled beside their neighbours, so that a lone midnight in hourly data keeps its clock
            columns["time"] = stamps[np.append(steps, [0, 1])].to_strings()[:-2]
        return pd.DataFrame(columns | values)

    ahead = np.arange(horizon)
    steps = len(series.values) + ahead
    table = frame({"step": ahead + 1}, steps, forecast=result.values, low=result.low, high=result.high)
    outcomes = ("actual", "forecast", "naive", "last")
    if not backtest:
        return table, frame({"window": ahead[:0], "step": ahead[:0]}, ahead[:0], **dict.fromkeys(outcomes, ahead[:0]))
    (window, step), at = np.nonzero(backtest.scored), backtest.scored
    values = {name: getattr(backtest, name)[at] for name in outcomes}
    return table, frame({"window": window + 1, "step": step + 1}, backtest.steps[at], **values)
