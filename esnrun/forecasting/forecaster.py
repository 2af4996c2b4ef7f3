"""One series: choose on validation windows, measure on later ones, then forecast from all of it."""

from dataclasses import dataclass

import numpy as np

from esnrun.forecasting import intervals
from esnrun.forecasting.backtest import Backtest, backtest_of
from esnrun.forecasting.history import Stage
from esnrun.forecasting.preparation import SeriesPlan
from esnrun.forecasting.seasons import Seasons
from esnrun.forecasting.selection import Average, select
from esnrun.forecasting.shared_readout import SharedReadout
from esnrun.streams import RandomStreams


@dataclass(frozen=True, eq=False)
class Forecast:
    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    backtest: Backtest | None
    """None where the series is too short for one."""
    seasons: Seasons
    seasonal: bool
    """Whether the forecast follows a cycle."""
    rows: int
    """How many of the last rows were used."""
    model: str
    spikes: np.ndarray
    """The steps that were taken for spikes."""
    floored: int | None
    """The first step ahead that was held at zero, in a series that does not rest there."""
    effective: np.ndarray
    """For each known input, whether it showed an effect."""


def forecast(plan: SeriesPlan, pooled: SharedReadout | None = None) -> Forecast:
    history, values, rows, request = plan.history, plan.values, len(plan.values), plan.request
    logs = not request.allow_negative and bool(history.values[: plan.backtest.origins.min(initial=rows)].min() > 0)
    ensemble, validated = select(history, plan.validation, logs, pooled, RandomStreams(request.seed, ("forecast",)))

    final = Stage(history, np.array([rows]))
    tried = [ensemble.forecast(Stage(history, origins)).mean for origins in plan.backtest.stages]
    ahead = ensemble.forecast(final)
    free = plan.in_units(np.concatenate([validated, *tried, ahead.mean]))
    origins = np.concatenate([plan.validation.origins, plan.backtest.origins, final.origins])
    amounts = (np.minimum.accumulate(values)[origins - 1] >= 0) & (not request.allow_negative)
    forecasts = np.where(amounts[:, None], np.maximum(free, 0), free)
    low, high = _interval(plan, forecasts, ahead, bool(amounts[-1]))

    backtest = None
    if len(tested := forecasts[len(validated) : -1]):
        backtest = backtest_of(values, plan.backtest, tested, plan.seasons.main, plan.skipped)
    held = np.flatnonzero(free[-1] < forecasts[-1] - 1e-9 * plan.size)
    parts = final.parts(False, seasonal=True), final.parts(logs, seasonal=True)
    return Forecast(
        values=forecasts[-1],
        low=low,
        high=high,
        backtest=backtest,
        seasons=plan.seasons,
        seasonal=any(each.cycles for each in parts) and any(member.seasonal for member in ensemble.weights),
        rows=rows,
        model=str(ensemble),
        spikes=plan.spikes,
        floored=int(held[0]) + 1 if len(held) and np.count_nonzero(values == 0) < 3 else None,
        effective=parts[0].effective | parts[1].effective,
    )


def _interval(
    plan: SeriesPlan, forecasts: np.ndarray, members: Average, amounts: bool
) -> tuple[np.ndarray, np.ndarray]:
    """`forecasts` are those of the validation, then those of the backtest, then the final one."""
    ahead, values, windows = forecasts[-1], plan.values, (plan.validation, plan.backtest)
    if len(plan.backtest.origins):
        scored = np.concatenate([each.scored for each in windows])
        steps, distances = np.concatenate([each.steps for each in windows])[scored], np.nonzero(scored)[1] + 1
        tried, rows = forecasts[:-1][scored], len(np.unique(steps))
        low, high = intervals.tested(ahead, tried, values[steps], distances, rows, amounts)
    else:
        low, high = intervals.untested(ahead, values[plan.history.real > 0], amounts)
    # After something new, members disagree by more than the past errors suggest.
    low, high = np.minimum(low, plan.in_units(members.lowest[0])), np.maximum(high, plan.in_units(members.highest[0]))
    if plan.history.intermittent:  # its commonest value
        low, high = np.minimum(low, 0), np.maximum(high, 0)
    elif amounts and not (values % 1).any():  # in counts, a bound of 0.04 would shut out every zero
        low = np.where(low < 0.5, 0, low)
    # A spike at the end may be the start of a new level.
    floor = 0 if amounts and values[-1] + plan.last_jump >= 0 else -np.inf
    return np.maximum(low + min(plan.last_jump, 0), floor), high + max(plan.last_jump, 0)
