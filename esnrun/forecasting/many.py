"""Forecasting every series of a file, on several processes. The results do not depend on their number."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TypeVar

import numpy as np

from esnrun.errors import InputError
from esnrun.forecasting.forecaster import Forecast, forecast
from esnrun.forecasting.preparation import ForecastRequest, ObservedSeries, SeriesPlan, plan_series
from esnrun.forecasting.shared_readout import Contribution, fit_shared_readout
from esnrun.runner.pools.base import WorkerDiedError
from esnrun.runner.pools.local import LocalPool
from esnrun.streams import RandomStreams
from esnrun.threads import limit_blas_threads

T = TypeVar("T")
_MIN_SECONDS_FOR_WORKERS = 4.0  # starting them takes about half of that
_SECONDS_PER_SERIES = 0.05
_SECONDS_PER_ROW = 1e-4
_TYPICAL_MAX_ROWS = 6000


def forecast_all(series: Sequence[ObservedSeries], request: ForecastRequest, jobs: int = 1) -> Iterator[Forecast]:
    """Yield the forecast of each series in order, as soon as it is ready, using up to `jobs` worker processes."""
    seconds = sum(_SECONDS_PER_SERIES + _SECONDS_PER_ROW * min(len(one.values), _TYPICAL_MAX_ROWS) for one in series)
    workers = min(jobs, len(series))
    if workers == 1 or seconds <= _MIN_SECONDS_FOR_WORKERS:
        yield from _forecast_in_pool(series, request, None)
        return
    with closing(LocalPool(workers)) as pool:
        try:
            yield from _forecast_in_pool(series, request, pool)
        except WorkerDiedError:
            raise InputError("a worker was stopped, most likely for lack of memory. Try `--jobs 1`.") from None


def _forecast_in_pool(
    series: Sequence[ObservedSeries], request: ForecastRequest, pool: LocalPool | None
) -> Iterator[Forecast]:
    """Prepare all series, fit one readout to them together if they suit that, and yield each one's forecast.

    Without a pool of workers, everything runs in this process.
    """
    plans = list(_call_all([partial(plan_series, one, request) for one in series], pool))
    contributions = [_contribution(plan) for plan in plans]
    streams = RandomStreams(request.seed, ("pooled",))
    with limit_blas_threads():
        shared_readout = fit_shared_readout(contributions, streams, threads=pool.capacity if pool else 1)
        if pool:  # so that the kernels are compiled once, and not in every worker
            forecast(max(plans, key=lambda plan: len(plan.values)), shared_readout)
    yield from _call_all([partial(forecast, plan, shared_readout) for plan in plans], pool)


def _call_all(functions: Sequence[Callable[[], T]], pool: LocalPool | None) -> Iterator[T]:
    """Yield the result of each function in order, computed on one BLAS thread in the pool or in this process."""
    if pool:
        return pool.call_all([partial(_call_on_one_blas_thread, function) for function in functions])
    return map(_call_on_one_blas_thread, functions)


def _call_on_one_blas_thread(function: Callable[[], T]) -> T:
    """Call a function with BLAS limited to one thread, so that its sums round alike in every process."""
    with limit_blas_threads():
        return function()


def _contribution(plan: SeriesPlan) -> Contribution:
    """Return the values, forecast origins and season of one series, for fitting a readout to all series together."""
    origins = np.append(plan.validation.origins, plan.backtest.origins)
    return Contribution(plan.history, origins, plan.seasons.main)
