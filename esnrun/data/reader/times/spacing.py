"""The step between time stamps: in seconds, months, working days or plain numbers."""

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

_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_SEEN = 50_000
_JITTER = 0.25  # the share of a step by which a logger's stamps may be early or late
_DAYS_IN_MONTH = 30.44
_LEAST_WEEKS = 3  # a weekday must be skipped this often to count as closed


@dataclass(frozen=True)
class TimeStep:
    unit: Literal["second", "month", "working day", "number"]
    size: float
    weekdays: str = WORKING_DAYS
    """The days that count as working days."""
    schedule: MonthlySchedule | None = None
    """The days of the month on which the stamps fall. A step shorter than a month always has one."""

    @property
    def days_per_week(self) -> int:
        return len(self.weekdays.split())

    @property
    def nominal(self) -> "TimeStep":
        """The same step without its calendar, for comparing the sampling rates of files."""
        if self.unit == "working day":
            return TimeStep("second", 86_400)
        return TimeStep(self.unit, self.size)

    def __str__(self) -> str:
        if self.schedule and self.size < 1:
            return f"1/{len(self.schedule.days)} month ({self.schedule})"
        if self.schedule and self.schedule.weekdays != EVERY_DAY:
            return f"{self.nominal} ({self.schedule})"
        if self.weekdays != WORKING_DAYS:
            return f"1 working day ({self.weekdays})"
        size, unit = self.size, str(self.unit)
        if unit == "number":
            return f"{size:.6g}"
        if unit == "second":
            unit = next((name for name, seconds in _SECONDS.items() if size % seconds == 0), unit)
            size /= _SECONDS[unit]
        elif unit == "month" and size % 12 == 0:
            size, unit = size / 12, "year"
        return f"1 {unit}" if size == 1 else f"{size:.6g} {unit}s"

    def ticks(self, stamps: Timestamps) -> np.ndarray:
        """The stamps as a count of this step's unit."""
        local = stamps.local
        if self.unit == "number":
            return local
        if self.schedule and self.size < 1:
            return self.size * self.schedule.positions(local.astype("M8[D]"))
        if self.unit == "month":
            return local.astype("M8[M]").astype(np.int64)
        if self.unit == "working day":
            return np.busday_count(np.datetime64("1970-01-01"), local.astype("M8[D]"), self.weekdays)
        # Hours run on through a change of the clocks, but a day stays a day.
        instants = stamps.instants if self.size < 86_400 else local
        return (instants - instants[0]).view(np.int64) / 1e6

    def intervals(self, stamps: Timestamps) -> np.ndarray:
        """The steps from each stamp to the next: NaN where that is not a whole number."""
        moves = np.diff(self.ticks(stamps)) / self.size
        if (moves == 1).all():
            return moves
        whole = moves.round()
        return np.where((abs(moves - whole) <= _JITTER) & ((whole != 0) | (moves == 0)), whole, np.nan)

    def extend(self, stamps: Timestamps, count: int) -> Timestamps:
        """The stamps, and so many more after the last."""
        ahead, last = self.size * np.arange(1, count + 1), stamps.local[-1]
        if self.unit == "number":
            return Timestamps(np.append(stamps.local, last + ahead))
        day = last.astype("M8[D]")
        if self.unit == "month":
            future = self._next_in_months(stamps, count) + (last - day)
        elif self.unit == "working day":
            future = np.busday_offset(day, ahead.astype(int), "backward", self.weekdays) + (last - day)
        else:
            future = last + (1e6 * ahead).round().astype("m8[us]")
        offsets = None if stamps.offsets is None else np.append(stamps.offsets, stamps.offsets[-1:].repeat(count))
        return Timestamps(np.append(stamps.local, future), offsets, stamps.precision)

    def _next_in_months(self, stamps: Timestamps, count: int) -> np.ndarray:
        dates = stamps.local[~np.isnat(stamps.local)].astype("M8[D]")
        if self.schedule and self.size < 1:
            return self.schedule.at(self.schedule.positions(dates[-1:]) + np.arange(1, count + 1))
        # The sequences of one file may each have their own day of the month.
        schedule = learn_schedule(dates, 1) or MonthlySchedule((int(day_of_month(dates)[-1]),))
        month = dates[-1].astype("M8[M]").astype(np.int64)
        return schedule.at(month + int(self.size) * np.arange(1, count + 1))


def find_step(stamps: Timestamps, within: np.ndarray, weekdays: str | None = None) -> TimeStep | None:
    """Return the usual step between neighbours that are `within` one sequence, or None where time stands still.

    `weekdays` are the days on which the series is expected to be recorded. By default they are learnt.
    """
    local = stamps.local
    dated = local.dtype.kind == "M"
    spans = np.diff(stamps.instants[:_SEEN])[within[: _SEEN - 1]]
    spans = abs(spans.view(np.int64) / 1e6 if dated else spans)
    if not len(spans := spans[spans > 0]):
        return None
    sample = np.sort(spans)
    usual = sample[(len(sample) - 1) // 4]  # below the median, since missing stamps only lengthen a span
    near = spans[abs(spans - usual) <= 2 * _JITTER * usual]
    if not dated:
        return TimeStep("number", float(f"{near.mean():.12g}"))
    usual = float(np.median(near))
    even = TimeStep("second", usual)
    days = usual / 86_400
    if days < 1:
        return even
    dates = local.astype("M8[D]")
    months = days / _DAYS_IN_MONTH
    four_weeks = len(near) > 2 and (near == 28 * 86_400).all()
    if days >= 28 and abs(months - round(months)) < 0.11 and not four_weeks:
        return TimeStep("month", round(months), schedule=learn_schedule(dates, 1))

    # A calendar is taken only where it explains more of the stamps than an even step does.
    calendar = _weekly(dates, within, days, weekdays) or _within_months(dates, round(1 / months))
    if calendar and days == 1:
        return calendar
    if calendar and _faults(calendar, stamps, within) < _faults(even, stamps, within):
        return calendar
    return even


def _faults(step: TimeStep, stamps: Timestamps, within: np.ndarray) -> int:
    """Count the neighbours that are not exactly one step apart."""
    return int(np.sum(~np.isclose(np.diff(step.ticks(stamps))[within], step.size)))


def _weekly(dates: np.ndarray, within: np.ndarray, days: float, expected: str | None) -> TimeStep | None:
    """Return a step that skips the weekdays on which nothing is ever recorded, if there are any."""
    if days not in range(1, 7) or expected == EVERY_DAY:
        return None
    if expected and np.is_busday(dates, expected).all():
        return TimeStep("working day", 1, expected)
    seen = weekdays_of(dates)
    closed = [day for day in EVERY_DAY.split() if day not in seen]
    skips = [np.busday_count(dates[:-1], dates[1:], day)[within] for day in closed]
    if skips and min(map(np.count_nonzero, skips)) >= _LEAST_WEEKS:
        return TimeStep("working day", 1, seen)
    if days == 1 and len(dates) > 10 and np.is_busday(dates).all():  # weekends need less evidence
        return TimeStep("working day", 1)
    return None


def _within_months(dates: np.ndarray, per_month: int) -> TimeStep | None:
    """Return a step of a half or a third of a month, if every date has a scheduled day of its own."""
    distinct = np.unique(dates)
    if per_month not in (2, 3) or len(distinct) < 3 * per_month:
        return None
    schedule = learn_schedule(distinct, per_month)
    if schedule is None or not np.diff(schedule.positions(distinct)).all():
        return None
    return TimeStep("month", 1 / per_month, schedule=schedule)
