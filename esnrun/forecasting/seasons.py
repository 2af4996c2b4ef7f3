"""Finding the cycles of a series: from the user, from the calendar, or from its spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from esnrun.data.reader.times.spacing import TimeStep

YEAR = 365.25  # in days
MAX_SEASON = 7 * 1440  # a week of minutes
_SECONDS_PER_DAY = 86_400
_STEPS_PER_DAY = (24, 48, 96, 144, 288, 1440)  # at the usual sampling rates
_USUAL_PERIODS = (4, 7, 12, 52, 365, *_STEPS_PER_DAY, *(7 * day for day in _STEPS_PER_DAY))
_MAX_UNUSUAL_PERIOD = 400
_UNUSUAL_PERIOD_PENALTY = 1.5
_STRONG_EVIDENCE = 4.0  # a single harmonic has this much at 12 times the power around it
_WEAK_EVIDENCE = _STRONG_EVIDENCE / 2  # enough for a cycle that was expected, and not picked from hundreds
_NOISE_NEIGHBOURS = 15  # the frequencies on each side from which the noise at a frequency is estimated
_FROM_TIMESTAMPS = "from the time stamps"


@dataclass(frozen=True)
class Seasons:
    """The cycles of a series, as lengths in steps."""

    main: int
    """The period that the seasonal naive forecast repeats; 1 without a season."""
    cycles: tuple[float, ...]
    """All cycles that the forecast allows for, shortest first. One that the data does not show has no effect."""
    source: str
    """Where `main` came from, in words."""


class _Spectrum:
    """The whitened spectrum of a series, for measuring how far the harmonics of a period stand out from the noise."""

    def __init__(self, values: np.ndarray) -> None:
        """Compute the spectrum of the detrended, whitened series, and the noise level around each frequency."""
        if values.min() > 0:
            values = np.log(values)
        steps = np.arange(len(values))
        values = values - np.polyval(np.polyfit(steps, values, 1), steps)
        self._detrended = values

        # Whitening keeps a wandering level from passing for a long season, and clipping does so for outliers.
        autocorrelation = values[1:] @ values[:-1] / (values @ values or 1)
        whitened = values[1:] - autocorrelation * values[:-1]
        whitened = np.clip(whitened, *np.quantile(whitened, [0.002, 0.998]))
        self._whitened = whitened - whitened.mean()

        power = abs(np.fft.rfft(self._whitened)) ** 2
        neighbours = sliding_window_view(np.pad(power, _NOISE_NEIGHBOURS, "reflect"), 2 * _NOISE_NEIGHBOURS + 1)
        self._noise_power = np.maximum(np.median(neighbours, axis=1) / np.log(2), 1e-4 * power.mean() + 1e-18)

    def evidence(self, cycle: float, shorter_period: int = 0) -> float:
        """Return a score, near 0 for noise, of how clearly the series shows a cycle of this length.

        The harmonics that the cycle shares with `shorter_period`, if that is given, do not count.
        """
        period = round(cycle)
        count = len(self._whitened)
        if not 2 <= period <= (count + 1) / 2:
            return 0.0
        power = _harmonic_amplitudes(self._whitened, period) ** 2
        harmonics = np.arange(1, len(power) + 1)
        scores = 2 * np.sqrt(power / self._noise_power[harmonics * count // period]) - 3  # -1.2 on average in noise
        if shorter_period:
            scores = scores[harmonics * shorter_period % period != 0]
        return float(np.cumsum(scores).max(initial=0))

    def best_period(self) -> int | None:
        """Return the period that the series shows most clearly, or None if it shows none clearly."""
        # An unusual period must fit three times into the series, and show more clearly.
        unusual_periods = range(2, min(len(self._whitened) // 3, _MAX_UNUSUAL_PERIOD))
        evidence = {period: self.evidence(period) / _UNUSUAL_PERIOD_PENALTY for period in unusual_periods}
        evidence |= {period: self.evidence(period) for period in _USUAL_PERIODS}
        strongest = max(evidence, key=lambda period: evidence[period])
        if evidence[strongest] < _STRONG_EVIDENCE:
            return None

        # A multiple of the season contains all its harmonics, and may win by chance.
        divisors = [period for period in evidence if strongest % period == 0]
        best = min(period for period in divisors if evidence[period] >= 0.75 * evidence[strongest])
        # In a week whose strongest harmonic is the day, the day is the main season.
        days = int(_harmonic_amplitudes(self._detrended, best).argmax()) + 1
        if days in (5, 7) and best > 12 * days:
            return round(best / days)
        return best


def find_seasons(values: np.ndarray, step: TimeStep | None, given: int | None) -> Seasons:
    """Return the cycles of a series whose rows are `step` apart.

    The main one is `given` by the user, or else a calendar cycle that the values show, or else the clearest period in
    their spectrum, or else the shortest calendar cycle.
    """
    if given == 1:
        return Seasons(1, (), "as given")
    calendar = tuple(cycle for cycle in _calendar_cycles(step) if cycle <= MAX_SEASON)
    spectrum = _Spectrum(values)
    evident = [round(cycle) for cycle in calendar if spectrum.evidence(cycle) > _WEAK_EVIDENCE]
    if given or evident:
        main = given or evident[0]
        follows_calendar = main != 365 and main in map(round, calendar)
        cycles = calendar if follows_calendar else _with_related_cycles(main, spectrum)
        return Seasons(main, cycles, "as given" if given else _FROM_TIMESTAMPS)
    if period := spectrum.best_period():
        return Seasons(period, _with_related_cycles(period, spectrum), "found in the data")
    if calendar and calendar[0] <= len(values):
        return Seasons(round(calendar[0]), calendar, _FROM_TIMESTAMPS)
    return Seasons(1, (), "none found")


def _calendar_cycles(step: TimeStep | None) -> tuple[float, ...]:
    """Return the lengths in rows of the day, the week or the year that data with this time step is likely to follow."""
    if step is None or step.unit == "number":
        return ()
    if step.unit == "working day":
        return (step.days_per_week,)
    if step.unit == "month":
        return (12 / step.size,) if step.size in (1 / 3, 1 / 2, 1, 2, 3, 4, 6) else ()
    steps_per_day = _SECONDS_PER_DAY / step.size
    if steps_per_day == 1:
        return 7, YEAR
    if steps_per_day < 1:
        steps_per_year = YEAR * steps_per_day
        return (steps_per_year,) if steps_per_year >= 4 else ()
    return (steps_per_day, 7 * steps_per_day) if steps_per_day.is_integer() else ()


def _with_related_cycles(main: int, spectrum: _Spectrum) -> tuple[float, ...]:
    """Return the main period with the cycle that usually accompanies it: a day with a week, or a week with a year.

    `main` and the results are lengths in steps. In doubt, the series' `spectrum` decides whether a cycle is added.
    """
    if main == 7:
        return 7, YEAR
    if main == 365:
        return (7, YEAR) if spectrum.evidence(7) > _WEAK_EVIDENCE else (YEAR,)
    if main % 7 == 0 and main // 7 in _STEPS_PER_DAY:
        return main // 7, main

    if main > 12:  # it may be a day
        # Where a logger runs slow or loses samples, a week is a little more or less than seven days of rows.
        evidence = {week: spectrum.evidence(week) for week in range(7 * main - 3, 7 * main + 4)}
        week = max(evidence, key=lambda length: evidence[length])
        if evidence[week] > _STRONG_EVIDENCE + 1.5 * max(evidence[7 * main], spectrum.evidence(main)):
            return week / 7, week
        week = max((7 * main, 5 * main), key=lambda length: spectrum.evidence(length, main))
        if spectrum.evidence(week, main) > _WEAK_EVIDENCE:
            return main, week
    return (main, 7 * main) if main in _STEPS_PER_DAY else (main,)


def _harmonic_amplitudes(values: np.ndarray, period: int) -> np.ndarray:
    """Return the amplitudes of harmonics 1, 2, ... of a period, from the sums of the values at each phase."""
    phase_sums = np.bincount(np.arange(len(values)) % period, values)
    return abs(np.fft.rfft(phase_sums)[1:])
