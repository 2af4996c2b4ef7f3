"""Finding the time step of a series: in seconds, months, working days or plain numbers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from esnrun.data.reader.times.schedule import (
    EVERY_DAY,
    WORKING_DAYS,
    MonthlySchedule,
    day_of_month,
    learn_schedule,
    weekdays_of,
)
from esnrun.data.timestamps import Timestamps

_DAY = 86_400  # seconds
_SECONDS = {"week": 604_800, "day": _DAY, "hour": 3600, "minute": 60, "second": 1}
_MAX_ROWS_EXAMINED = 50_000
_JITTER = 0.25  # the share of a step by which a logger's time stamps may be early or late
_DAYS_IN_MONTH = 30.44
_MIN_SKIPS = 3  # a weekday must be skipped this often to count as closed


@dataclass(frozen=True)
class TimeStep:
    """The time between two steps of a series: `size` times a unit, with the calendar that the steps follow."""

    unit: Literal["second", "month", "working day", "number"]
    size: float
    weekdays: str = WORKING_DAYS
    """The days that count as working days."""
    schedule: MonthlySchedule | None = None
    """The days of the month on which the time stamps fall. A step shorter than a month always has one."""

    @property
    def days_per_week(self) -> int:
        """The number of working days in a week."""
        return len(self.weekdays.split())

    @property
    def nominal(self) -> "TimeStep":
        """This step without its working days or days of the month, for comparing the sampling rates of files."""
        if self.unit == "working day":
            return TimeStep("second", _DAY)
        return TimeStep(self.unit, self.size)

    def __str__(self) -> str:
        if self.schedule and self.size < 1:
            return f"1/{len(self.schedule.days)} month ({self.schedule})"
        if self.schedule and self.schedule.weekdays != EVERY_DAY:
            return f"{self.nominal} ({self.schedule})"
        if self.weekdays != WORKING_DAYS:
            return f"1 working day ({self.weekdays})"
        size = self.size
        unit = str(self.unit)
        if unit == "number":
            return f"{size:.6g}"
        if unit == "second":
            unit = next((name for name, seconds in _SECONDS.items() if size % seconds == 0), unit)
            size /= _SECONDS[unit]
        elif unit == "month" and size % 12 == 0:
            size /= 12
            unit = "year"
        return f"1 {unit}" if size == 1 else f"{size:.6g} {unit}s"

    def to_units(self, timestamps: Timestamps) -> np.ndarray:
        """Convert time stamps to numbers in this step's unit, so that regular ones differ by `size`."""
        local = timestamps.local
        if self.unit == "number":
            return local
        if self.schedule and self.size < 1:
            return self.size * self.schedule.positions(local.astype("M8[D]"))
        if self.unit == "month":
            return local.astype("M8[M]").astype(np.int64)
        if self.unit == "working day":
            return np.busday_count(np.datetime64("1970-01-01"), local.astype("M8[D]"), self.weekdays)
        # Across a daylight saving change, hours are counted in UTC, but days in local time.
        instants = timestamps.instants if self.size < _DAY else local
        return (instants - instants[0]).view(np.int64) / 1e6

    def intervals(self, timestamps: Timestamps) -> np.ndarray:
        """Return the number of steps from each time stamp to the next, or NaN where it is far from a whole number."""
        intervals = np.diff(self.to_units(timestamps)) / self.size
        if (intervals == 1).all():
            return intervals
        whole = intervals.round()
        is_near_whole = abs(intervals - whole) <= _JITTER
        is_false_repeat = (whole == 0) & (intervals != 0)
        return np.where(is_near_whole & ~is_false_repeat, whole, np.nan)

    def extend(self, timestamps: Timestamps, count: int) -> Timestamps:
        """Return the time stamps followed by `count` more, which continue them at this step."""
        distances = self.size * np.arange(1, count + 1)
        last = timestamps.local[-1]
        if self.unit == "number":
            return Timestamps(np.append(timestamps.local, last + distances))
        day = last.astype("M8[D]")
        if self.unit == "month":
            future = self._next_monthly_dates(timestamps, count) + (last - day)
        elif self.unit == "working day":
            future = np.busday_offset(day, distances.astype(int), "backward", self.weekdays) + (last - day)
        else:
            future = last + (1e6 * distances).round().astype("m8[us]")
        offsets = timestamps.offsets
        if offsets is not None:
            offsets = np.append(offsets, offsets[-1:].repeat(count))
        return Timestamps(np.append(timestamps.local, future), offsets, timestamps.precision)

    def _next_monthly_dates(self, timestamps: Timestamps, count: int) -> np.ndarray:
        """Return the `count` dates that follow the time stamps, on the days of the month that they keep to."""
        dates = timestamps.local[~np.isnat(timestamps.local)].astype("M8[D]")
        if self.schedule and self.size < 1:
            return self.schedule.dates_at(self.schedule.positions(dates[-1:]) + np.arange(1, count + 1))
        # The sequences of one file may each have their own day of the month.
        schedule = learn_schedule(dates, 1) or MonthlySchedule((int(day_of_month(dates)[-1]),))
        month = dates[-1].astype("M8[M]").astype(np.int64)
        return schedule.dates_at(month + int(self.size) * np.arange(1, count + 1))


