"""Dates as people spell them. Days and times of day repeat, so each distinct one is parsed once."""

import datetime
import re
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from esnrun.data.reader.cells import AFTER_HOUR, MONTH
from esnrun.data.timestamps import Timestamps

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]?")
_PERIOD = re.compile(r"(\d{4})[-/ ]?([qmw])(\d\d?)|(q)(\d)[-/ ]?(\d{4})", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)


def parse_dates(cells: pd.Series, order: str | None) -> dict[str, Timestamps]:
    """The readings of a column of text that fit the most cells, by order of day, month and year."""
    (codes, days), (clock_codes, clocks) = _cut(cells, -2)
    clock, offsets = (None if part is None else part[clock_codes] for part in parse_clocks(pd.Series(clocks)))
    if _ISO.fullmatch(days[0]):
        with suppress(ValueError):
            dates = pd.to_datetime([day.rstrip(" T") for day in days], format="%Y-%m-%d").to_numpy("M8[us]")
            return {"ymd": Timestamps(dates[codes] + clock, offsets)}
    fields = [_fields(day) for day in days]
    usual = np.median(list(map(len, fields)))
    fields = [parts if len(parts) > 1 or usual == 1 else [] for parts in fields]  # a year among months is no January
    precision = "YYMD"[min(max(map(len, fields)), 3)]
    # 01-02-03 can be in any order, but 01/02/03 and 01.02.03 rarely start with the year.
    likely = ["dmy", "mdy"] if re.search(r"\d[/.]\d", days[0]) else ["ymd", "dmy", "mdy"]
    orders = [order] if order else likely
    counted = precision == "M" and any(len(parts[0]) == 1 and len(parts[-1]) == 2 for parts in fields if parts)
    readings: dict[str, np.ndarray] = {}
    for each in orders:
        dates = _centuries(np.array(list(map(partial(_date, order=each, counted=counted), fields)), "M8[D]"), fields)
        if not any(np.array_equal(dates, other, equal_nan=True) for other in readings.values()):
            readings[each] = dates
    fewest = min(np.isnat(dates).sum() for dates in readings.values())
    return {
        each: Timestamps(dates[codes] + clock, offsets, precision)
        for each, dates in readings.items()
        if np.isnat(dates).sum() == fewest
    }


def parse_clocks(cells: pd.Series) -> tuple[np.ndarray, np.ndarray | None]:
    """The time since midnight, and the offset from UTC where the cells give one."""
    cells = cells.fillna("?")
    dotted = re.fullmatch(r"\d\d\.\d\d\.\d\d", cells.iloc[0])
    (hour_codes, hours), (codes, rests) = _cut(cells.str.replace(".", ":") if dotted else cells, 0)
    hour = np.array([_whole(text.strip(" T") or "0", 24) for text in hours])[hour_codes]
    seconds, half, offset = np.full((3, len(rests)), np.nan)
    for index, text in enumerate(rests):
        if found := AFTER_HOUR.fullmatch(text.strip() or ":00"):
            minute, second, letter, utc, sign, zone, zone_minutes = found.groups("")
            seconds[index] = 60 * _whole(minute, 59) + float(second.replace(",", ".") or 0)
            half[index] = {"a": 0, "p": 12}.get(letter.lower(), np.nan)
            if utc or sign:
                offset[index] = int(sign + "1") * (3600 * int(zone or 0) + 60 * int(zone_minutes or 0))
    hour = np.where(np.isnan(half[codes]), hour, hour % 12 + half[codes])
    clock, offsets = (1e6 * np.array([3600 * hour + seconds[codes], offset[codes]])).round().astype("m8[us]")
    return clock, None if np.isnan(offset).any() else offsets


def _cut(cells: pd.Series, shift: int) -> list[tuple[np.ndarray, list[str]]]:
    """Cut each cell near its first colon. Gives each side's distinct texts, after an index into them."""
    cells = cells.fillna("").reset_index(drop=True)
    width = len(cells[0])
    if (cells.str.len() == width).all():
        at = max(cells[0].find(":") + shift, 0) if ":" in cells[0] else width
        sides = [cells.str[:at], cells.str[at - width :] if at < width else cells.str[:0]]
    else:
        colons = cells.str.find(":")
        groups = list(cells.groupby((colons + shift).clip(0).where(colons >= 0, 1000)))
        sides = [pd.concat(group.str[:at] for at, group in groups).sort_index()]
        sides.append(pd.concat(group.str[at:] for at, group in groups).sort_index())
    return [(codes, texts.tolist()) for codes, texts in map(pd.factorize, sides)]


def _whole(text: str, most: int) -> float:
    return int(text) if text.isdecimal() and int(text) <= most else np.nan


def _fields(day: str) -> list[str]:
    """The numbers of a date as written. A month that is known to be one is marked: m3."""
    day = _WEEKDAY.sub("", re.sub(r"(?<![A-Z])T$", "", day.strip(" ,")).strip())  # but the T of OCT stays
    if period := _PERIOD.fullmatch(day):
        year, kind, number = period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)
        if kind.lower() != "w":
            return [year, f"m{3 * int(number) - 2 if kind.lower() == 'q' else number}"]
        with suppress(ValueError):
            return datetime.date.fromisocalendar(int(year), int(number), 1).isoformat().split("-")
    if re.fullmatch(r"\d{6}(\d\d)?", day):
        return [part for part in (day[:4], day[4:6], day[6:]) if part]
    words = ((word, MONTH.match(word)) for word in re.findall(r"[0-9]+|[^\W\d]+", day))
    return [f"m{month.lastindex}" if month else word for word, month in words if month or word.isdecimal()]


def _date(fields: list[str], order: str, counted: bool) -> datetime.date | None:
    named = [at for at, field in enumerate(fields) if field.startswith("m")]
    if len(fields) == 3:
        if len(fields[0]) == 4:
            order = "ymd"
        elif named:
            order = "dmy" if named == [1] else "mdy"
    elif len(fields) == 2:
        order = "my" if named == [0] or len(fields[1]) == 4 or (order == "mdy" and not named) else "ym"
    elif len(fields) == 1 and len(fields[0]) == 4:
        order = "y"
    else:
        return None
    parts = dict(zip(order, fields, strict=True))
    try:
        year = int(parts["y"])
        if len(parts["y"]) <= 2 and not (counted and order == "ym"):
            year += 2000 if year < 69 else 1900
        elif len(parts["y"]) == 3 and not counted:
            return None
        return datetime.date(year, int(parts.get("m", "1").lstrip("m")), int(parts.get("d", "1")))
    except (ValueError, OverflowError):
        return None


def _centuries(dates: np.ndarray, fields: list[list[str]]) -> np.ndarray:
    """Two-digit years turn the century at 69, which would tear a series that runs from 1960 to 1975."""
    years = dates.astype("M8[Y]").astype(np.int64) + 1970
    if 2068 not in years or 1969 not in years or any(len(part) == 4 for part in fields[0]):
        return dates
    unused = max(set(range(2000, 2069)) - set(years.tolist()), default=2000)
    months = dates.astype("M8[M]")
    return np.where(years > unused, (months - np.timedelta64(100, "Y")).astype("M8[D]") + (dates - months), dates)
