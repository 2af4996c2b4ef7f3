"""Writing forecasts to files. With many series, each table starts with a column that names them."""

from contextlib import suppress

import numpy as np
import pandas as pd

from esnrun.data.timestamps import Timestamps
from esnrun.errors import InputError
from esnrun.forecasting import plot, verdict
from esnrun.forecasting.forecaster import Forecast
from esnrun.forecasting.preparation import ObservedSeries
from esnrun.report.tables.formats import format_csv
from esnrun.store.folder import OutputFolder

_VERDICTS = "verdicts.csv"
_BACKTEST_COLUMNS = ("actual", "forecast", "naive", "last")


def output_file_names(many: bool) -> tuple[str, ...]:
    """Return the names of the files that a forecast of one series, or of many, writes."""
    if many:
        return ("forecast.csv", "backtest.csv", _VERDICTS, "forecast.png")
    return ("forecast.csv", "backtest.csv", "forecast.png")


def write_forecasts(
    folder: OutputFolder, results: verdict.Results, skipped: dict[str, str], many: bool
) -> pd.DataFrame:
    """Write the forecasts' CSV tables and plot, and return the table to print.

    That is the forecast of a single series, or else each series' backtest errors and outcome. `skipped` has the reason
    for each series without a forecast, by name. With `many`, the tables get a column of series names, and verdicts.csv
    is written too.
    """
    forecasts = [_forecast_table(series, result, many) for series, result in results]
    backtests = [_backtest_table(series, result, many) for series, result in results]
    verdicts = verdict.verdict_table(results)
    if skipped:
        skipped_rows = pd.DataFrame({"series": list(skipped), "verdict": "skipped", "notes": list(skipped.values())})
        verdicts = pd.concat([verdicts.astype({"rows": "Int64", "season": "Int64"}), skipped_rows])
    picture = plot.plot_many(results) if len(results) > 1 else plot.plot_one(*results[0])

    folder.write("forecast.csv", format_csv(forecasts))
    folder.write("backtest.csv", format_csv(backtests))
    folder.write("forecast.png", picture)
    if many:
        folder.write(_VERDICTS, format_csv([verdicts]))
    elif (folder.path / _VERDICTS).exists():  # an earlier call's would be out of date; a user's own is left alone
        with suppress(InputError):
            folder.write(_VERDICTS, format_csv([verdicts]))

    if len(results) > 1 or skipped:
        return verdicts[: len(results)].drop(columns="notes")
    return forecasts[0]


def _forecast_table(series: ObservedSeries, result: Forecast, with_name: bool) -> pd.DataFrame:
    """Return the rows of forecast.csv for one series."""
    horizon = len(result.values)
    offsets = np.arange(horizon)
    columns: dict[str, object] = {"series": series.name} if with_name else {}
    columns["step"] = offsets + 1
    if timestamps := series.extended_timestamps(horizon):
        columns["time"] = _format_times(timestamps, len(series.values) + offsets)
    return pd.DataFrame(columns | {"forecast": result.values, "low": result.low, "high": result.high})


def _backtest_table(series: ObservedSeries, result: Forecast, with_name: bool) -> pd.DataFrame:
    """Return the rows of backtest.csv for one series. Without a backtest, the table has only its columns."""
    backtest = result.backtest
    if backtest:
        windows, offsets = np.nonzero(backtest.scored)
        steps = backtest.steps[backtest.scored]
        values = {name: getattr(backtest, name)[backtest.scored] for name in _BACKTEST_COLUMNS}
    else:
        windows = offsets = steps = np.zeros(0, int)
        values = dict.fromkeys(_BACKTEST_COLUMNS, steps)

    columns: dict[str, object] = {"series": series.name} if with_name else {}
    columns["window"] = windows + 1
    columns["step"] = offsets + 1
    if timestamps := series.extended_timestamps(len(result.values)):
        columns["time"] = _format_times(timestamps, steps)
    return pd.DataFrame(columns | values)


def _format_times(timestamps: Timestamps, steps: np.ndarray) -> object:
    """Return the timestamps of these steps as a column of text."""
    # Two consecutive rows are formatted with them, so that a lone midnight in hourly data keeps its time of day.
    return timestamps[np.append(steps, [0, 1])].to_strings()[:-2]
