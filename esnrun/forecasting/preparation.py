"""Preparing a series for forecasting: finding its seasons, replacing its spikes, placing windows and scaling it."""

from dataclasses import dataclass

import numpy as np

from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.timestamps import Timestamps
from esnrun.errors import InputError
from esnrun.forecasting.history import History
from esnrun.forecasting.origins import Windows, backtest_start, place_windows
from esnrun.forecasting.seasons import MAX_SEASON, Seasons, find_seasons
from esnrun.forecasting.spikes import replace_spikes

_MIN_ROWS = 6
_USUAL_MAX_ROWS = 6000  # more are used only for a long horizon or a long cycle
_MAX_ROWS = 25_000
_MAX_SCALED_VALUE = 1e150
_MIN_RUN_LENGTH = 3  # fewer non-zero values in a row are a spike
_RUN_SIGNIFICANCE = 1e-3
_MAX_INTERMITTENT_FRACTION = 0.6  # of non-zero values
_MAX_MEAN_BURST_LENGTH = 3


@dataclass(frozen=True)
class ForecastRequest:
    """The options of a forecast, which apply to every series."""

    horizon: int
    season: int | None = None  # in steps; None to detect it
    seed: int = 0
    allow_negative: bool = False  # even in a series that never was negative


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    """One series as it was read, up to its last value."""

    values: np.ndarray
    name: str = "value"
    filled: np.ndarray | None = None
    """True for a value that fills a gap."""
    known: np.ndarray | None = None
    """Steps × inputs whose future is known. They continue to the end of the horizon."""
    known_names: tuple[str, ...] = ()
    timestamps: Timestamps | None = None
    step: TimeStep | None = None
    """The spacing of the timestamps."""
    is_column: bool = False
    """Whether `name` is a column of the file, and not the id of a sequence."""

    def extended_timestamps(self, horizon: int) -> Timestamps | None:
        """Return the timestamps, continued for `horizon` more steps, or None if the series has no regular ones."""
        if not self.step or not self.timestamps:
            return None
        return self.step.extend(self.timestamps, horizon)


@dataclass(frozen=True, eq=False)
class SeriesPlan:
    """A series that is ready to be forecast, with its seasons and its validation and backtest windows."""

    request: ForecastRequest
    values: np.ndarray
    """The rows that are used, with spikes replaced. `history` holds (values - shift) / scale."""
    skipped: int
    """The number of earlier rows that are not used."""
    shift: float
    scale: float
    history: History
    seasons: Seasons
    validation: Windows
    backtest: Windows
    spikes: np.ndarray
    """The steps of the whole series whose values were replaced."""
    last_jump: float
    """The last value minus its replacement if it is a spike, and otherwise 0."""

    def to_data_units(self, scaled: np.ndarray) -> np.ndarray:
        """Convert values from the shifted and scaled units in which the networks work back to the units of the data."""
        return self.shift + self.scale * scaled


def plan_series(series: ObservedSeries, request: ForecastRequest) -> SeriesPlan:
    """Prepare a series for forecasting: find its seasons, replace its spikes, scale it and choose its test rows.

    The test rows are validation windows and then backtest windows. The seasons and the scale come from the rows before
    the backtest alone. Raise an InputError if the series is too short for the request.
    """
    total = len(series.values)
    horizon = request.horizon
    measured = np.ones(total, bool) if series.filled is None else ~series.filled
    known = np.empty((total + horizon, 0)) if series.known is None else series.known
    check_request(int(measured.sum()), request)

    seasons = _seasons_before_backtest(series.values, series, request)
    longest_cycle = int(max(seasons.cycles, default=0))
    rows = min(total, max(_USUAL_MAX_ROWS, 6 * horizon, 6 * longest_cycle), _MAX_ROWS)
    skipped = total - rows
    original = series.values[skipped:]
    measured = measured[skipped:]
    known = known[skipped:]

    values = replace_spikes(original, measured, known, seasons.cycles)
    is_spike = measured & (values != original)
    if is_spike.any():
        seasons = _seasons_before_backtest(np.append(series.values[:skipped], values), series, request)
        measured = measured & ~is_spike

    validation, backtest = place_windows(measured, horizon, seasons.main)
    before_backtest = values[: backtest.origins.min(initial=rows)]
    shift, scale = _shift_and_scale(before_backtest)
    largest = float(abs(values - shift).max())
    if largest > _MAX_SCALED_VALUE * scale:  # huge values after a start of zeros, whose squares would overflow
        scale = largest
    history = History(
        values=(values - shift) / scale,
        measured=measured.astype(float),
        known=known,
        times=_numeric_times(series)[skipped:],
        cycles=seasons.cycles,
        horizon=horizon,
        intermittent=_is_intermittent(before_backtest) and not _ends_in_nonzero_run(values[measured]),
    )
    spikes = skipped + np.flatnonzero(is_spike)
    last_jump = float(original[-1] - values[-1])
    return SeriesPlan(request, values, skipped, shift, scale, history, seasons, validation, backtest, spikes, last_jump)


