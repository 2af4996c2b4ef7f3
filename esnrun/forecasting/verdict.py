"""Describing forecasts in words: the season, the outcome of the backtest, and any cautions."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from esnrun.forecasting.backtest import Backtest
from esnrun.forecasting.forecaster import Forecast
from esnrun.forecasting.origins import MIN_ROWS_FOR_BACKTEST
from esnrun.forecasting.preparation import ObservedSeries
from esnrun.report.tables.formats import format_cell
from esnrun.text import join_names, pluralize

Results = Sequence[tuple[ObservedSeries, Forecast]]
_MEAN_WINS_RATIO = 1.03  # the running mean counts as better if the forecast's error is this many times its own
_MAX_NAMED_COLUMNS = 6


def describe_one(series: ObservedSeries, result: Forecast) -> list[str]:
    """Return the lines to print under the forecast of a single series: its season, model, backtest and cautions."""
    lines = [_describe_season(result), f"Model, from the last {result.rows:,} rows: {result.model}."]
    if backtest := result.backtest:
        forecasts = {"MAE": backtest.forecast, "seasonal naive": backtest.naive, "last value": backtest.last}
        if result.seasons.main == 1:
            del forecasts["seasonal naive"]
        errors = ", ".join(f"{name} {format_cell(backtest.mae(forecast))}" for name, forecast in forecasts.items())
        windows = pluralize(len(backtest.steps), "window")
        outcome = _describe_outcome(backtest, result.seasons.main)
        lines.append(f"Backtest on {windows}, not used to choose the model: {errors}. {outcome}")
    return lines + list(cautions(series, result).values())


def describe_many(results: Results, skipped: list[str]) -> list[str]:
    """Return the lines that summarise the forecasts of many series. `skipped` names those without a forecast."""
    lines = _summarise_backtests([result.backtest for _, result in results if result.backtest])

    names_by_heading = defaultdict(list)
    for series, result in results:
        if series.filled is not None and series.filled.any():
            names_by_heading["Gaps were filled in"].append(series.name)
        for heading in cautions(series, result):
            names_by_heading[heading].append(series.name)
    lines += [f"{heading}: {join_names(names)}." for heading, names in names_by_heading.items()]

    if hint := _coupling_hint(results):
        lines.append(hint)
    end_times = {series.timestamps.instants[-1] for series, _ in results if series.timestamps}
    if len(end_times) > 1:
        lines.append("The series end at different times. Each forecast starts after the last value of its own.")
    if skipped:
        lines.append(f"Skipped, for the reasons in verdicts.csv: {join_names(skipped)}.")
    return lines


def cautions(series: ObservedSeries, result: Forecast) -> dict[str, str]:
    """Return warnings about one forecast, such as replaced spikes or a missing backtest, as sentences for the user.

    Each sentence's key is the heading under which a summary of many series lists those with that warning.
    """
    sentences = _backtest_cautions(series, result)
    if len(result.spikes):
        spikes = [
            f"{format_cell(float(series.values[step]))} at {_describe_step(series, step)}" for step in result.spikes
        ]
        sentences["Spikes were neither followed nor scored in"] = (
            f"Spikes, which are neither followed nor scored: {join_names(spikes)}."
        )
    if len(series.values) - 1 in result.spikes:
        sentences["A last value that may be a new level widens the interval of"] = (
            "The last value may be the start of a new level, so the interval reaches that too."
        )
    if result.clipped_from:
        sentences["Held at 0, unless you add `--allow-negative`"] = (
            f"The forecast is held at 0 from step {result.clipped_from}, since the series was never negative. "
            "Add `--allow-negative` to let it go below."
        )
    for name, has_effect in zip(series.known_names, result.known_has_effect, strict=True):
        if not has_effect:
            sentences[f"{name} shows no clear effect on"] = f"{name} shows no clear effect on the series."
    return sentences


def verdict_table(results: Results) -> pd.DataFrame:
    """Return the rows of verdicts.csv: for each series, its backtest errors, its outcome and its cautions."""
    rows = []
    for series, result in results:
        row = {
            "series": series.name,
            "rows": len(series.values),
            "season": result.seasons.main if result.seasonal else 1,
            "mae": np.nan,
            "naive_mae": np.nan,
            "last_mae": np.nan,
            "verdict": "untested",
            "notes": " ".join(cautions(series, result).values()),
        }
        if backtest := result.backtest:
            row["mae"] = backtest.mae(backtest.forecast)
            row["naive_mae"] = backtest.mae(backtest.naive)
            row["last_mae"] = backtest.mae(backtest.last)
            row["verdict"] = backtest.outcome
        rows.append(row)
    return pd.DataFrame(rows)


def _summarise_backtests(backtests: list[Backtest]) -> list[str]:
    """Return lines that count the wins, ties and losses, and give the median error relative to a naive forecast."""
    if not backtests:
        return []
    outcomes = Counter(backtest.outcome for backtest in backtests)
    lines = [
        f"Backtests of {len(backtests):,} series, each against the better of seasonal naive and the last value: "
        f"{outcomes['win']:,} won, {outcomes['tie']:,} tied, {outcomes['loss']:,} lost."
    ]
    ratios = [backtest.relative_mae for backtest in backtests if np.isfinite(backtest.relative_mae)]
    if ratios:
        median_ratio = float(np.median(ratios))
        lines.append(f"The median series has {_describe_ratio(median_ratio)} than its better naive forecast.")
    return lines


def _backtest_cautions(series: ObservedSeries, result: Forecast) -> dict[str, str]:
    """Return warnings if the backtest is missing, is too short for the horizon, or shows the past mean to be better.

    Each sentence's key is the heading under which a summary of many series lists those with that warning.
    """
    if not result.backtest:
        reason = f"fewer than {MIN_ROWS_FOR_BACKTEST} values"
        if len(series.values) >= MIN_ROWS_FOR_BACKTEST:
            reason = "too many gaps"
        return {"Untested, with too few values for a backtest": f"Untested: a series with {reason} has no backtest."}

    sentences = {}
    tested_steps = int(np.nonzero(result.backtest.scored)[1].max()) + 1
    if tested_steps < len(result.values):
        sentences["Too short to test the whole horizon"] = (
            f"The series is too short to test more than {pluralize(tested_steps, 'step')} ahead: "
            "trust the later ones less."
        )
    if errors := _errors_if_mean_wins(series, result):
        sentences["The mean of the earlier values did better than the forecast of"] = (
            f"The mean of the earlier values did better in the backtest: MAE {errors}."
        )
    return sentences


def _errors_if_mean_wins(series: ObservedSeries, result: Forecast) -> str:
    """Return "X against Y", the backtest MAEs of the mean of all earlier values and of the forecast.

    Return "" unless the forecast's error is more than 3% above the mean's, and no naive forecast is exact.
    """
    backtest = result.backtest
    if not backtest:
        return ""
    origins = backtest.steps[:, :1]
    means = series.values[0] + np.cumsum(series.values - series.values[0])[origins - 1] / origins
    mean_error = backtest.mae(means)
    forecast_error = backtest.mae(backtest.forecast)
    if forecast_error <= _MEAN_WINS_RATIO * mean_error or backtest.mae(backtest.best_naive) == 0:
        return ""
    return f"{format_cell(mean_error)} against {format_cell(forecast_error)}"


def _coupling_hint(results: Results) -> str | None:
    """Return advice to model a file's columns together, or None.

    It is given if several columns were forecast separately, and one's forecast did worse than the mean of its past.
    """
    names = [series.name for series, _ in results if series.is_column]
    if len(names) < 2 or not any(_errors_if_mean_wins(series, result) for series, result in results):
        return None
    flags = " ".join(f"--column {shlex.quote(name)}" for name in names[:_MAX_NAMED_COLUMNS])
    if len(names) > _MAX_NAMED_COLUMNS:
        flags += " ..."
    return (
        "Each column was forecast from its own past alone. If they are variables of one system, model them together: "
        f"`esnrun init --data FILE --kind generate {flags}`, then uncomment the search in the config that it writes."
    )


def _describe_season(result: Forecast) -> str:
    """Return a sentence that gives the main season, where it came from, and whether the forecast follows it."""
    seasons = result.seasons
    if seasons.main == 1:
        return f"No season ({seasons.source})."
    if result.seasonal:
        return f"Season: {seasons.main} ({seasons.source})."
    return f"No season: a cycle of {seasons.main} steps ({seasons.source}) does not help this forecast."


def _describe_outcome(backtest: Backtest, season: int) -> str:
    """Return a sentence that says whether the forecast beat, tied with or lost to the better naive forecast."""
    if backtest.best_naive is backtest.naive:
        baseline = "seasonal naive"
        method = f"repeating the last {season} values"
    else:
        baseline = "the last value"
        method = "repeating it"
    if backtest.outcome == "win":
        return f"The forecast beats {baseline}, with {_describe_ratio(backtest.relative_mae)}."
    if backtest.outcome == "loss":
        return f"{baseline.capitalize()} wins: {method} did better than this forecast."
    if backtest.mae(backtest.best_naive) == 0:
        return f"{baseline.capitalize()} is exact, so {method} is enough."
    return f"It is a tie with {baseline}: {_describe_ratio(backtest.relative_mae)} could be chance in this backtest."


def _describe_ratio(ratio: float) -> str:
    """Put a ratio of two errors into words, such as "20% less error" for 0.8."""
    if ratio > 1:
        return f"{ratio - 1:.0%} more error"
    if ratio < 0.01:
        return "over 99% less error"
    return f"{1 - ratio:.0%} less error"


def _describe_step(series: ObservedSeries, step: int) -> str:
    """Return a step's timestamp for a message or, without timestamps, its position counted from 1."""
    return series.timestamps.to_strings()[step] if series.timestamps else f"value {step + 1:,}"
