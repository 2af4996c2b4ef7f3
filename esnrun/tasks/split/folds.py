"""Validation folds: splits of the training rows alone, in which a window of them takes the place of the test."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esnrun.errors import SettingError
from esnrun.tasks.split.boundaries import size_in_rows
from esnrun.tasks.split.roles import Split


class FoldSettings(NamedTuple):
    """How validation windows are taken from the training rows."""

    size: float
    """The length of a window: a count of rows, or a fraction of the training rows."""
    folds: int
    blocked: bool
    """Whether a fold is also fitted on the rows after its window."""


def make_folds(split: Split, usable: np.ndarray, folding: FoldSettings) -> list[Split]:
    """Return a split for each validation fold, in which some training rows take the place of the test.

    Only rows in the mask `usable` count towards the number of validation rows. Raise a SettingError if they are too
    few.
    """
    usable = usable & split.supervised
    edges_by_span = [_window_edges(split.supervised, usable, span, folding) for span in _validation_spans(split)]
    edges_by_span = [edges for edges in edges_by_span if edges]
    if edges_by_span:
        folds = [_make_fold(split, edges_by_span, number, folding.blocked) for number in range(folding.folds)]
        if all((fold.supervised & usable).any() for fold in folds):
            return folds
    cause = f"cannot be taken from the {usable.sum()} training rows that are left after the washout"
    remedy = "Change it or the folds, lower task.washout, or choose nothing (give trainer.ridge a number)."
    raise SettingError("task.validation", f"{cause}. {remedy}")


def _make_fold(split: Split, edges_by_span: list[list[int]], number: int, blocked: bool) -> Split:
    """Return the split of validation fold `number`, which tests on its windows of the training rows.

    `edges_by_span` holds a list for each stretch of rows that is validated separately: the first row of each fold's
    window, and then the stretch's end. A `blocked` fold trains on the rows before and after its window, and any other
    only on those before.
    """
    window = np.zeros(len(split), bool)
    from_window_on = np.zeros(len(split), bool)
    for edges in edges_by_span:
        window[edges[number] : edges[number + 1]] = True
        from_window_on[edges[number] : edges[-1]] = True
    window &= split.supervised
    training = split.training if blocked else split.training & ~from_window_on
    supervised = split.supervised & training & ~window & ~split.embargo_before(window)
    return replace(split, training=training, supervised=supervised, testing=window)


def _validation_spans(split: Split) -> list[slice]:
    """Return the spans of rows that each get validation windows of their own.

    If the test takes the ends of several sequences, each training sequence is a span. Otherwise all rows are one span.
    """
    tested_ends = sum(segment.offset > 0 for segment in split.test_segments)
    if tested_ends > 1:
        return [rows for _, rows in split.contiguous_spans(split.training)]
    return [slice(0, len(split))]


def _window_edges(supervised: np.ndarray, usable: np.ndarray, span: slice, folding: FoldSettings) -> list[int]:
    """Return the first row of each fold's validation window within the rows `span`, then its end; or [] if none fits.

    A fraction is taken of the rows in the mask `supervised`, whose targets training may see. Only the rows in the mask
    `usable` count towards a window's length.
    """
    usable_rows = np.flatnonzero(usable[span])
    count = len(usable_rows)
    size = size_in_rows(folding.size, int(supervised[span].sum()))
    if folding.blocked:
        size = count // folding.folds
    elif folding.folds > 1:
        size = min(size, count // (folding.folds + 1))
    if not 0 < size < count:
        return []
    first_rows = usable_rows[count - folding.folds * size :: size]
    return [*(span.start + first_rows).tolist(), span.stop]