def check_request(count: int, request: ForecastRequest) -> None:
    """Raise an InputError if `count` values, not counting filled gaps, are too few for the requested forecast.

    They may be too few for any forecast, for its horizon or for its season.
    """
    if count < _MIN_ROWS:
        raise InputError(f"a forecast takes at least {_MIN_ROWS} values, and the series has {count}.")
    max_horizon = min(count, _MAX_ROWS)
    if request.horizon > max_horizon:
        raise InputError(
            f"--horizon {request.horizon} is more than {count:,} values can support. Ask for at most {max_horizon}."
        )
    max_season = min(count - 4, MAX_SEASON)
    if request.season and request.season > max_season:
        raise InputError(
            f"--season {request.season} is too long for {count:,} values. Give at most {max_season}, or leave it out."
        )


def _seasons_before_backtest(values: np.ndarray, series: ObservedSeries, request: ForecastRequest) -> Seasons:
    """Find the seasons in those of the values that precede the backtest. `series` supplies the timestamps."""
    stop = backtest_start(len(values), request.horizon, request.season or 1)
    earlier = values[:stop][-_MAX_ROWS:]
    shift, scale = _shift_and_scale(earlier)
    return find_seasons((earlier - shift) / scale, _calendar_step(series), request.season)


def _calendar_step(series: ObservedSeries) -> TimeStep | None:
    """Return the time step from which to infer daily, weekly or yearly cycles, or None if most steps have no row.

    For example, a day of hourly prices is not 24 rows long if the market closes at night.
    """
    step = series.step
    timestamps = series.timestamps
    if step and timestamps:
        dated_rows = np.flatnonzero(~np.isnan(timestamps.local))
        first, last = step.to_units(timestamps[dated_rows[[0, -1]]])
        if last - first > 2 * step.size * len(series.values):
            return None
    return step


def _shift_and_scale(values: np.ndarray) -> tuple[float, float]:
    """Return a shift and a scale that bring the values within ±1.

    Logarithms need zero to stay in place, so the shift is 0 unless the series is so far from it that digits are lost.
    """
    shift = 0.0
    if np.ptp(values) < 1e-3 * abs(values).max():
        shift = float(np.median(values))
    scale = float(abs(values - shift).max()) or abs(shift) or 1.0
    return shift, scale


def _is_intermittent(values: np.ndarray) -> bool:
    """Return whether a series has many zeros, with only short bursts of other values between them."""
    nonzero = np.count_nonzero(values)
    bursts = np.count_nonzero((values[1:] == 0) & (values[:-1] != 0))
    return bool(nonzero <= _MAX_INTERMITTENT_FRACTION * len(values) and nonzero <= _MAX_MEAN_BURST_LENGTH * bursts)


def _ends_in_nonzero_run(values: np.ndarray) -> bool:
    """Return whether the series ends in a run of non-zero values that is too long for its earlier bursts to explain."""
    nonzero = values != 0
    run_length = int(np.append(nonzero[::-1], False).argmin())
    before = nonzero[: len(values) - run_length]
    # The chance that a non-zero value follows another, shrunk towards the overall fraction of non-zero values.
    fraction = (before.sum() + 1) / (len(before) + 2)
    chance_to_continue = (np.count_nonzero(before[1:] & before[:-1]) + fraction) / (before.sum() + 1)
    return bool(run_length >= _MIN_RUN_LENGTH and chance_to_continue ** (run_length - 1) < _RUN_SIGNIFICANCE)


def _numeric_times(series: ObservedSeries) -> np.ndarray:
    """Return each row's time as a float that can be compared between series.

    Series without timestamps are taken to end together. A row without a timestamp has that of the row before.
    """
    if series.timestamps is None:
        return np.arange(-len(series.values), 0.0)
    instants = series.timestamps.instants
    if instants.dtype.kind == "M":
        instants = instants.astype(np.int64)
    return np.fmax.accumulate(instants).astype(float)
