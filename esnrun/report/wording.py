"""Numbers and lists as they stand in a sentence."""

import math
from collections.abc import Iterable

from esnrun.report.formats import shown


def format_rounded(value: float, digits: int = 3) -> str:
    """To a few digits, but never onto 1, whose side may be the whole point."""
    short = float(f"{value:.{digits}g}")
    return shown(float(value) if short == 1 and abs(value - 1) < 1e-3 else short)


def join_with_and(items: Iterable[str], most: int = 4) -> str:
    names = list(items)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def format_interval(low: float, high: float) -> str:
    """Empty where there is none, or it has no width."""
    if not low < high:
        return ""
    digits = 4 if format_rounded(low) == format_rounded(high) else 3
    return f"{format_rounded(low, digits)} to {format_rounded(high, digits)}"


def format_p(p: float) -> str:
    if p < 1e-12:
        return "p < 1e-12"
    return f"p = {format_rounded(p, 3 if math.isclose(p, 0.05, abs_tol=5e-4) else 2)}"
