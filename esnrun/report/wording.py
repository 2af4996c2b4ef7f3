"""Numbers, intervals and p-values, formatted for use in a sentence."""

import math

from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL
from esnrun.report.tables.formats import format_cell


def format_rounded(value: float, digits: int = 3) -> str:
    """Format a number to `digits` significant digits, or to more if it is within 0.001 of 1.

    Whether a spectral radius is above or below 1 matters, so rounding must not hide it.
    """
    rounded = float(f"{value:.{digits}g}")
    if rounded == 1 and abs(value - 1) < 1e-3:
        return format_cell(float(value))
    return format_cell(rounded)


def format_interval(low: float, high: float) -> str:
    """Format an interval as "low to high". Return "" if an end is NaN or the interval has no width."""
    if not low < high:
        return ""
    digits = 4 if format_rounded(low) == format_rounded(high) else 3
    return f"{format_rounded(low, digits)} to {format_rounded(high, digits)}"


def format_p(p: float) -> str:
    """Format a p-value as "p = 0.012", with a third digit where two would round it to 0.05."""
    if p < 1e-12:
        return "p < 1e-12"
    digits = 3 if math.isclose(p, SIGNIFICANCE_LEVEL, abs_tol=5e-4) else 2
    return f"p = {format_rounded(p, digits)}"
