"""Dates that are spread over several columns (year, month, day and so on), with or without names for them."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from esnrun.data.reader.cells import month_in
from esnrun.data.reader.columns.kinds import is_numeric, is_whole, named_as_id
from esnrun.data.reader.table import FileTable, normalize_name
from esnrun.data.timestamps import Timestamps

PARTS = ("year", "quarter", "month", "day", "hour", "minute", "second")
_OTHER_NAMES = {
    "year": r"yr|yy|yyyy|jahr|años?|ano|ann[ée]e|anno|jaar",
    "quarter": r"q|qtr|quartal|trimestre",
    "month": r"mo|mon|mm|mn|mth|mnth|monat|mes|mês|mois|mese|maand|period",
    "day": r"dy|dd|da|doy|yday|jday|(day ?of ?(the )?year)|julian( day)?|tag|d[ií]a|jour|giorno|dag",
    "week": r"week|wk|ww|kw|woche|semana|semaine|week ?of ?year",
    "hour": r"hr|hh|stunde|hora|heure|ora|uur",
    "minute": r"min|mm|mn|mi",
    "second": r"sec|ss",
}
_NUMBERED = r"( ?(no|nr|num|number|index)\.?)?"  # as in day_no
_RANGES = {
    "year": (1600, 2100),
    "quarter": (1, 4),
    "month": (1, 12),
    "day": (1, 366),
    "week": (1, 53),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
# The ways to divide a year, each with the least value that its first part must reach before the year changes.
_DIVISIONS = {("month", "day", "hour", "minute"): 12, ("quarter",): 4, ("week",): 52, ("day", "hour", "minute"): 360}
_MONTH_INITIALS = "DJFMAMJJASONDJ"
_MAX_COLUMNS_EXAMINED = 8

Parts = dict[str, str]  # the column that holds each part of the date, from the year down


def calendar_parts(table: FileTable, names: Sequence[str]) -> Parts:
    """Return which of the named columns holds the year, month, day and so on. The result is empty without a year."""
    if table.has_header:
        return _parts_by_name(table, names)
    return _parts_by_content(table, names[:_MAX_COLUMNS_EXAMINED])


def _parts_by_name(table: FileTable, names: Sequence[str]) -> Parts:
    """Return the columns that hold each part of the date, judged by their names.

    An abbreviation such as `mm` or `min` may be a measurement, so it counts only while many rows still share a time.
    """
    by_normalized_name = {normalize_name(name): name for name in names}
    parts = {}
    if "column1" in names[:1]:  # tables of months often leave the years unnamed, and may call the annual mean "year"
        parts = _parts_by_content(table, ["column1"])
    for part in _OTHER_NAMES:
        if part in parts:
            continue
        if part in PARTS and part in by_normalized_name:
            parts[part] = by_normalized_name[part]
        elif part == "year" or _needs_finer_part(table, parts, part):
            name = _find_abbreviated_part(table, names, parts, part)
            if name:
                parts[part] = name
        if not parts:
            break
    if list(parts) == ["year"] and _repeat_fraction(table, parts) > 0.9:
        return _with_day_of_year(table, names, parts)
    return parts


def _needs_finer_part(table: FileTable, parts: Parts, part: str) -> bool:
    """Return whether to look for another part of the date: many rows still share a time, or it is `mm` beside `hh`.

    `parts` maps the parts found so far, such as "year", to their columns. `part` is the next, such as "month".
    """
    return _repeat_fraction(table, parts) > 0.3 or (part == "minute" and parts.get("hour") == "hh")


def _find_abbreviated_part(table: FileTable, names: Sequence[str], parts: Parts, part: str) -> str | None:
    """Return an unused column whose name abbreviates or translates a part of the date, and whose values fit it.

    `part` is the one sought, such as "month", and `parts` maps those found so far to their columns.
    """
    pattern = f"({part}|{_OTHER_NAMES[part]}){_NUMBERED}"
    candidates: Iterable[str] = (name for name in names if re.fullmatch(pattern, _bare_name(name)))
    if part == "month":  # Jan or M01 is a month under any name
        candidates = chain(candidates, (name for name in names if not is_numeric(table, name)))
    return next((name for name in candidates if name not in parts.values() and _fits_part(table, name, part)), None)


def _with_day_of_year(table: FileTable, names: Sequence[str], parts: Parts) -> Parts:
    """Return `parts`, which gives the year's column, with a "day" column added if one counts to 365 in each year.

    That column may be any of the first `names`. One that counts to 4 or 12 is not taken on such evidence, because it
    might be an id.
    """
    candidates = [name for name in names[:_MAX_COLUMNS_EXAMINED] if not named_as_id(name)]
    extended = _parts_by_content(table, [parts["year"], *candidates])
    if "day" in extended and "month" not in extended and table.leading_values(extended["day"]).max() >= 365:
        return extended
    return parts


def _bare_name(name: str) -> str:
    """Return a normalized column name without a leading `#` or a trailing remark in parentheses."""
    return normalize_name(name).split(" (")[0].lstrip("#")


def _parts_by_content(table: FileTable, names: Sequence[str]) -> Parts:
    """Return the columns that hold each part of the date, judged by their values alone.

    That is a column of years, and the columns that then give nearly every row a time of its own, in order.
    """
    years = (name for name in names if _fits_part(table, name, "year") and _is_in_order(table, {"year": name}))
    year = next(years, None)
    if year is None or len(table) < 4 or len(table.names) < 2:
        return {}
    year_changes = abs(np.diff(table.leading_values(year)))
    if np.mean(year_changes <= 1) < 0.8:
        return {}
    if _repeat_fraction(table, {"year": year}) < 0.1:
        return {"year": year}
    for division, least_maximum in _DIVISIONS.items():
        parts = {"year": year}
        for part in division:
            candidates = (name for name in names if name not in parts.values() and _fits_part(table, name, part))
            name = next((name for name in candidates if _is_in_order(table, parts | {part: name})), None)
            if not name:
                break
            parts[part] = name
            if year_changes.any() and table.leading_values(parts[division[0]]).max() < least_maximum:
                break
            if _repeat_fraction(table, parts) < 0.1:
                return parts
    return {}


def _fits_part(table: FileTable, name: str, part: str) -> bool:
    """Return whether a column could be a date's `part`, such as "month": whole numbers in range, or month names."""
    values = table.leading_values(name)
    if np.isnan(values).all():
        months = {month_of(str(cell)) for cell in table.sample(name)}
        return part in ("month", "quarter") and table.has_header and None not in months and len(months) > 3
    low, high = _RANGES[part]
    return is_whole(values) and low <= values.min() and values.max() <= high


