"""Validation: splits of the training rows alone, in which a window of them takes the place of the test."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esnrun.errors import SettingError
from esnrun.tasks.split.boundaries import rows_of
from esnrun.tasks.split.roles import Split


class FoldSettings(NamedTuple):
    size: float  # a count of rows, or a fraction
    folds: int
    blocked: bool  # fit on the rows after a window too


def make_folds(split: Split, usable: np.ndarray, folding: FoldSettings) -> list[Split]:
    """The windows are laid over the training rows that are `usable`."""
    usable = usable & split.supervised
    windows = [edges for rows in _parts(split) if (edges := _edges(split.supervised, usable, rows, folding))]
    folds = []
    for number in range(folding.folds if windows else 0):
        held, later = np.zeros((2, len(split)), bool)
        for edges in windows:
            held[edges[number] : edges[number + 1]] = True
            later[edges[number] : edges[-1]] = True
        training = split.training if folding.blocked else split.training & ~later
        held &= split.supervised
        taught = split.supervised & training & ~held & ~split.embargo_before(held)
        folds.append(replace(split, training=training, supervised=taught, testing=held))
    if not folds or not all((fold.supervised & usable).any() for fold in folds):
        problem = f"cannot be taken from the {usable.sum()} training rows that are left after the washout"
        remedy = "Change it or the folds, lower task.washout, or choose nothing (give trainer.ridge a number)."
        raise SettingError("task.validation", f"{problem}. {remedy}")
    return folds


def _parts(split: Split) -> list[slice]:
    """Where the test takes the ends of several sequences, so does validation. Else it takes the last rows of all."""
    if sum(stretch.offset > 0 for stretch in split.test_segments) > 1:
        return [rows for _, rows in split.runs(split.training)]
    return [slice(0, len(split))]


def _edges(taught: np.ndarray, usable: np.ndarray, rows: slice, folding: FoldSettings) -> list[int]:
    """The first row of each window, and the end of the last. Empty where the rows are too few."""
    candidates = np.flatnonzero(usable[rows])
    count, size = len(candidates), rows_of(folding.size, int(taught[rows].sum()))
    if folding.blocked:
        size = count // folding.folds
    elif folding.folds > 1:
        size = min(size, count // (folding.folds + 1))
    if not 0 < size < count:
        return []
    return [rows.start + int(candidates[count - k * size]) for k in range(folding.folds, 0, -1)] + [rows.stop]
