"""Numbers that stand for a gap. One is known by its kind: a run of nines, far outside the other values."""

import re

import numpy as np

_NINES = re.compile(r"9+(?=0*$)|999+")
_FILL = 1e20  # netCDF and rasters fill with 1e20, 9.97e36 or -3.4e38
_LIMITS = {32_767, 32_768, 65_535, 2**31 - 1, 2**31}  # of integers, with which loggers fill
_LEAST = 5  # other values, by which to judge what is far


def find_sentinel(values: np.ndarray) -> float | None:
    """Of a column whose known gaps are NaN."""
    ends = [float(end) for end in (np.fmin.reduce(values), np.fmax.reduce(values))]
    suspects = [end for end in ends if _nines(end) or abs(end) >= _FILL or abs(end) in _LIMITS]
    if not suspects:
        return None
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    # A file may use -999 and -99.9 together, and neither must hide the other.
    low, high = 0, len(levels)
    while low < high and (levels[low] in suspects or (levels[low] < 0 and _nines(levels[low]) > 1)):
        low += 1
    while low < high and (levels[high - 1] in suspects or _nines(levels[high - 1]) > 2):
        high -= 1
    if counts[low:high].sum() < _LEAST:
        return None
    cells = dict(zip((ends[0], ends[1]), (counts[0], counts[-1]), strict=True))
    others = levels[low:high]
    return next((end for end in suspects if _is_far(end, cells[end], counts.sum(), others)), None)


def _nines(value: float) -> int:
    """How many nines spell it: 3 for 999, 99.9 and -999.25, and 0 for 98, 90 or anything below 9."""
    # As 32 bits hold it, or else in full: the former rounds 9999.9999 up.
    short, full = (f"{abs(value):.{digits}e}".partition("e")[0].replace(".", "") for digits in (6, 11))
    found = _NINES.match(short) or _NINES.match(full)
    return len(found[0]) if found and abs(value) >= 9 and (len(found[0]) > 1 or abs(value) == 9) else 0


def _is_far(marker: float, count: int, total: int, others: np.ndarray) -> bool:
    """`others` are the other distinct values, in order. The more a number looks like data, the farther it must be."""
    low, high = others[0], others[-1]
    size, spread, nines = max(abs(low), abs(high)), high - low, _nines(marker)
    distance = max(low - marker, marker - high)
    if nines < 2 and abs(marker) >= _FILL:
        return abs(marker) > 1e9 * size
    if marker < 0 <= low:  # an amount that cannot be negative
        return nines > 1 or count > 1
    if nines == 1 or (marker > 0 and nines < 4 and 2 * count > total):  # a usual price
        return False
    if abs(marker) < 10:
        return abs(marker) > 3 * size and spread > 0
    if marker > 0 and nines == 2 and count == 1:
        return distance > 3 * spread and marker > 3 * size
    if nines > 2 and count > 1 and len(others) > 20:  # a measurement does not stop twice at one such number
        return distance > (spread / 5 if marker < 0 else spread / 2)
    return distance > spread / 2 and abs(marker) > 2 * size


def suspicious_minimum(values: np.ndarray) -> float | None:
    """A lowest value such as -200 or -1 that may mark a gap, but may as well be data."""
    low = float(values.min())
    if low >= 0 or low % 1 or not len(others := values[values > low]):
        return None
    if low <= -99 and others.min() > low / 2:
        return low
    repeated = len(values) - len(others) > 1
    return low if repeated and others.min() >= 0 and others.max() > -20 * low else None
