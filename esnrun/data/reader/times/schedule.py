"""The days on which a series is recorded, learnt from its dates: some days of each week, or of each month."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

EVERY_DAY = "Mon Tue Wed Thu Fri Sat Sun"
WORKING_DAYS = "Mon Tue Wed Thu Fri"
ONE_DAY = np.timedelta64(1, "D")
_ONE_MONTH = np.timedelta64(1, "M")
_LAST_DAY = 31  # stands for the last day of any month
_RECENT_DATES = 48  # dates from which a monthly schedule is learnt
_MIN_FIT = 0.8  # the share of dates that must be on a schedule; holidays move the others


def weekdays_of(dates: np.ndarray) -> str:
    """Return the days of the week that occur among the dates, as a NumPy week mask."""
    numbers = np.unique((dates.astype(np.int64) + 3) % 7)  # day 0 was a Thursday
    return " ".join(EVERY_DAY.split()[number] for number in numbers)


@dataclass(frozen=True)
class MonthlySchedule:
    """Fixed days of each month, each moved to the next or previous open weekday.

    The last working day is day 31 moved backward, and the third Friday is day 15 moved forward to a Friday.
    """

    days: tuple[int, ...]
    weekdays: str = EVERY_DAY
    roll: Literal["forward", "backward"] = "backward"

    def __str__(self) -> str:
        days = " and ".join("the last day" if day == _LAST_DAY else f"day {day}" for day in self.days)
        if self.weekdays == EVERY_DAY:
            return days
        weekday = "working day" if self.weekdays == WORKING_DAYS else self.weekdays
        return f"the {weekday} on or {'after' if self.roll == 'forward' else 'before'} {days}"

    def dates(self, months: np.ndarray) -> np.ndarray:
        """Return the scheduled dates of these months, in order."""
        firsts = months.astype("M8[D]")[:, None]
        lasts = (months + _ONE_MONTH).astype("M8[D]")[:, None] - ONE_DAY
        dates = np.minimum(firsts + (np.array(self.days) - 1) * ONE_DAY, lasts)
        return np.busday_offset(dates.ravel(), 0, self.roll, self.weekdays)

    def positions(self, dates: np.ndarray) -> np.ndarray:
        """Return the number of the scheduled date nearest to each date, counting scheduled dates from January 1970."""
        months = dates.astype("M8[M]").astype(np.int64)
        first = months.min() - 1
        scheduled = self.dates(np.arange(first, months.max() + 2).astype("M8[M]")).astype(np.int64)
        midpoints = (scheduled[1:] + scheduled[:-1]) / 2
        return first * len(self.days) + np.searchsorted(midpoints, dates.astype(np.int64))

    def dates_at(self, positions: np.ndarray) -> np.ndarray:
        """Return the scheduled dates at the given positions, which count the scheduled dates from January 1970."""
        months, slots = np.divmod(positions, len(self.days))
        return self.dates(months.astype("M8[M]")).reshape(-1, len(self.days))[np.arange(len(slots)), slots]


def learn_schedule(dates: np.ndarray, per_month: int) -> MonthlySchedule | None:
    """Return the simplest rule for `per_month` dates a month, such as "the last working day", that fits the dates.

    Rules are tried in the order of `_candidate_schedules`, on the last `_RECENT_DATES` dates.
    If no rule fits them all, return the best, or None if that fits under 80%.
    """
    dates = np.unique(dates)[-_RECENT_DATES:]
    best = None
    best_fit = 0.0
    for schedule in _candidate_schedules(dates, per_month):
        fit = float(np.mean(schedule.dates_at(schedule.positions(dates)) == dates))
        if fit == 1:
            return schedule
        if fit > best_fit:
            best = schedule
            best_fit = fit
    return best if best_fit >= _MIN_FIT else None


def day_of_month(dates: np.ndarray) -> np.ndarray:
    """Return the day of the month, from 1 to 31, of each date."""
    return (dates - dates.astype("M8[M]")).astype(int) + 1


def _candidate_schedules(dates: np.ndarray, per_month: int) -> Iterator[MonthlySchedule]:
    """Yield rules for `per_month` dates a month, such as "the 15th or the next working day", the simplest first.

    They are built from the days of the month that are commonest among the `dates`.
    """
    numbers = day_of_month(dates)
    choices: list[tuple[int, ...]] = []
    with_month_ends = np.where(day_of_month(dates + ONE_DAY) == 1, _LAST_DAY, numbers)
    for seen_days in (with_month_ends, numbers):
        commonest = np.argsort(-np.bincount(seen_days, minlength=_LAST_DAY + 1), kind="stable")[:per_month]
        choices.append(tuple(sorted(commonest.tolist())))
    if per_month == 1:  # a moved day is the earliest or the latest that occurs
        choices += [(_LAST_DAY,), (1,), (int(numbers.min()),), (int(numbers.max()),)]
    choices = [days for days in dict.fromkeys(choices) if 0 not in days]
    yield from map(MonthlySchedule, choices)
    week_masks = [WORKING_DAYS]
    seen_weekdays = weekdays_of(dates)
    if len(seen_weekdays.split()) == 1:  # such as the third Friday
        week_masks.insert(0, seen_weekdays)
    for weekdays in week_masks:
        for days in choices:
            yield MonthlySchedule(days, weekdays, "backward")
            yield MonthlySchedule(days, weekdays, "forward")
