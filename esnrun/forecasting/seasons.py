"""Which cycles a series has: from the user, the calendar or its spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from esnrun.data.reader.times.spacing import TimeStep

YEAR = 365.25
LONGEST = 7 * 1440
_DAYS = (24, 48, 96, 144, 288, 1440)  # the steps in a day, at the usual rates of sampling
_USUAL = (4, 7, 12, 52, 365, *_DAYS, *(7 * day for day in _DAYS))
_STAMPS = "from the time stamps"
_CLEAR = 4.0  # a single harmonic has this much evidence at 12 times the power around it


@dataclass(frozen=True)
class Seasons:
    main: int
    """What seasonal naive repeats; 1 without a season."""
    cycles: tuple[float, ...]
    """All that the forecast allows for, shortest first. One that the data does not show shrinks to nothing."""
    origin: str


def find_seasons(values: np.ndarray, step: TimeStep | None, given: int | None) -> Seasons:
    calendar = tuple(cycle for cycle in _calendar(step) if cycle <= LONGEST)
    if given == 1:
        return Seasons(1, (), "as given")
    spectrum = _Spectrum(values)
    # A calendar's cycle needs less evidence, since it was not picked from hundreds.
    shown = [round(cycle) for cycle in calendar if spectrum.evidence(cycle) > _CLEAR / 2]
    if main := given or next(iter(shown), None):
        known = main != 365 and main in map(round, calendar)
        return Seasons(main, calendar if known else _companions(main, spectrum), "as given" if given else _STAMPS)
    if found := spectrum.best():
        return Seasons(found, _companions(found, spectrum), "found in the data")
    if calendar and calendar[0] <= len(values):
        return Seasons(round(calendar[0]), calendar, _STAMPS)
    return Seasons(1, (), "none found")


def _calendar(step: TimeStep | None) -> tuple[float, ...]:
    if step is None or step.unit == "number":
        return ()
    if step.unit == "working day":
        return (step.days_per_week,)
    if step.unit == "month":
        return (12 / step.size,) if step.size in (1 / 3, 1 / 2, 1, 2, 3, 4, 6) else ()
    day = 86_400 / step.size
    if day == 1:
        return 7, YEAR
    if day < 1:
        return (YEAR * day,) if YEAR * day >= 4 else ()
    return (day, 7 * day) if day.is_integer() else ()


def _companions(main: int, spectrum: "_Spectrum") -> tuple[float, ...]:
    """Days come with weeks, and weeks with years."""
    if main in (7, 365):
        return (7, YEAR) if main == 7 or spectrum.evidence(7) > _CLEAR / 2 else (YEAR,)
    if main % 7 == 0 and main // 7 in _DAYS:
        return main // 7, main
    # Where a logger runs slow or loses samples, a week is a little more or less than seven days of rows.
    weeks = {week: spectrum.evidence(week) for week in range(7 * main - 3, 7 * main + 4)}
    week = max(weeks, key=lambda week: weeks[week])
    if main > 12 and weeks[week] > _CLEAR + 1.5 * max(weeks[7 * main], spectrum.evidence(main)):
        return week / 7, week
    week = max((7 * main, 5 * main), key=lambda longer: spectrum.evidence(longer, main))
    if spectrum.evidence(week, main) > _CLEAR / 2 and main > 12:
        return main, week
    return (main, 7 * main) if main in _DAYS else (main,)


class _Spectrum:
    """How far the harmonics of a period stand out from the frequencies around them."""

    def __init__(self, values: np.ndarray) -> None:
        values = np.log(values) if values.min() > 0 else values
        steps = np.arange(len(values))
        values = values - np.polyval(np.polyfit(steps, values, 1), steps)
        self._values = values
        # Whitening keeps a wandering level from passing for a long season; clipping does so for outliers.
        white = values[1:] - values[1:] @ values[:-1] / (values @ values or 1) * values[:-1]
        white = np.clip(white, *np.quantile(white, [0.002, 0.998]))
        self._white = white - white.mean()
        power = abs(np.fft.rfft(self._white)) ** 2
        near = sliding_window_view(np.pad(power, 15, "reflect"), 31)
        self._floor = np.maximum(np.median(near, axis=1) / np.log(2), 1e-4 * power.mean() + 1e-18)

    def evidence(self, cycle: float, beyond: int = 0) -> float:
        """For a cycle, apart from the harmonics that it shares with the shorter one `beyond`."""
        period, count = round(cycle), len(self._white)
        if not 2 <= period <= (count + 1) / 2:
            return 0.0
        power = abs(np.fft.rfft(np.bincount(np.arange(count) % period, self._white))[1:]) ** 2
        harmonics = np.arange(1, len(power) + 1)
        gains = 2 * np.sqrt(power / self._floor[harmonics * count // period]) - 3  # -1.2 on average in noise
        return float(np.cumsum(gains[harmonics * beyond % period != 0] if beyond else gains).max(initial=0))

    def best(self) -> int | None:
        # An unusual period must show three times, and more clearly.
        evidence = {period: self.evidence(period) / 1.5 for period in range(2, min(len(self._white) // 3, 400))}
        evidence |= {period: self.evidence(period) for period in _USUAL}
        if (most := max(evidence.values())) < _CLEAR:
            return None
        best = max(evidence, key=lambda period: evidence[period])
        # A multiple of the season holds all its harmonics, and may win by chance.
        best = min(period for period in evidence if best % period == 0 and evidence[period] >= 0.75 * most)
        # A week whose strongest wave is the day has the day as its main season.
        days = int(abs(np.fft.rfft(np.bincount(np.arange(len(self._values)) % best, self._values))[1:]).argmax()) + 1
        return round(best / days) if days in (5, 7) and best > 12 * days else best
