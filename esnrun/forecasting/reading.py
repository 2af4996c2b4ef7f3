"""From what the reader found to the series to forecast."""

import numpy as np

from esnrun.data.reader import ReadResult
from esnrun.errors import InputError
from esnrun.forecasting.preparation import Observed, Request, check


def names_of(keys: list[tuple[str, str]], many: bool) -> list[str]:
    """A name for each id and column: the column for one series or a wide file, the id for a long one, or both."""
    ids, columns = map(set, zip(*keys, strict=True))
    if len(columns) > 1:
        return [f"{sequence}: {column}" if len(ids) > 1 else column for sequence, column in keys]
    return [sequence if many else column for sequence, column in keys]


def observed(reading: ReadResult, name: str, request: Request) -> Observed:
    """Refuses a series that can't support the request."""
    series, horizon = reading.series, request.horizon
    filled = None if series.filled is None else series.filled[:, 0]
    check(len(series) if filled is None else int((~filled).sum()), request)
    known = None
    if series.known:
        future = reading.future[0][:horizon, series.indices(series.known)]
        _check_future(future, series.known, horizon)
        known = np.vstack([series.select(series.known), future])
    is_column = series.id_column is None
    return Observed(series.values[:, 0], name, filled, known, series.known, series.timestamps, reading.step, is_column)


def _check_future(future: np.ndarray, names: tuple[str, ...], horizon: int) -> None:
    reach = np.isfinite(future).cumprod(axis=0).sum(axis=0)
    if (steps := int(reach.min())) < horizon:
        name = names[reach.argmin()]
        problem = f"'{name}' is known up to step {steps} of the forecast, but --horizon is {horizon}."
        if not steps:
            problem = f"'{name}' has no value for the first step of the forecast."
        remedy = "Give it for every step, in rows whose target is empty"
        raise InputError(f"{problem} {remedy}, or use `--horizon {steps}`." if steps else f"{problem} {remedy}.")
