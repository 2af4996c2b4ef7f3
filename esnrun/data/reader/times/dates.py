"""Parsing dates and times of day from text. Both repeat a great deal, so each distinct one is parsed once."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from esnrun.data.reader.cells import AFTER_HOUR, MONTH
from esnrun.data.timestamps import Timestamps

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]?")
_PERIOD = re.compile(r"(\d{4})[-/ ]?([qmw])(\d\d?)|(q)(\d)[-/ ]?(\d{4})", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)


def parse_dates(cells: pd.Series, order: str | None) -> dict[str, Timestamps]:
    """Parse a column of dates in each order of day, month and year, and return the results that fit most cells.

    The result maps an order such as "dmy" to its time stamps. Several entries mean that the dates are ambiguous. A
    given `order` is the only one tried.
    """
    (day_codes, days), (clock_codes, clocks) = _split_near_colon(cells, shift=-2)
    time_of_day, offsets = parse_clocks(pd.Series(clocks))
    time_of_day = time_of_day[clock_codes]
    if offsets is not None:
        offsets = offsets[clock_codes]
    if _ISO.fullmatch(days[0]):
        with suppress(ValueError):
            dates = pd.to_datetime([day.rstrip(" T") for day in days], format="%Y-%m-%d").to_numpy("M8[us]")
            return {"ymd": Timestamps(dates[day_codes] + time_of_day, offsets)}

    readings, precision = _parse_days(days, order)
    fewest_failures = min(np.isnat(dates).sum() for dates in readings.values())
    return {
        candidate: Timestamps(dates[day_codes] + time_of_day, offsets, precision)
        for candidate, dates in readings.items()
        if np.isnat(dates).sum() == fewest_failures
    }


def _parse_days(days: list[str], order: str | None) -> tuple[dict[str, np.ndarray], str]:
    """Parse dates without times of day, and return them by order (such as "dmy") with their precision: Y, M or D.

    A given `order` is the only one tried. Orders that give the same dates are returned once.
    """
    all_fields = [_date_fields(day) for day in days]
    if np.median(list(map(len, all_fields))) != 1:  # a lone year among months is not its January
        all_fields = [fields if len(fields) > 1 else [] for fields in all_fields]
    precision = "YYMD"[min(max(map(len, all_fields)), 3)]
    if order:
        orders = [order]
    elif re.search(r"\d[/.]\d", days[0]):  # 01/02/03 and 01.02.03 rarely start with the year, but 01-02-03 may
        orders = ["dmy", "mdy"]
    else:
        orders = ["ymd", "dmy", "mdy"]
    years_count_from_one = precision == "M" and any(
        len(fields[0]) == 1 and len(fields[-1]) == 2 for fields in all_fields if fields
    )

    readings: dict[str, np.ndarray] = {}
    for candidate in orders:
        dates = np.array([_date_from_fields(fields, candidate, years_count_from_one) for fields in all_fields], "M8[D]")
        dates = _correct_centuries(dates, all_fields[0])
        if not any(np.array_equal(dates, other, equal_nan=True) for other in readings.values()):
            readings[candidate] = dates
    return readings, precision


def parse_clocks(cells: pd.Series) -> tuple[np.ndarray, np.ndarray | None]:
    """Parse times of day into the time since midnight, and the offsets from UTC if every cell gives one."""
    cells = cells.fillna("?")
    if re.fullmatch(r"\d\d\.\d\d\.\d\d", cells.iloc[0]):
        cells = cells.str.replace(".", ":")
    (hour_codes, hours), (rest_codes, rests) = _split_near_colon(cells, shift=0)
    hour = np.array([_parse_integer(text.strip(" T") or "0", 24) for text in hours])[hour_codes]

    seconds, am_pm_hours, utc_offset = np.full((3, len(rests)), np.nan)
    for index, text in enumerate(rests):
        match = AFTER_HOUR.fullmatch(text.strip() or ":00")
        if not match:
            continue
        minute, second, am_pm, utc, sign, zone_hours, zone_minutes = match.groups("")
        seconds[index] = 60 * _parse_integer(minute, 59) + float(second.replace(",", ".") or 0)
        am_pm_hours[index] = {"a": 0, "p": 12}.get(am_pm.lower(), np.nan)
        if utc or sign:
            utc_offset[index] = int(sign + "1") * (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0))

    hour = np.where(np.isnan(am_pm_hours[rest_codes]), hour, hour % 12 + am_pm_hours[rest_codes])
    time_of_day = (1e6 * (3600 * hour + seconds[rest_codes])).round().astype("m8[us]")
    if np.isnan(utc_offset).any():
        return time_of_day, None
    return time_of_day, (1e6 * utc_offset[rest_codes]).round().astype("m8[us]")


def _split_near_colon(cells: pd.Series, shift: int) -> list[tuple[np.ndarray, list[str]]]:
    """Split each cell `shift` characters after its first colon. A cell without a colon is all left side.

    Return, for the left and the right side, each cell's index into that side's distinct texts, and those texts.
    """
    cells = cells.fillna("").reset_index(drop=True)
    width = len(cells[0])
    if (cells.str.len() == width).all():  # the quick case: all cells are split at the same position
        position = max(cells[0].find(":") + shift, 0) if ":" in cells[0] else width
        left = cells.str[:position]
        right = cells.str[position - width :] if position < width else cells.str[:0]
    else:
        colons = cells.str.find(":")
        past_the_end = 1000
        by_position = list(cells.groupby((colons + shift).clip(0).where(colons >= 0, past_the_end)))
        left = pd.concat(group.str[:position] for position, group in by_position).sort_index()
        right = pd.concat(group.str[position:] for position, group in by_position).sort_index()
    return [(codes, texts.tolist()) for codes, texts in map(pd.factorize, (left, right))]


def _parse_integer(text: str, maximum: int) -> float:
    """Return the text as an integer from 0 to `maximum`, or NaN if it is not one."""
    return int(text) if text.isdecimal() and int(text) <= maximum else np.nan


def _date_fields(day: str) -> list[str]:
    """Return the numbers in a date's text, in order. A month given by name or by quarter is marked, as in `m3`."""
    day = re.sub(r"(?<![A-Z])T$", "", day.strip(" ,"))  # ISO's T goes, but the T of OCT stays
    day = _WEEKDAY.sub("", day.strip())
    if period := _PERIOD.fullmatch(day):
        year, kind, number = period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)
        if kind.lower() == "q":
            return [year, f"m{3 * int(number) - 2}"]
        if kind.lower() == "m":
            return [year, f"m{number}"]
        with suppress(ValueError):
            return datetime.date.fromisocalendar(int(year), int(number), 1).isoformat().split("-")
    if re.fullmatch(r"\d{6}(\d\d)?", day):
        return [field for field in (day[:4], day[4:6], day[6:]) if field]

    fields = []
    for word in re.findall(r"[0-9]+|[^\W\d]+", day):
        if month := MONTH.match(word):
            fields.append(f"m{month.lastindex}")
        elif word.isdecimal():
            fields.append(word)
    return fields