def _time_directions(table: FileTable, parts: Parts) -> np.ndarray:
    """Return, for the table's first rows, 1 where the date advances to the next row, 0 if it repeats, -1 if it falls.

    `parts` maps "year", "month" and so on to the columns that hold them.
    """
    directions = np.zeros(max(len(table.leading_values(parts["year"])) - 1, 0))
    for name in parts.values():
        values = table.leading_values(name)
        if np.isnan(values).all():
            values = np.array([month_of(str(cell)) for cell in table.cells[name].iloc[: len(values)]], float)
        directions = np.where(directions == 0, np.sign(np.diff(values)), directions)
    return directions


def _repeat_fraction(table: FileTable, parts: Parts) -> float:
    """Return the fraction of rows whose date equals that of the row before.

    Only the columns in `parts` count, which maps "year", "month" and so on to the columns that hold them.
    """
    directions = _time_directions(table, parts)
    return float(np.mean(directions == 0)) if len(directions) else 0.0


def _is_in_order(table: FileTable, parts: Parts) -> bool:
    """Return whether the rows' dates run forwards or backwards, apart from an occasional new sequence.

    `parts` maps "year", "month" and so on to the columns that hold them.
    """
    directions = _time_directions(table, parts)
    if abs(directions.sum()) >= 0.8 * np.count_nonzero(directions):
        return True
    return len(parts) == 1 and bool(np.mean(directions == 0) > 0.5)


def month_of(cell: str) -> int | None:
    """Return the month (1 to 12) of a cell such as Jan or M01, the first of Q1, or the middle of DJF; else None."""
    if len(cell) == 3 and cell in _MONTH_INITIALS:
        return _MONTH_INITIALS.index(cell) + 1
    match = re.fullmatch(r"(q|qtr|m)\s?(\d\d?)", cell.strip(), re.IGNORECASE)
    if not match:
        return month_in(cell.strip())
    number = int(match[2])
    return number if match[1] in "mM" else 3 * number - 2


def timestamps_from_parts(parts: dict[str, np.ndarray]) -> Timestamps:
    """Combine arrays of years, months, days and so on into time stamps, with NaT where they make no date.

    A day without a month, or one that is often past the 31st, is a day of the year.
    """
    year = np.floor(parts["year"])
    if {0, 99} <= set(np.unique(year)) and np.nanmax(year) == 99:  # two-digit years that cross 2000
        year += np.where(year < 50, 2000, 1900)
    day = parts.get("day", np.ones(len(year)))
    week = parts.get("week", 1)
    month = parts.get("month")
    if month is None and "quarter" in parts:
        month = 3 * parts["quarter"] - 2
    months_counted = 1  # the months through which `day` counts
    if month is None or "week" in parts or np.mean(day > 31) > 0.1:
        month = np.ones(len(year))
        months_counted = 12
    time_of_day = parts.get("hour", 0) * 3600 + parts.get("minute", 0) * 60 + parts.get("second", 0)
    is_valid = (year >= 1) & (year < 10_000) & np.isin(month, range(1, 13)) & (day >= 1) & (day < 367)
    is_valid &= (abs(time_of_day) < 1e9) & (week >= 0) & (week <= 53)

    first_month = np.where(is_valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    start = first_month.astype("M8[D]")
    end = (first_month + np.timedelta64(months_counted, "M")).astype("M8[D]")
    is_valid &= day < (end - start).astype(int) + 1
    if "week" in parts:  # ISO 8601: the first week holds the 4th of January
        start = np.busday_offset(start + np.timedelta64(3, "D"), 0, "backward", weekmask="Mon")
    seconds = np.where(is_valid, 86_400 * (day - 1 + 7 * (week - 1)) + time_of_day, np.nan)
    precision = "D" if "day" in parts or "week" in parts else "M"
    return Timestamps(start + (1e6 * seconds).round().astype("m8[us]"), precision=precision)
