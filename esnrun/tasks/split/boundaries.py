"""Where training ends and the test lies in each sequence, from the sequences' numbers of rows alone."""

from typing import NamedTuple

import numpy as np

from esnrun.errors import SettingError

_ROUNDING = 1e-9


def is_fraction(amount: float) -> bool:
    """Whether a split size is a fraction of the rows and not a count. Only the type tells 1.0 from 1."""
    return isinstance(amount, float) and amount <= 1


def rows_of(amount: float, total: int) -> int:
    """Convert a count, or a fraction of the total, to a number of rows."""
    return int(amount * total + _ROUNDING) if is_fraction(amount) else int(amount)


class Boundaries(NamedTuple):
    """For each sequence, counted from its first row."""

    train_stop: np.ndarray  # where the rows to learn from end
    test_start: np.ndarray
    test_stop: np.ndarray


class SplitSizes(NamedTuple):
    """What a config asks for."""

    train: float
    test: float | None
    warmup: int  # test rows that come before those that count

    def tested(self, total: int, left: int) -> int:
        """How many test rows are asked for, where so many are left after training and warm-up."""
        if not self.test:
            return left
        if self.test >= 1 or self.train + self.test > 1 + _ROUNDING:
            return rows_of(self.test, total)
        return left if self.train + self.test > 1 - _ROUNDING else min(rows_of(self.test, total), left)


def in_order(counts: np.ndarray, amounts: SplitSizes) -> Boundaries:
    """The first rows of all train and the next test. A fraction takes whole sequences, where there are several."""
    total, ends = int(counts.sum()), np.cumsum(counts)
    train, inner = rows_of(amounts.train, total), ends[(ends > 0) & (ends < total)]
    if amounts.train < 1 and len(inner):
        train = int(inner[np.abs(inner - train).argmin()])
    taught = _first(train, counts)
    return Boundaries(taught, taught, taught + _first(_test_rows(amounts, total, train), counts - taught))


def by_file(counts: np.ndarray, own: np.ndarray, amounts: SplitSizes) -> Boundaries:
    """`own` counts the rows of each sequence whose targets lie in a training file."""
    available = int(own.sum())
    if amounts.train > max(available, 1):
        raise SettingError("task.train", f"asks for {amounts.train} of the {available} training rows. Lower it.")
    if available == counts.sum():
        raise SettingError("data.test_path", "is too short to hold an input and its target. Give a longer file.")
    taught = own if is_fraction(amounts.train) else _first(int(amounts.train), own)
    return Boundaries(taught, own, own + _first(_test_rows(amounts, int(counts.sum()), available), counts - own))


def at_ends(counts: np.ndarray, amounts: SplitSizes) -> Boundaries:
    """Each sequence is split by itself. One that is too short for that only trains."""
    taught, stops = counts.copy(), counts.copy()
    for at, count in enumerate(counts.tolist()):
        train = rows_of(amounts.train, count)
        if is_fraction(amounts.train) and amounts.test and not is_fraction(amounts.test):
            train = count - int(amounts.test) - amounts.warmup
        left = count - train - amounts.warmup
        if train > 0 and 0 < (test := amounts.tested(count, left)) <= left:
            taught[at], stops[at] = train, train + amounts.warmup + test
    if (taught == counts).all():
        problem = f"cannot split any sequence as task.train and task.test ask: the longest has {counts.max()} rows"
        raise SettingError("task.holdout", f"{problem}. They count the rows of each sequence, so lower them.")
    return Boundaries(taught, taught, stops)


def _first(rows: int, counts: np.ndarray) -> np.ndarray:
    """How many rows each sequence gives to the first so many of all."""
    return np.clip(rows - (np.cumsum(counts) - counts), 0, counts)


def _test_rows(amounts: SplitSizes, total: int, before: int) -> int:
    left = total - before - amounts.warmup
    if left < 1:
        after = f" after a warm-up of {amounts.warmup}" if amounts.warmup else ""
        problem = f"takes {before} of the {total} rows, which leaves none to test on{after}"
        raise SettingError("task.train", f"{problem}. Lower it.")
    if not 0 < (test := amounts.tested(total, left)) <= left:
        raise SettingError("task.test", f"asks for {test} rows, and {left} are left after training. Change it.")
    return amounts.warmup + test
