"""Guessing which task a data file is for, so that `esnrun init` can propose it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import ReadResult, find_label, read
from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.tasks import TASKS

# Numbers count as classes only if there are few of them, and each has some sequences on average.
_MAX_NUMERIC_CLASSES = 20
_MIN_SEQUENCES_PER_NUMERIC_CLASS = 3
_MIN_EXAMPLES_PER_CLASS = 2  # on average, for a column that is already known to hold labels
_PERFECT_CORRELATION = 1 - 1e-6
_MIN_TREND_STEPS = 10


class TaskGuess(NamedTuple):
    """A task kind, and a data file as it was read for that kind."""

    kind: str
    reading: ReadResult
    has_trend: bool
    leaking_inputs: tuple[str, ...] = ()
    """The default inputs that only restate the target, and so should be left out."""


def guess_task(
    file: Path, options: ReadOptions, columns: Sequence[str], known: Sequence[str], kind: str | None
) -> TaskGuess:
    """Read a data file for the task `kind`, or if that is None for the kind that its target suggests.

    `columns` are the target columns, if the user named any, and `known` the inputs whose future is known.
    A target of text is a class. A target that is constant within each sequence is one value for the whole sequence.
    """
    read_as = partial(_read_for_task, file, options, columns, known)
    if kind:
        return read_as(kind)
    if not columns and file.is_file() and find_label(file, options):  # a pipe can be read only once
        guess = _guess_for_label_column(read_as)
        if guess:
            return guess
    try:
        guess = read_as("predict")
    except SettingError as error:
        if error.key == "data.target" and len(columns) == 1:
            guess = _guess_for_text_target(read_as)
            if guess:
                return guess
        raise
    series = guess.reading.series
    if columns and _is_constant_per_sequence(series):
        return read_as("classify" if len(columns) == 1 and _looks_like_class_codes(series) else "regress")
    return guess


def _read_for_task(
    file: Path, options: ReadOptions, columns: Sequence[str], known: Sequence[str], kind: str
) -> TaskGuess:
    """Read a data file as the task `kind` would, and look for a trend and for inputs that leak the target.

    `columns` are the target columns, if the user named any, and `known` the inputs whose future is known.
    """
    task = TASKS[kind]
    target_kind = task.model_construct().target_kind
    every = task.traits.closed_loop  # a free run needs all the variables of a coupled system
    reading = read(
        [file], options, columns or None, known=known, target_kind=target_kind, open_ended=bool(known), every=every
    )
    has_trend = task.traits.numeric_series and _has_trend(reading.series)
    leaking = _leaking_inputs(reading.series) if target_kind.is_annotation else ()
    return TaskGuess(kind, reading, has_trend, leaking)


def _guess_for_label_column(read_as: Callable[[str], TaskGuess]) -> TaskGuess | None:
    """Guess the task of a file with a label for each sequence: `classify` if labels repeat, or else `regress`.

    `read_as(kind)` reads the file for a task kind. Return None if the labels neither repeat nor are numbers.
    """
    guess = read_as("classify")
    series = guess.reading.series
    if _MIN_EXAMPLES_PER_CLASS * len(series.classes) <= len(series.starts):
        return guess
    with suppress(SettingError):
        return read_as("regress")
    return None


def _guess_for_text_target(read_as: Callable[[str], TaskGuess]) -> TaskGuess | None:
    """Guess the task for a target of text: `classify` if it is constant in each sequence, or else `label`.

    `read_as(kind)` reads the file for a task kind. Return None if the values repeat too rarely to be classes.
    """
    with suppress(SettingError):
        guess = read_as("label")
        series = guess.reading.series
        if _MIN_EXAMPLES_PER_CLASS * len(series.classes) <= len(series):
            return read_as("classify") if _is_constant_per_sequence(series) else guess
    return None


def _is_constant_per_sequence(series: Series) -> bool:
    """Return whether there are several sequences, and the targets never change within any of them."""
    values = series.select(series.targets)
    first_values = np.repeat(values[series.starts], series.stops - series.starts, axis=0)
    return len(series.starts) > 1 and bool((values == first_values).all())


def _looks_like_class_codes(series: Series) -> bool:
    """Return whether the sequences' numeric targets are a few whole numbers, each of which recurs."""
    values = np.unique(series.select(series.targets)[series.starts])
    max_classes = min(_MAX_NUMERIC_CLASSES, len(series.starts) / _MIN_SEQUENCES_PER_NUMERIC_CLASS)
    return len(values) <= max_classes and bool((values % 1 == 0).all())


def _leaking_inputs(series: Series) -> tuple[str, ...]:
    """Return the inputs that are a target under another name, or none if that would leave no input."""
    names = tuple(name for name in series.inputs if any(_restates(series, name, target) for target in series.targets))
    return names if len(names) < len(series.inputs) else ()


def _restates(series: Series, name: str, target: str) -> bool:
    """Return whether the column `name` is the target in another form: a code for each class, or other units."""
    pairs = series.select((name, target))
    if not np.ptp(pairs, axis=0).all():
        return False
    if not series.classes:
        return bool(abs(np.corrcoef(pairs.T)[0, 1]) > _PERFECT_CORRELATION)
    codes = len(np.unique(pairs[:, 0]))
    classes = len(np.unique(pairs[:, 1]))
    return codes == classes == len(np.unique(pairs, axis=0))


def _has_trend(series: Series) -> bool:
    """Return whether the targets of most sequences leave the range in which they began."""
    sequences = np.split(series.select(series.targets), series.starts[1:])
    trending = [_leaves_early_range(values) for values in sequences if len(values) >= _MIN_TREND_STEPS]
    return 2 * sum(trending) > len(trending)


def _leaves_early_range(values: np.ndarray) -> bool:
    """Return whether most values from 60% to 80% of a sequence lie outside the range of its first 40%.

    The last 20% is not looked at, because it will be the test.
    """
    steps = len(values)
    early = values[: steps * 4 // 10]
    late = values[steps * 6 // 10 : steps * 8 // 10]
    outside = (late > early.max(axis=0)) | (late < early.min(axis=0))
    return bool(outside.mean() > 0.5)
