"""A time that is spread over columns: year, month, day and so on, with or without their names."""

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
# How a year is divided, each with the least that its first part reaches before the year turns.
_DIVISIONS = {("month", "day", "hour", "minute"): 12, ("quarter",): 4, ("week",): 52, ("day", "hour", "minute"): 360}

Parts = dict[str, str]  # a column for each part, from the year down


def calendar_parts(table: FileTable, names: Sequence[str]) -> Parts:
    """Those of these columns that make a date. Empty without a year."""
    return _by_name(table, names) if table.has_header else _by_content(table, names[:8])


def _by_name(table: FileTable, names: Sequence[str]) -> Parts:
    """A short name such as `mm` or `min` may be a measurement: it counts only while rows still share a time."""
    folded = {normalize_name(name): name for name in names}
    # Tables of months often leave the years unnamed, and may call the annual mean "year".
    parts = _by_content(table, ["column1"]) if "column1" in names[:1] else {}
    for part, pattern in _OTHER_NAMES.items():
        if part in parts:
            continue
        if part in PARTS and part in folded:
            parts[part] = folded[part]
        elif part == "year" or (parts and _stands_still(table, parts) > 0.3) or _follows_hh(part, parts):
            others: Iterable[str] = (
                name for name in names if re.fullmatch(f"({part}|{pattern}){_NUMBERED}", _stem(name))
            )
            if part == "month":  # Jan or M01 is a month under any name
                others = chain(others, (name for name in names if not is_numeric(table, name)))
            if name := next((n for n in others if n not in parts.values() and _fits(table, n, part)), None):
                parts[part] = name
        if not parts:
            break
    if list(parts) == ["year"] and _stands_still(table, parts) > 0.9:
        # Counting to 365 in each year identifies a day under any name. Counting to 4 or 12 might be an id.
        found = _by_content(table, [parts["year"], *(name for name in names[:8] if not named_as_id(name))])
        if "day" in found and "month" not in found and table.leading_values(found["day"]).max() >= 365:
            return found
    return parts


def _follows_hh(part: str, parts: Parts) -> bool:
    """Beside `hh`, `mm` is the minute even in hourly data."""
    return part == "minute" and parts.get("hour") == "hh"


def _stem(name: str) -> str:
    return normalize_name(name).split(" (")[0].lstrip("#")


def _by_content(table: FileTable, names: Sequence[str]) -> Parts:
    """The year, and the columns that then put the rows in order, each at a time of its own."""
    year = next((name for name in names if _fits(table, name, "year") and _in_order(table, {"year": name})), None)
    if year is None or len(table) < 4 or len(table.names) < 2:
        return {}
    spans = abs(np.diff(table.leading_values(year)))
    if np.mean(spans <= 1) < 0.8:
        return {}
    if _stands_still(table, {"year": year}) < 0.1:
        return {"year": year}
    for division, least in _DIVISIONS.items():
        parts = {"year": year}
        for part in division:
            free = (name for name in names if name not in parts.values() and _fits(table, name, part))
            if not (name := next((name for name in free if _in_order(table, parts | {part: name})), None)):
                break
            parts[part] = name
            if spans.any() and table.leading_values(parts[division[0]]).max() < least:
                break
            if _stands_still(table, parts) < 0.1:
                return parts
    return {}


def _fits(table: FileTable, name: str, part: str) -> bool:
    values, (low, high) = table.leading_values(name), _RANGES[part]
    if np.isnan(values).all():
        months = {month_of(str(cell)) for cell in table.sample(name)}
        return part in ("month", "quarter") and table.has_header and None not in months and len(months) > 3
    return is_whole(values) and low <= values.min() and values.max() <= high


def _changes(table: FileTable, parts: Parts) -> np.ndarray:
    """From each row to the next: 1 where the time goes on, 0 where it stands still, -1 where it goes back."""
    changes = np.zeros(max(len(table.leading_values(parts["year"])) - 1, 0))
    for name in parts.values():
        values = table.leading_values(name)
        if np.isnan(values).all():
            values = np.array([month_of(str(cell)) for cell in table.cells[name].iloc[: len(values)]], float)
        changes = np.where(changes == 0, np.sign(np.diff(values)), changes)
    return changes


def _stands_still(table: FileTable, parts: Parts) -> float:
    changes = _changes(table, parts)
    return float(np.mean(changes == 0)) if len(changes) else 0.0


def _in_order(table: FileTable, parts: Parts) -> bool:
    """Forwards or backwards, apart from the start of another sequence now and then."""
    changes = _changes(table, parts)
    return abs(changes.sum()) >= 0.8 * np.count_nonzero(changes) or (len(parts) == 1 and np.mean(changes == 0) > 0.5)


def month_of(cell: str) -> int | None:
    """Of Jan, M01, Q1, or the middle of DJF."""
    if len(cell) == 3 and cell in (initials := "DJFMAMJJASONDJ"):
        return initials.index(cell) + 1
    if found := re.fullmatch(r"(q|qtr|m)\s?(\d\d?)", cell.strip(), re.IGNORECASE):
        return int(found[2]) if found[1] in "mM" else 3 * int(found[2]) - 2
    return month_in(cell.strip())


def timestamps_from_parts(parts: dict[str, np.ndarray]) -> Timestamps:
    """NaT where they make no date. A day without a month, or past the 31st, is a day of the year."""
    year = np.floor(parts["year"])
    if {0, 99} <= set(np.unique(year)) and np.nanmax(year) == 99:
        year += np.where(year < 50, 2000, 1900)
    day = parts.get("day", np.ones(len(year)))
    month = parts.get("month", 3 * parts["quarter"] - 2 if "quarter" in parts else None)
    if "week" in parts or np.mean(day > 31) > 0.1:
        month = None
    span = 12 if month is None else 1
    month = np.ones(len(year)) if month is None else month
    clock = sum(parts.get(part, 0) * seconds for part, seconds in (("hour", 3600), ("minute", 60), ("second", 1)))
    week = parts.get("week", 1)
    sound = (year >= 1) & (year < 10_000) & np.isin(month, range(1, 13)) & (day >= 1) & (day < 367)
    sound &= (abs(clock) < 1e9) & (week >= 0) & (week <= 53)

    first = np.where(sound, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    start = first.astype("M8[D]")
    sound &= day < ((first + np.timedelta64(span, "M")).astype("M8[D]") - start).astype(int) + 1
    if "week" in parts:  # ISO 8601: the first week holds the 4th of January
        start = np.busday_offset(start + np.timedelta64(3, "D"), 0, "backward", weekmask="Mon")
    seconds = np.where(sound, 86_400 * (day - 1 + 7 * (week - 1)) + clock, np.nan)
    precision = "D" if "day" in parts or "week" in parts else "M"
    return Timestamps(start + (1e6 * seconds).round().astype("m8[us]"), precision=precision)
