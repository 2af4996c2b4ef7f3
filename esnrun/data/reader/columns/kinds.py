"""What kind of column it is, judged from its name and a sample of its cells."""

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
    """Whether most of a column is numbers. The rest is reported if the column is used."""
    sample = table.sample(name)
    if sample.dtype.kind in "iufM":
        return sample.dtype.kind != "M" and len(sample) > 0
    cells = [cell for cell in map(str, sample) if cell.strip() not in GAP_WORDS and not is_punctuation(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def holds_dates(table: FileTable, name: str) -> bool:
    if table.cells[name].dtype.kind == "M" or _mostly(table.sample(name), is_date):
        return True
    # Months such as 01.2024 pass for numbers.
    sample = pd.to_numeric(table.sample(name), errors="coerce").to_numpy(float)
    if not (len(sample) and ((sample > 1) & (sample < 13)).all() and (abs(sample % 1 - 0.2) < 0.011).all()):
        return False
    return bool(re.fullmatch(r"\d\d?\.\d{4}", table.text(name)[0]))


def holds_clocks(table: FileTable, name: str) -> bool:
    return _mostly(table.sample(name), is_clock)


def _mostly(sample: pd.Series, test: Callable[[str], bool]) -> bool:
    return sample.dtype.kind == "O" and 2 * sum(test(str(cell)) for cell in sample[:60]) > len(sample[:60])


def named_as_row_number(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(normalize_name(name)))


def named_as_id(name: str) -> bool:
    return bool(_ID.fullmatch(normalize_name(name)))


def is_whole(values: np.ndarray) -> bool:
    """Whole numbers throughout, with no gap."""
    return bool((values % 1 == 0).all())


def is_counter(values: np.ndarray, tolerance: float = 1e-3) -> bool:
    """Whether they advance by one amount nearly always, as a row number or a time does."""
    spans = np.diff(values)
    if len(spans) < 2:
        return False
    usual = np.sort(spans)[len(spans) // 2]
    return bool(usual != 0 and np.mean(abs(spans - usual) <= tolerance * abs(usual)) >= 0.8)


def is_decimal_year(values: np.ndarray) -> bool:
    """Such as 2000.042, 2000.125: rounding makes their steps uneven."""
    return bool(((values > 1600) & (values < 2200)).all()) and is_counter(values, 0.5) and not is_whole(values)


def is_bookkeeping(values: np.ndarray) -> bool:
    """A constant, a counter, or a part of a calendar, which stands still, goes up by one amount, and starts again."""
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    changes = changes[changes != 0]
    if not len(changes) or is_counter(values, 0.02) or is_decimal_year(values):
        return True
    return is_whole(values) and np.unique(changes, return_counts=True)[1].max() >= 0.7 * len(changes)
