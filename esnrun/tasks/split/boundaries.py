"""Where training ends and the test lies in each sequence, computed from the sequences' numbers of rows alone."""

from typing import NamedTuple

import numpy as np

from esnrun.errors import SettingError

_ROUNDING = 1e-9  # so that 0.29 of 100 rows is 29, although 0.29 * 100 is just below it


def is_fraction(size: float) -> bool:
    """Return whether a split size is a fraction of the rows and not a count: 1.0 is a fraction, and 1 a count."""
    return isinstance(size, float) and size <= 1


def size_in_rows(size: float, total: int) -> int:
    """Convert a split size, which is a count or a fraction of `total`, to a number of rows."""
    if is_fraction(size):
        return int(size * total + _ROUNDING)
    return int(size)


class Boundaries(NamedTuple):
    """The end of training and the span of the test in each sequence, counted from that sequence's first row."""

    train_stop: np.ndarray
    test_start: np.ndarray
    test_stop: np.ndarray


class SplitSizes(NamedTuple):
    """The sizes of training and test that a config asks for, each a count or a fraction."""

    train: float
    test: float | None
    """None takes all the rows that training leaves."""
    warmup: int
    """The number of unscored rows at the start of the test."""

    def requested_test_rows(self, total: int, remaining: int) -> int:
        """Return the number of test rows asked for, when `remaining` of `total` are left after training and warm-up.

        Fractions that add up to at most 1 always fit. Any other request may exceed `remaining`.
        """
        if not self.test:
            return remaining
        requested = size_in_rows(self.test, total)
        if self.test >= 1 or self.train + self.test > 1 + _ROUNDING:
            return requested
        if self.train + self.test > 1 - _ROUNDING:
            return remaining
        return min(requested, remaining)


def boundaries_in_order(counts: np.ndarray, sizes: SplitSizes) -> Boundaries:
    """Return where each sequence's training and test rows lie if, laid end to end, the first train and the next test.

    `counts` holds each sequence's number of rows. With several sequences, a fraction is rounded to whole ones.
    """
    total = int(counts.sum())
    train_rows = size_in_rows(sizes.train, total)
    ends = np.cumsum(counts)
    inner_ends = ends[(ends > 0) & (ends < total)]
    if sizes.train < 1 and len(inner_ends):
        train_rows = int(inner_ends[np.abs(inner_ends - train_rows).argmin()])
    train_stop = _take_first_rows(train_rows, counts)
    test_counts = _take_first_rows(_count_test_rows(sizes, total, train_rows), counts - train_stop)
    return Boundaries(train_stop, train_stop, train_stop + test_counts)


def boundaries_by_file(counts: np.ndarray, training_file_counts: np.ndarray, sizes: SplitSizes) -> Boundaries:
    """Train on the rows of the training file and test on those of the test file.

    For each sequence, `counts` holds all its rows, and `training_file_counts` those with a target in the training file.
    """
    total = int(counts.sum())
    available = int(training_file_counts.sum())
    if sizes.train > max(available, 1):
        raise SettingError("task.train", f"asks for {sizes.train} of the {available} training rows. Lower it.")
    if available == total:
        raise SettingError("data.test_path", "is too short to hold an input and its target. Give a longer file.")
    train_stop = training_file_counts
    if not is_fraction(sizes.train):
        train_stop = _take_first_rows(int(sizes.train), training_file_counts)
    test_counts = _take_first_rows(_count_test_rows(sizes, total, available), counts - training_file_counts)
    return Boundaries(train_stop, training_file_counts, training_file_counts + test_counts)


def boundaries_at_ends(counts: np.ndarray, sizes: SplitSizes) -> Boundaries:
    """Return where each sequence's training and test rows lie if each trains on its start and tests on what follows.

    `counts` holds each sequence's number of rows. One that is too short for a test is only trained on. Raise a
    SettingError if all are.
    """
    train_stop = counts.copy()
    test_stop = counts.copy()
    for sequence, count in enumerate(counts.tolist()):
        train_rows = size_in_rows(sizes.train, count)
        if is_fraction(sizes.train) and sizes.test and not is_fraction(sizes.test):
            train_rows = count - int(sizes.test) - sizes.warmup  # a count in `test` alone takes the last rows
        remaining = count - train_rows - sizes.warmup
        test_rows = sizes.requested_test_rows(count, remaining)
        if train_rows > 0 and 0 < test_rows <= remaining:
            train_stop[sequence] = train_rows
            test_stop[sequence] = train_rows + sizes.warmup + test_rows
    if (train_stop == counts).all():
        cause = f"cannot split any sequence as task.train and task.test ask: the longest has {counts.max()} rows"
        raise SettingError("task.holdout", f"{cause}. They count the rows of each sequence, so lower them.")
    return Boundaries(train_stop, train_stop, test_stop)


def _take_first_rows(rows: int, counts: np.ndarray) -> np.ndarray:
    """Take `rows` rows from sequences with these row counts, in order, and return how many each sequence gives."""
    rows_before = np.cumsum(counts) - counts
    return np.clip(rows - rows_before, 0, counts)


def _count_test_rows(sizes: SplitSizes, total: int, train_rows: int) -> int:
    """Return the length of the test including its warm-up, or raise a SettingError if training leaves too few rows."""
    remaining = total - train_rows - sizes.warmup
    if remaining < 1:
        cause = f"takes {train_rows} of the {total} rows, which leaves none to test on"
        if sizes.warmup:
            cause += f" after a warm-up of {sizes.warmup}"
        raise SettingError("task.train", f"{cause}. Lower it.")
    test_rows = sizes.requested_test_rows(total, remaining)
    if not 0 < test_rows <= remaining:
        cause = f"asks for {test_rows} rows, and {remaining} are left after training"
        raise SettingError("task.test", f"{cause}. Change it.")
    return sizes.warmup + test_rows
