"""Which task a file is most likely for, so that `esnrun init` can propose it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import ReadResult, find_label, read
from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.tasks import TASKS

_FEW_CLASSES = 20


class Guess(NamedTuple):
    kind: str
    reading: ReadResult
    trend: bool
    leaks: tuple[str, ...] = ()
    """The default inputs that only restate the target, and so should be left out."""


def guess(file: Path, hints: ReadOptions, columns: Sequence[str], known: Sequence[str], kind: str | None) -> Guess:
    """Text is a class. A target that never changes within a sequence is that sequence's answer."""

    def read_as(kind: str) -> Guess:
        aim = TASKS[kind].model_construct().target_kind
        every = TASKS[kind].traits.closed_loop  # a free run needs all the variables of a coupled system
        reading = read([file], hints, columns or None, known=known, aim=aim, open_ended=bool(known), every=every)
        trend = TASKS[kind].traits.numeric_series and _has_trend(reading.series)
        return Guess(kind, reading, trend, _leaks(reading.series) if aim.labelled else ())

    if kind:
        return read_as(kind)
    if not columns and file.is_file() and find_label(file, hints):  # a pipe can be read only once
        found = read_as("classify")
        series = found.reading.series
        if 2 * len(series.classes) <= len(series.starts):
            return found
        with suppress(SettingError):
            return read_as("regress")
    try:
        found = read_as("predict")
    except SettingError as error:
        if error.key != "data.target" or len(columns) != 1:
            raise
        with suppress(SettingError):
            found = read_as("label")
            series = found.reading.series
            if 2 * len(series.classes) <= len(series):
                return read_as("classify") if _is_per_sequence(series) else found
        raise
    series = found.reading.series
    if not (columns and _is_per_sequence(series)):
        return found
    answers = np.unique(series.select(series.targets)[series.starts])
    few = len(answers) <= min(_FEW_CLASSES, len(series.starts) / 3)
    return read_as("classify" if len(columns) == 1 and few and (answers % 1 == 0).all() else "regress")


def _is_per_sequence(series: Series) -> bool:
    values = series.select(series.targets)
    firsts = np.repeat(values[series.starts], series.stops - series.starts, axis=0)
    return len(series.starts) > 1 and bool((values == firsts).all())


def _leaks(series: Series) -> tuple[str, ...]:
    """Return the inputs that are a target under another name: a code for each class, or a number in other units."""
    names = tuple(name for name in series.inputs if any(_restates(series, name, target) for target in series.targets))
    return names if len(names) < len(series.inputs) else ()


def _restates(series: Series, name: str, target: str) -> bool:
    pairs = series.select((name, target))
    if not np.ptp(pairs, axis=0).all():
        return False
    if not series.classes:
        return bool(abs(np.corrcoef(pairs.T)[0, 1]) > 1 - 1e-6)
    codes, classes = (len(np.unique(column)) for column in pairs.T)
    return codes == classes == len(np.unique(pairs, axis=0))


def _has_trend(series: Series) -> bool:
    """Whether most sequences leave the range that they began in, judged on the part that would train."""
    leaving = []
    for values in np.split(series.select(series.targets), series.starts[1:]):
        if len(values) >= 10:
            early, late = values[: len(values) * 4 // 10], values[len(values) * 6 // 10 : len(values) * 8 // 10]
            leaving.append(((late > early.max(axis=0)) | (late < early.min(axis=0))).mean() > 0.5)
    return 2 * sum(leaving) > len(leaving)
