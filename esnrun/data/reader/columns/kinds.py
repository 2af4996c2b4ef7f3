"""Heuristics that classify a column by its name and a sample of its cells."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from esnrun.data.reader.cells import GAP_WORDS, is_clock, is_date, is_number, is_punctuation
from esnrun.data.reader.table import FileTable, normalize_name

_ROW_NUMBER = re.compile(r"#|no\.?|nr\.?|id|idx|index|row|row ?(no|id|names?|number)|obs|unnamed: \d+")
_ID = re.compile(
    r"(.*[ .])?(id|name|code|key|nbr)|(series|sequence|station|site|store|shop|item|sku|product|dept|sensor|device"
    r"|meter|ticker|symbol|country|entity|region|city|subject|patient|trial|run)(id| no| number)?"
)


def is_numeric(table: FileTable, name: str) -> bool:
    """Return whether most of a column's sampled cells, apart from gaps, are numbers."""
    sample = table.sample(name)
    if sample.dtype.kind == "M":
        return False
    if sample.dtype.kind in "iuf":
        return len(sample) > 0
    cells = [cell for cell in map(str, sample) if cell.strip() not in GAP_WORDS and not is_punctuation(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def holds_dates(table: FileTable, name: str) -> bool:
    """Return whether a column has a datetime type, mostly looks like dates, or holds months such as 01.2024."""
    if table.cells[name].dtype.kind == "M" or _most_cells_pass(table.sample(name), is_date):
        return True
    # The parser takes 01.2024 for a number from 1 to 12 with a fraction near 0.2.
    sample = pd.to_numeric(table.sample(name), errors="coerce").to_numpy(float)
    if not len(sample) or not ((sample > 1) & (sample < 13)).all():
        return False
    if not (abs(sample % 1 - 0.2) < 0.011).all():
        return False
    return bool(re.fullmatch(r"\d\d?\.\d{4}", table.text(name)[0]))


def holds_clocks(table: FileTable, name: str) -> bool:
    """Return whether most of a column's sampled cells are times of day, such as 14:30."""
    return _most_cells_pass(table.sample(name), is_clock)


def _most_cells_pass(sample: pd.Series, test: Callable[[str], bool]) -> bool:
    """Return whether a column's sample is text, and more than half of its first 60 cells pass the test."""
    if sample.dtype.kind != "O":
        return False
    cells = sample[:60]
    return 2 * sum(test(str(cell)) for cell in cells) > len(cells)


def named_as_row_number(name: str) -> bool:
    """Return whether a column name is typical of row numbers, such as `#`, `index` or `Unnamed: 0`."""
    return bool(_ROW_NUMBER.fullmatch(normalize_name(name)))


def named_as_id(name: str) -> bool:
    """Return whether a column name is typical of sequence ids, such as `unique_id`, `station` or `store`."""
    return bool(_ID.fullmatch(normalize_name(name)))


def is_whole(values: np.ndarray) -> bool:
    """Return whether all the values are whole numbers, and none is NaN."""
    return bool((values % 1 == 0).all())


def is_counter(values: np.ndarray, tolerance: float = 1e-3) -> bool:
    """Return whether values advance like a row number: 80% of their differences are the median, which is not zero.

    `tolerance` is relative to that median.
    """
    differences = np.diff(values)
    if len(differences) < 2:
        return False
    median = np.sort(differences)[len(differences) // 2]
    return bool(median != 0 and np.mean(abs(differences - median) <= tolerance * abs(median)) >= 0.8)


def is_decimal_year(values: np.ndarray) -> bool:
    """Return whether values are fractional years such as 2000.042, 2000.125, whose steps rounding makes uneven."""
    are_years = bool(((values > 1600) & (values < 2200)).all())
    return are_years and is_counter(values, tolerance=0.5) and not is_whole(values)


def is_bookkeeping(values: np.ndarray) -> bool:
    """Return whether values are a constant, a counter or part of a date, rather than a measurement.

    A part of a date is recognised as whole numbers for which 70% of the changes are the same amount.
    """
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    changes = changes[changes != 0]
    if not len(changes) or is_counter(values, tolerance=0.02) or is_decimal_year(values):
        return True
    if not is_whole(values):
        return False
    _, counts = np.unique(changes, return_counts=True)
    return counts.max() >= 0.7 * len(changes)
