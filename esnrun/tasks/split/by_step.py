"""The split of a task in which each row pairs one step's input with a later step's target."""

from dataclasses import replace

import numpy as np

from esnrun.data.series import Series
from esnrun.tasks.split.boundaries import Boundaries
from esnrun.tasks.split.roles import Split, mask_from_spans

_MAX_DEFAULT_WASHOUT = 100


def row_counts(series: Series, horizon: int, stops: np.ndarray | None = None) -> np.ndarray:
    """Return, for each sequence, how many rows have their target before its end, or before its step in `stops`."""
    if stops is None:
        stops = series.stops
    return np.maximum(stops - series.starts - horizon, 0)


def default_washouts(counts: np.ndarray, boundaries: Boundaries, exclude_test_rows: bool) -> np.ndarray:
    """Return each sequence's default washout: a tenth of its rows, or of all training rows if fewer, at most 100.

    With `exclude_test_rows`, a sequence that ends in a test counts only its rows before that test.
    `counts` holds each sequence's number of rows.
    """
    lengths = counts
    if exclude_test_rows:
        lengths = np.where(boundaries.test_start > 0, boundaries.test_start, counts)
    lengths = np.minimum(lengths, boundaries.train_stop.sum())
    return np.minimum(lengths // 10, _MAX_DEFAULT_WASHOUT)


def split_steps(
    series: Series, horizon: int, boundaries: Boundaries, washouts: np.ndarray, test_washouts: np.ndarray
) -> Split:
    """Return which rows of a series are fitted and scored in an open loop, given where training and test lie.

    `washouts` counts each sequence's first rows that are not fitted, and `test_washouts` those that are not scored.
    """
    counts = row_counts(series, horizon)
    row_starts = np.append(0, np.cumsum(counts))

    def rows_between(start: np.ndarray | int, stop: np.ndarray) -> np.ndarray:
        return mask_from_spans(row_starts[-1], row_starts[:-1] + start, row_starts[:-1] + np.minimum(stop, counts))

    # The state is driven up to the test, even through rows that are not fitted.
    has_test = boundaries.test_stop > boundaries.test_start
    drive_stop = np.where(has_test, boundaries.test_start, boundaries.train_stop)
    training_washouts = washouts
    if boundaries.train_stop.any():
        training_washouts = washouts[boundaries.train_stop > 0]
    split = Split(
        steps=len(series),
        sequences=np.arange(len(counts)),
        starts=series.starts,
        row_starts=row_starts,
        horizon=horizon,
        per_sequence=False,
        resets=rows_between(0, np.ones_like(counts)),
        training=rows_between(0, drive_stop),
        supervised=rows_between(0, boundaries.train_stop),
        testing=rows_between(boundaries.test_start, boundaries.test_stop),
        fittable=rows_between(washouts, counts),
        scorable=rows_between(test_washouts, counts),
        washouts=(int(training_washouts.min()), int(training_washouts.max())),
    )
    split = replace(split, supervised=split.supervised & ~split.embargo_before(split.testing))
    return _exclude_gaps(split, series)


def _exclude_gaps(split: Split, series: Series) -> Split:
    """Return the split with rows that rely on imputed values neither fitted nor scored.

    An imputed target is not a true value, and an interpolated input leaks a later value.
    """
    if series.filled is None:
        return split
    invalid = np.any(split.at_target_step(series.filled)[:, series.indices(series.targets)], axis=1)
    uses_interpolated = None
    if series.interpolated is not None:
        uses_interpolated = split.at_input_step(series.interpolated)
        invalid = invalid | uses_interpolated
    return replace(
        split,
        fittable=split.fittable & ~invalid,
        scorable=split.scorable & ~invalid,
        uses_interpolated=uses_interpolated,
    )


def close_loop(split: Split, test_washouts: np.ndarray, warmup: int | None) -> Split:
    """Turn an open-loop split into a closed-loop one, whose test is a free run.

    With a `warmup`, every test segment restarts from the zero state and is teacher-forced for that many rows.
    Without one, only a segment that begins its sequence is warmed up, for the length of its test washout.
    `test_washouts` holds that washout for each sequence. A test segment is a run of test rows within one sequence.
    """
    if warmup is None:
        return replace(split, warmups=test_washouts)
    resets = split.resets.copy()
    for segment in split.test_segments:
        resets[segment.rows.start] = True
    return replace(split, resets=resets, warmups=np.full_like(test_washouts, warmup))
