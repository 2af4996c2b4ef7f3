"""From a series as it was read to what the members work on: its seasons, its units, its spikes and its windows."""

from dataclasses import dataclass

import numpy as np

from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.timestamps import Timestamps
from esnrun.errors import InputError
from esnrun.forecasting.history import History
from esnrun.forecasting.origins import Windows, backtest_start, place_windows
from esnrun.forecasting.seasons import LONGEST, Seasons, find_seasons
from esnrun.forecasting.spikes import without_spikes

_LEAST_ROWS = 6
_AMPLE_ROWS, _MOST_ROWS = 6000, 25_000
_LEAST_RUN = 3  # fewer values in a row are a spike
_RUN_BY_CHANCE = 1e-3


@dataclass(frozen=True)
class Request:
    """What the user asks of every series."""

    horizon: int
    season: int | None = None
    seed: int = 0
    allow_negative: bool = False


@dataclass(frozen=True, eq=False)
class Observed:
    """One series, up to its last value."""

    values: np.ndarray
    name: str = "value"
    filled: np.ndarray | None = None
    """True for a value that stands in for a gap."""
    known: np.ndarray | None = None
    """Steps × inputs whose future is known, running on for a horizon."""
    known_names: tuple[str, ...] = ()
    stamps: Timestamps | None = None
    step: TimeStep | None = None
    is_column: bool = False
    """Whether `name` is a column of the file, and not the id of a sequence."""

    def stamps_with(self, horizon: int) -> Timestamps | None:
        """Running on to the end of the forecast."""
        return self.step.extend(self.stamps, horizon) if self.step and self.stamps else None


@dataclass(frozen=True, eq=False)
class SeriesPlan:
    request: Request
    values: np.ndarray
    """The rows that are used, without spikes. The history has them less `shift`, over `size`."""
    skipped: int
    shift: float
    size: float
    history: History
    seasons: Seasons
    validation: Windows
    backtest: Windows
    spikes: np.ndarray
    last_jump: float
    """How far the last value is from what was expected, if it is a spike."""

    def in_units(self, scaled: np.ndarray) -> np.ndarray:
        return self.shift + self.size * scaled


def plan_for(series: Observed, request: Request) -> SeriesPlan:
    total, horizon = len(series.values), request.horizon
    real = np.ones(total, bool) if series.filled is None else ~series.filled
    known = np.empty((total + horizon, 0)) if series.known is None else series.known
    check(int(real.sum()), request)

    def seasons_of(values: np.ndarray) -> Seasons:
        earlier = values[: backtest_start(total, horizon, request.season or 1)][-_MOST_ROWS:]
        shift, size = _units(earlier)
        return find_seasons((earlier - shift) / size, _kept_step(series), request.season)

    seasons = seasons_of(series.values)
    rows = min(total, max(_AMPLE_ROWS, 6 * horizon, 6 * int(max(seasons.cycles, default=0))), _MOST_ROWS)
    skipped = total - rows
    given, real, known = series.values[skipped:], real[skipped:], known[skipped:]
    values = without_spikes(given, real, known, seasons.cycles)
    if (spiked := real & (values != given)).any():
        seasons, real = seasons_of(np.append(series.values[:skipped], values)), real & ~spiked

    validation, backtest = place_windows(real, horizon, seasons.main)
    earlier = values[: backtest.origins.min(initial=rows)]
    shift, size = _units(earlier)
    scaled, clock = (values - shift) / size, _clock(series)[skipped:]
    intermittent = _intermittent(earlier) and not _ends_at_a_level(values[real])
    history = History(scaled, real.astype(float), known, clock, seasons.cycles, horizon, intermittent)
    spikes, jump = skipped + np.flatnonzero(spiked), float(given[-1] - values[-1])
    return SeriesPlan(request, values, skipped, shift, size, history, seasons, validation, backtest, spikes, jump)


def check(count: int, request: Request) -> None:
    """Refuse what so many measured values cannot support."""
    horizon, season = request.horizon, request.season
    if count < _LEAST_ROWS:
        raise InputError(f"a forecast takes at least {_LEAST_ROWS} values, and the series has {count}.")
    if horizon > (most := min(count, _MOST_ROWS)):
        raise InputError(f"--horizon {horizon} is more than {count:,} values can support. Ask for at most {most}.")
    if season and season > (most := min(count - 4, LONGEST)):
        raise InputError(f"--season {season} is too long for {count:,} values. Give at most {most}, or leave it out.")


def _kept_step(series: Observed) -> TimeStep | None:
    """None where most steps were closed up: a market's day is not 24 rows long."""
    step, stamps = series.step, series.stamps
    if step and stamps:
        first, last = step.ticks(stamps[np.flatnonzero(~np.isnan(stamps.local))[[0, -1]]])
        if last - first > 2 * step.size * len(series.values):
            return None
    return step


def _units(values: np.ndarray) -> tuple[float, float]:
    """A shift and a size. Logs need the zero where it is, unless the series is so far from it that digits drown."""
    shift = float(np.median(values)) if np.ptp(values) < 1e-3 * abs(values).max() else 0.0
    return shift, float(abs(values - shift).max()) or abs(shift) or 1.0


def _intermittent(values: np.ndarray) -> bool:
    others, runs = np.count_nonzero(values), np.count_nonzero((values[1:] == 0) & (values[:-1] != 0))
    return bool(others <= 0.6 * len(values) and others <= 3 * runs)


def _ends_at_a_level(values: np.ndarray) -> bool:
    """Whether the series ends in a run of non-zero values that is too long for its earlier bursts to explain."""
    nonzero = values != 0
    run = int(np.append(nonzero[::-1], False).argmin())
    before = nonzero[: len(values) - run]
    # The chance that a non-zero value follows another, shrunk towards the overall share of non-zero values.
    share = (before.sum() + 1) / (len(before) + 2)
    continuing = (np.count_nonzero(before[1:] & before[:-1]) + share) / (before.sum() + 1)
    return bool(run >= _LEAST_RUN and continuing ** (run - 1) < _RUN_BY_CHANCE)


def _clock(series: Observed) -> np.ndarray:
    """Series without time stamps are taken to end together. A row without one has that of the row before."""
    if series.stamps is None:
        return np.arange(-len(series.values), 0.0)
    instants = series.stamps.instants
    return np.fmax.accumulate(instants.astype(np.int64) if instants.dtype.kind == "M" else instants).astype(float)