def find_step(timestamps: Timestamps, same_sequence: np.ndarray, weekdays: str | None = None) -> TimeStep | None:
    """Return the usual step between consecutive time stamps, or None if time never advances.

    `same_sequence` says of each consecutive pair whether it lies in one sequence. `weekdays` are the days on which
    the series is expected to be recorded. By default they are learnt.
    """
    local = timestamps.local
    are_dates = local.dtype.kind == "M"
    differences = np.diff(timestamps.instants[:_MAX_ROWS_EXAMINED])[same_sequence[: _MAX_ROWS_EXAMINED - 1]]
    differences = abs(differences.view(np.int64) / 1e6 if are_dates else differences)
    differences = differences[differences > 0]
    if not len(differences):
        return None
    sample = np.sort(differences)
    typical = sample[(len(sample) - 1) // 4]  # below the median, since gaps only lengthen a difference
    near = differences[abs(differences - typical) <= 2 * _JITTER * typical]
    if not are_dates:
        return TimeStep("number", float(f"{near.mean():.12g}"))
    typical = float(np.median(near))
    even_step = TimeStep("second", typical)
    days = typical / _DAY
    if days < 1:
        return even_step
    dates = local.astype("M8[D]")
    months = days / _DAYS_IN_MONTH
    four_weeks = len(near) > 2 and (near == 28 * _DAY).all()
    if days >= 28 and abs(months - round(months)) < 0.11 and not four_weeks:
        return TimeStep("month", round(months), schedule=learn_schedule(dates, 1))

    # A calendar is taken only where it explains more of the time stamps than an even step does.
    calendar = _working_day_step(dates, same_sequence, days, weekdays) or _sub_monthly_step(dates, round(1 / months))
    if calendar and days == 1:
        return calendar
    if calendar and _count_irregular(calendar, timestamps, same_sequence) < _count_irregular(
        even_step, timestamps, same_sequence
    ):
        return calendar
    return even_step


def _count_irregular(step: TimeStep, timestamps: Timestamps, same_sequence: np.ndarray) -> int:
    """Count the consecutive time stamps of one sequence that are not exactly one step apart.

    `same_sequence` says of each consecutive pair whether it lies in one sequence.
    """
    return int(np.sum(~np.isclose(np.diff(step.to_units(timestamps))[same_sequence], step.size)))


def _working_day_step(
    dates: np.ndarray, same_sequence: np.ndarray, days: float, expected: str | None
) -> TimeStep | None:
    """Return a time step that skips the weekdays on which nothing is ever recorded, or None if there are none.

    `same_sequence` says of each consecutive pair of dates whether it lies in one sequence. `days` is the usual number
    of days between dates, and `expected` the working days to try first, such as "Mon Tue Wed".
    """
    if days not in range(1, 7) or expected == EVERY_DAY:
        return None
    if expected and np.is_busday(dates, expected).all():
        return TimeStep("working day", 1, expected)
    seen = weekdays_of(dates)
    closed = [day for day in EVERY_DAY.split() if day not in seen]
    skips = [np.busday_count(dates[:-1], dates[1:], day)[same_sequence] for day in closed]
    if skips and min(map(np.count_nonzero, skips)) >= _MIN_SKIPS:
        return TimeStep("working day", 1, seen)
    if days == 1 and len(dates) > 10 and np.is_busday(dates).all():  # weekends need less evidence
        return TimeStep("working day", 1)
    return None


def _sub_monthly_step(dates: np.ndarray, per_month: int) -> TimeStep | None:
    """Return a time step of 1 / `per_month` months if the dates keep to two or three days of each month, else None."""
    distinct = np.unique(dates)
    if per_month not in (2, 3) or len(distinct) < 3 * per_month:
        return None
    schedule = learn_schedule(distinct, per_month)
    if schedule is None or not np.diff(schedule.positions(distinct)).all():
        return None
    return TimeStep("month", 1 / per_month, schedule=schedule)
