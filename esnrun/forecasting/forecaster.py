"""Forecasting one series: weight an ensemble on validation windows, backtest it, then forecast from all the data."""

from dataclasses import dataclass

import numpy as np

from esnrun.forecasting import intervals
from esnrun.forecasting.backtest import Backtest, make_backtest
from esnrun.forecasting.history import Stage
from esnrun.forecasting.preparation import SeriesPlan
from esnrun.forecasting.seasons import Seasons
from esnrun.forecasting.selection import TrimmedMean, select_ensemble
from esnrun.forecasting.shared_readout import SharedReadout
from esnrun.streams import RandomStreams

_USUAL_ZERO_COUNT = 3  # in a series with so many zeros, a forecast of 0 needs no remark


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecast of one series, with its 80% interval (`low` to `high`) and what was learnt in making it."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    backtest: Backtest | None
    """None where the series is too short for one."""
    seasons: Seasons
    seasonal: bool
    """Whether the forecast follows a cycle."""
    rows: int
    """How many of the series' last rows were used."""
    model: str
    """A description of the ensemble."""
    spikes: np.ndarray
    """The steps whose values were replaced as spikes."""
    clipped_from: int | None
    """The first step ahead that was clipped at zero, unless zeros are usual in the series."""
    known_has_effect: np.ndarray
    """For each known input, whether it showed an effect."""


def forecast(plan: SeriesPlan, shared_readout: SharedReadout | None = None) -> Forecast:
    """Forecast one prepared series past its end, with an 80% interval and a backtest on its last part.

    The forecast combines several ESNs, weighted by their validation errors. `shared_readout`, which was fitted to all
    series of the file, may be one of them.
    """
    history = plan.history
    request = plan.request
    rows = len(plan.values)
    before_backtest = history.values[: plan.backtest.origins.min(initial=rows)]
    allow_logs = not request.allow_negative and bool(before_backtest.min() > 0)
    streams = RandomStreams(request.seed, ("forecast",))
    ensemble, validation_forecasts = select_ensemble(history, plan.validation, allow_logs, shared_readout, streams)

    backtest_forecasts = [ensemble.forecast(Stage(history, origins)).mean for origins in plan.backtest.stages]
    final_stage = Stage(history, np.array([rows]))
    final = ensemble.forecast(final_stage)

    # Each forecast is clipped at zero if no value before its origin was negative.
    unclipped = plan.to_data_units(np.concatenate([validation_forecasts, *backtest_forecasts, final.mean]))
    origins = np.concatenate([plan.validation.origins, plan.backtest.origins, final_stage.origins])
    non_negative = (np.minimum.accumulate(plan.values)[origins - 1] >= 0) & (not request.allow_negative)
    forecasts = np.where(non_negative[:, None], np.maximum(unclipped, 0), unclipped)
    low, high = _prediction_interval(plan, forecasts, final, bool(non_negative[-1]))

    backtest = None
    if len(plan.backtest.origins):
        tested = forecasts[len(validation_forecasts) : -1]
        backtest = make_backtest(plan.values, plan.backtest, tested, plan.seasons.main, plan.skipped)
    plain_parts = final_stage.decompose(use_logs=False, seasonal=True)
    log_parts = final_stage.decompose(use_logs=allow_logs, seasonal=True)
    shows_cycles = bool(plain_parts.cycles or log_parts.cycles)
    return Forecast(
        values=forecasts[-1],
        low=low,
        high=high,
        backtest=backtest,
        seasons=plan.seasons,
        seasonal=shows_cycles and any(member.seasonal for member in ensemble.weights),
        rows=rows,
        model=str(ensemble),
        spikes=plan.spikes,
        clipped_from=_first_clipped_step(plan, unclipped[-1], forecasts[-1]),
        known_has_effect=plain_parts.known_has_effect | log_parts.known_has_effect,
    )


def _first_clipped_step(plan: SeriesPlan, unclipped: np.ndarray, clipped: np.ndarray) -> int | None:
    """Return the first step ahead, from 1, that clipping at zero changed. None if none did, or if zeros are usual."""
    changed = np.flatnonzero(unclipped < clipped - 1e-9 * plan.scale)
    if not len(changed) or np.count_nonzero(plan.values == 0) >= _USUAL_ZERO_COUNT:
        return None
    return int(changed[0]) + 1


def _prediction_interval(
    plan: SeriesPlan, forecasts: np.ndarray, final: TrimmedMean, non_negative: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper bounds of the 80% interval for the forecast past the end of the series.

    The rows of `forecasts` are those of the validation windows, those of the backtest, and last that forecast. The
    interval also covers the range of the ensemble members' forecasts in `final`. `non_negative` says whether the
    forecast is clipped at zero.
    """
    values = plan.values
    if len(plan.backtest.origins):
        scored = np.concatenate([plan.validation.scored, plan.backtest.scored])
        steps = np.concatenate([plan.validation.steps, plan.backtest.steps])[scored]
        horizons = np.nonzero(scored)[1] + 1
        distinct_rows = len(np.unique(steps))
        low, high = intervals.from_past_errors(
            forecasts[-1], forecasts[:-1][scored], values[steps], horizons, distinct_rows, non_negative
        )
    else:
        low, high = intervals.from_random_walk(forecasts[-1], values[plan.history.measured > 0], non_negative)

    # After something new, the members disagree by more than the past errors suggest.
    low = np.minimum(low, plan.to_data_units(final.lowest[0]))
    high = np.maximum(high, plan.to_data_units(final.highest[0]))
    if plan.history.intermittent:  # the interval must include 0, which is the commonest value
        low = np.minimum(low, 0)
        high = np.maximum(high, 0)
    elif non_negative and not (values % 1).any():  # in counts, a bound of 0.04 would exclude every zero
        low = np.where(low < 0.5, 0, low)

    # A spike at the end may be the start of a new level.
    floor = 0 if non_negative and values[-1] + plan.last_jump >= 0 else -np.inf
    low = np.maximum(low + min(plan.last_jump, 0), floor)
    high = high + max(plan.last_jump, 0)
    return low, high
