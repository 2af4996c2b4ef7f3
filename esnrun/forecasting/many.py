"""Every series of a file, on several processes. The results do not depend on how many."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from esnrun.errors import InputError
from esnrun.forecasting.forecaster import Forecast, forecast
from esnrun.forecasting.preparation import Observed, Request, SeriesPlan, plan_for
from esnrun.forecasting.shared_readout import Contribution, fit_shared
from esnrun.streams import RandomStreams

_WORTH_WORKERS = 4.0  # seconds of work; starting them takes about half of that


def forecast_all(series: Sequence[Observed], request: Request, jobs: int = 1) -> Iterator[Forecast]:
    """In order, each as soon as it is ready."""
    seconds = sum(0.05 + 1e-4 * min(len(each.values), 6000) for each in series)
    jobs = min(jobs, len(series)) if seconds > _WORTH_WORKERS else 1
    plans = list(_each(plan_for, series, request, jobs))
    pooled = _alone(fit_shared, list(map(_contribution, plans)), RandomStreams(request.seed, ("pooled",)), jobs)
    if jobs > 1:  # so that the kernels are compiled once, and not in every worker
        _alone(forecast, max(plans, key=lambda plan: len(plan.values)), pooled)
    yield from _each(forecast, plans, pooled, jobs)


def _each(work: Callable[..., Any], items: Sequence[Any], shared: Any, jobs: int) -> Iterator[Any]:
    workers = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
    try:
        yield from workers(delayed(_alone)(work, item, shared) for item in items)
    except BrokenProcessPool:
        raise InputError("a worker was stopped, most likely for lack of memory. Try `--jobs 1`.") from None


def _contribution(plan: SeriesPlan) -> Contribution:
    return Contribution(plan.history, np.append(plan.validation.origins, plan.backtest.origins), plan.seasons.main)


def _alone(work: Callable[..., Any], *arguments: Any) -> Any:
    """On one thread, since sums in another order would round differently."""
    with _threads().limit(limits=1):
        return work(*arguments)


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()
