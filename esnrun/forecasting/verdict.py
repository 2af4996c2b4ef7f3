"""What the forecasts may claim, in words."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from esnrun.forecasting.backtest import Backtest
from esnrun.forecasting.forecaster import Forecast
from esnrun.forecasting.origins import LEAST_TESTED
from esnrun.forecasting.preparation import Observed
from esnrun.report.formats import shown
from esnrun.text import join_names, pluralize

Done = Sequence[tuple[Observed, Forecast]]
_CLEARLY = 1.03  # times the error of the mean
_COLUMNS_NAMED = 6


def of_one(series: Observed, result: Forecast) -> list[str]:
    lines = [_season(result), f"Model, from the last {result.rows:,} rows: {result.model}."]
    if backtest := result.backtest:
        errors = {"MAE": backtest.forecast, "seasonal naive": backtest.naive, "last value": backtest.last}
        if result.seasons.main == 1:
            del errors["seasonal naive"]
        figures = ", ".join(f"{name} {shown(backtest.error(each))}" for name, each in errors.items())
        windows = pluralize(len(backtest.steps), "window")
        lines.append(f"Backtest on {windows} that chose nothing: {figures}. {_outcome(backtest, result.seasons.main)}")
    return lines + list(cautions(series, result).values())


def of_many(done: Done, skipped: list[str]) -> list[str]:
    backtests = [result.backtest for _, result in done if result.backtest]
    lines = []
    if backtests:
        outcomes = Counter(backtest.outcome for backtest in backtests)
        lines.append(
            f"Backtests of {len(backtests):,} series, each against the better of seasonal naive and the last value: "
            f"{outcomes['win']:,} won, {outcomes['tie']:,} tied, {outcomes['loss']:,} lost."
        )
    if ratios := [each.ratio for each in backtests if np.isfinite(each.ratio)]:
        lines.append(f"The median series has {_lead(float(np.median(ratios)))} than its rival.")
    concerned: dict[str, list[str]] = {}
    for series, result in done:
        if series.filled is not None and series.filled.any():
            concerned.setdefault("Gaps were filled in", []).append(series.name)
        for kind in cautions(series, result):
            concerned.setdefault(kind, []).append(series.name)
    lines += [f"{kind}: {join_names(names)}." for kind, names in concerned.items()]
    lines += _coupling_hint(done)
    if len({series.stamps.instants[-1] for series, _ in done if series.stamps}) > 1:
        lines.append("The series end at different times. Each forecast starts after the last value of its own.")
    if skipped:
        lines.append(f"Skipped, for the reasons in verdicts.csv: {join_names(skipped)}.")
    return lines


def cautions(series: Observed, result: Forecast) -> dict[str, str]:
    """What a reader of the forecast should know: a sentence each, under a heading for a list of such series."""
    return dict(_cautions(series, result))


def _cautions(series: Observed, result: Forecast) -> Iterator[tuple[str, str]]:
    if not result.backtest:
        reason = "too many gaps" if len(series.values) >= LEAST_TESTED else f"fewer than {LEAST_TESTED} values"
        yield "Untested, with too few values for a backtest", f"Untested: a series with {reason} has no backtest."
    elif (tested := int(np.nonzero(result.backtest.scored)[1].max()) + 1) < len(result.values):
        advice = (
            f"The series is too short to test more than {pluralize(tested, 'step')} ahead: trust the later ones less."
        )
        yield "Too short to test the whole horizon", advice
    if errors := _errors_if_mean_wins(series, result):
        advice = f"The mean of the earlier values did better in the backtest: MAE {errors}."
        yield "The mean of the earlier values did better than the forecast of", advice
    if len(result.spikes):
        places = join_names(
            [f"{shown(float(series.values[step]))} at {_place(series, step)}" for step in result.spikes]
        )
        yield "Spikes were neither followed nor scored in", f"Spikes, which are neither followed nor scored: {places}."
    if len(series.values) - 1 in result.spikes:
        advice = "The last value may be the start of a new level, so the interval reaches that too."
        yield "A last value that may be a new level widens the interval of", advice
    if result.floored:
        advice = f"The forecast is held at 0 from step {result.floored}, since the series was never negative."
        yield "Held at 0, unless you add `--allow-negative`", f"{advice} Add `--allow-negative` to let it go below."
    for name, effective in zip(series.known_names, result.effective, strict=True):
        if not effective:
            yield f"{name} shows no clear effect on", f"{name} shows no clear effect on the series."


def _errors_if_mean_wins(series: Observed, result: Forecast) -> str:
    """The backtest errors of the running mean and of the forecast, in words; empty unless the mean is better."""
    backtest = result.backtest
    if not backtest:
        return ""
    origins = backtest.steps[:, :1]
    means = series.values[0] + np.cumsum(series.values - series.values[0])[origins - 1] / origins
    mean_error = backtest.error(means)
    forecast_error = backtest.error(backtest.forecast)
    if forecast_error <= _CLEARLY * mean_error or backtest.error(backtest.rival) == 0:
        return ""
    return f"{shown(mean_error)} against {shown(forecast_error)}"


def _coupling_hint(done: Done) -> list[str]:
    """Point to `generate` where several columns were forecast separately, and the mean beat one of them."""
    names = [series.name for series, _ in done if series.is_column]
    if len(names) < 2 or not any(_errors_if_mean_wins(*each) for each in done):
        return []
    flags = " ".join(f"--column {shlex.quote(name)}" for name in names[:_COLUMNS_NAMED])
    if len(names) > _COLUMNS_NAMED:
        flags += " ..."
    return [
        "Each column was forecast from its own past alone. If they are variables of one system, model them together: "
        f"`esnrun init --data FILE --kind generate {flags}`, then uncomment the search in the config that it writes."
    ]


def table(done: Done) -> pd.DataFrame:
    """A row for each series."""
    rows = []
    for series, result in done:
        row = {
            "series": series.name,
            "rows": len(series.values),
            "season": result.seasons.main if result.seasonal else 1,
        }
        row |= {"mae": np.nan, "naive_mae": np.nan, "last_mae": np.nan, "verdict": "untested"}
        if backtest := result.backtest:
            errors = map(backtest.error, (backtest.forecast, backtest.naive, backtest.last))
            row |= dict(zip(("mae", "naive_mae", "last_mae"), errors, strict=True), verdict=backtest.outcome)
        rows.append(row | {"notes": " ".join(cautions(series, result).values())})
    return pd.DataFrame(rows)


def _season(result: Forecast) -> str:
    main, origin = result.seasons.main, result.seasons.origin
    if main == 1:
        return f"No season ({origin})."
    if result.seasonal:
        return f"Season: {main} ({origin})."
    return f"No season: a cycle of {main} steps ({origin}) does not help this forecast."


def _outcome(backtest: Backtest, season: int) -> str:
    rival, rule = "the last value", "repeating it"
    if backtest.rival is backtest.naive:
        rival, rule = "seasonal naive", f"repeating the last {season} values"
    if backtest.outcome == "win":
        return f"The forecast beats {rival}, with {_lead(backtest.ratio)}."
    if backtest.outcome == "loss":
        return f"{rival.capitalize()} wins: {rule} did better than this forecast."
    if backtest.error(backtest.rival) == 0:
        return f"{rival.capitalize()} is exact, so {rule} is enough."
    return f"It is a tie with {rival}: {_lead(backtest.ratio)} could be chance in this backtest."


def _lead(ratio: float) -> str:
    if ratio > 1:
        return f"{ratio - 1:.0%} more error"
    return "over 99% less error" if ratio < 0.01 else f"{1 - ratio:.0%} less error"


def _place(series: Observed, step: int) -> str:
    return series.stamps.to_strings()[step] if series.stamps else f"value {step + 1:,}"
