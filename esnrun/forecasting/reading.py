"""Turning what the data reader returns into the series to forecast."""

import numpy as np

from esnrun.data.reader import ReadResult
from esnrun.errors import InputError
from esnrun.forecasting.preparation import ForecastRequest, ObservedSeries, check_request


def name_series(keys: list[tuple[str, str]], many: bool) -> list[str]:
    """Return a name for each (sequence id, column) in `keys`: whichever of the two varies, or both.

    If there is only one column, the names are the ids if `many` series are forecast, and otherwise the column's name.
    """
    ids = [sequence_id for sequence_id, _ in keys]
    columns = [column for _, column in keys]
    if len(set(columns)) == 1:
        return ids if many else columns
    if len(set(ids)) == 1:
        return columns
    return [f"{sequence_id}: {column}" for sequence_id, column in keys]


def to_observed_series(reading: ReadResult, name: str, request: ForecastRequest) -> ObservedSeries:
    """Convert the reader's result to a series to forecast. Raise an InputError if it cannot support the request."""
    series = reading.series
    filled = None
    measured_count = len(series)
    if series.filled is not None:
        filled = series.filled[:, 0]
        measured_count = int((~filled).sum())
    check_request(measured_count, request)

    known = None
    if series.known:
        future = reading.future[0][: request.horizon, series.indices(series.known)]
        _check_future(future, series.known, request.horizon)
        known = np.vstack([series.select(series.known), future])
    return ObservedSeries(
        values=series.values[:, 0],
        name=name,
        filled=filled,
        known=known,
        known_names=series.known,
        timestamps=series.timestamps,
        step=reading.step,
        is_column=series.id_column is None,
    )


def _check_future(future: np.ndarray, names: tuple[str, ...], horizon: int) -> None:
    """Raise an InputError unless each known input, a column of `future`, has a value at every step of the horizon."""
    steps_by_input = np.isfinite(future).cumprod(axis=0).sum(axis=0)
    steps = int(steps_by_input.min())
    if steps >= horizon:
        return
    name = names[steps_by_input.argmin()]
    remedy = "Give it for every step, in rows whose target is empty"
    if not steps:
        raise InputError(f"'{name}' has no value for the first step of the forecast. {remedy}.")
    cause = f"'{name}' is known up to step {steps} of the forecast, but --horizon is {horizon}."
    raise InputError(f"{cause} {remedy}, or use `--horizon {steps}`.")
