"""Detecting sentinels: numbers such as -999 that stand for a missing value."""

import re

import numpy as np

_NINES = re.compile(r"9+(?=0*$)|999+")
_SMALLEST_FILL_VALUE = 1e20  # netCDF and rasters fill with 1e20, 9.97e36 or -3.4e38
_INTEGER_LIMITS = {32_767, 32_768, 65_535, 2**31 - 1, 2**31}  # loggers fill with these
_MIN_OTHER_VALUES = 5  # with fewer, nothing can be called an outlier


def find_sentinel(values: np.ndarray) -> float | None:
    """Return a column's minimum or maximum if it seems to stand for a missing value, and otherwise None.

    It must be a run of nines, a huge fill value or an integer type's limit, and lie far from the other values.
    """
    minimum = float(np.fmin.reduce(values))
    maximum = float(np.fmax.reduce(values))
    suspects = [extreme for extreme in (minimum, maximum) if _is_typical_sentinel(extreme)]
    if not suspects:
        return None
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)

    # A file may use -999 and -99.9 together, and neither must hide the other.
    low = 0
    high = len(distinct)
    while low < high and (distinct[low] in suspects or (distinct[low] < 0 and _count_nines(distinct[low]) > 1)):
        low += 1
    while low < high and (distinct[high - 1] in suspects or _count_nines(distinct[high - 1]) > 2):
        high -= 1
    if counts[low:high].sum() < _MIN_OTHER_VALUES:
        return None
    for suspect in suspects:
        count = counts[-1] if suspect == maximum else counts[0]
        if _is_outlier(suspect, count, counts.sum(), distinct[low:high]):
            return suspect
    return None


def _is_typical_sentinel(value: float) -> bool:
    """Return whether a number is a usual code for a missing value: all nines, huge, or an integer type's limit."""
    return _count_nines(value) > 0 or abs(value) >= _SMALLEST_FILL_VALUE or abs(value) in _INTEGER_LIMITS


def _count_nines(value: float) -> int:
    """Return the length of the run of nines that spells a number: 3 for 999, 99.9 or -999.25; 0 for 98, 90 or 0.9."""
    if not abs(value) >= 9:
        return 0
    # Try the precision of 32 bits first, and then more, since the former rounds 9999.9999 up.
    for decimals in (6, 11):
        digits = f"{abs(value):.{decimals}e}".partition("e")[0].replace(".", "")
        if match := _NINES.match(digits):
            nines = len(match[0])
            return nines if nines > 1 or abs(value) == 9 else 0
    return 0


def _is_outlier(suspect: float, count: int, total: int, others: np.ndarray) -> bool:
    """Return whether a suspected missing-value code, in `count` of `total` cells, is too far out to be data.

    `others` are the other distinct values, sorted. The more the number looks like data, the farther it must be.
    """
    low = others[0]
    high = others[-1]
    magnitude = max(abs(low), abs(high))
    spread = high - low
    distance = max(low - suspect, suspect - high)
    nines = _count_nines(suspect)
    if nines < 2 and abs(suspect) >= _SMALLEST_FILL_VALUE:
        return abs(suspect) > 1e9 * magnitude
    if suspect < 0 <= low:  # a quantity that cannot be negative
        return nines > 1 or count > 1
    if nines == 1 or (suspect > 0 and nines < 4 and 2 * count > total):  # a usual price
        return False
    if abs(suspect) < 10:
        return abs(suspect) > 3 * magnitude and spread > 0
    if suspect > 0 and nines == 2 and count == 1:
        return distance > 3 * spread and suspect > 3 * magnitude
    if nines > 2 and count > 1 and len(others) > 20:  # a measurement does not hit one such number twice
        return distance > (spread / 5 if suspect < 0 else spread / 2)
    return distance > spread / 2 and abs(suspect) > 2 * magnitude


def suspicious_minimum(values: np.ndarray) -> float | None:
    """Return a column's minimum if it is an isolated negative integer, such as -200 or -1, that might mark a gap.

    Such a value may as well be data, so it earns a remark rather than an error.
    """
    minimum = float(values.min())
    if minimum >= 0 or minimum % 1:
        return None
    others = values[values > minimum]
    if not len(others):
        return None
    if minimum <= -99 and others.min() > minimum / 2:
        return minimum
    is_repeated = len(values) - len(others) > 1
    if is_repeated and others.min() >= 0 and others.max() > -20 * minimum:
        return minimum
    return None