def _field_order(fields: list[str], assumed: str) -> str | None:
    """Return the order of a date's fields, such as "dmy" or "ym", or None if they cannot be a date.

    A four-digit year or a named month overrides the `assumed` order.
    """
    month_positions = [position for position, field in enumerate(fields) if field.startswith("m")]
    if len(fields) == 3:
        if len(fields[0]) == 4:
            return "ymd"
        if month_positions:
            return "dmy" if month_positions == [1] else "mdy"
        return assumed
    if len(fields) == 2:
        month_is_first = month_positions == [0] or len(fields[1]) == 4 or (assumed == "mdy" and not month_positions)
        return "my" if month_is_first else "ym"
    if len(fields) == 1 and len(fields[0]) == 4:
        return "y"
    return None


def _date_from_fields(fields: list[str], assumed_order: str, years_count_from_one: bool) -> datetime.date | None:
    """Return the date that the fields spell, or None if they spell none.

    A two-digit year is from 1969 to 2068, unless `years_count_from_one`, as in the months 1-01, 1-02 and so on.
    `fields` are the date's numbers as text. `assumed_order`, such as "dmy", applies where they do not show their order.
    """
    order = _field_order(fields, assumed_order)
    if order is None:
        return None
    parts = dict(zip(order, fields, strict=True))
    try:
        year = int(parts["y"])
        if len(parts["y"]) <= 2 and not (years_count_from_one and order == "ym"):
            year += 2000 if year < 69 else 1900
        elif len(parts["y"]) == 3 and not years_count_from_one:
            return None
        return datetime.date(year, int(parts.get("m", "1").lstrip("m")), int(parts.get("d", "1")))
    except (ValueError, OverflowError):
        return None


def _correct_centuries(dates: np.ndarray, first_fields: list[str]) -> np.ndarray:
    """Move dates back a century where two-digit years split a series, as 60 to 75 becomes 2060-2068 and 1969-1975.

    `first_fields` are the fields of the first date, which show whether years have four digits.
    """
    years = dates.astype("M8[Y]").astype(np.int64) + 1970
    if 2068 not in years or 1969 not in years or any(len(field) == 4 for field in first_fields):
        return dates
    last_unused_year = max(set(range(2000, 2069)) - set(years.tolist()), default=2000)
    months = dates.astype("M8[M]")
    century_earlier = (months - np.timedelta64(100, "Y")).astype("M8[D]") + (dates - months)
    return np.where(years > last_unused_year, century_earlier, dates)
