"""The split of a task in which each row pairs one step's input with a later step's target."""

from dataclasses import replace

import numpy as np

from esnrun.data.series import Series
from esnrun.tasks.split.boundaries import Boundaries
from esnrun.tasks.split.roles import Split, mask_from_spans

_LONGEST_WASHOUT = 100


def row_counts(series: Series, reach: int, stops: np.ndarray | None = None) -> np.ndarray:
    """For each sequence, how many rows have their target before its end, or before `stops`."""
    return np.maximum((series.stops if stops is None else stops) - series.starts - reach, 0)


def usual_washouts(counts: np.ndarray, borders: Boundaries, by_ends: bool) -> np.ndarray:
    """A tenth of each sequence, or of all training rows if those are fewer. `by_ends` leaves out its test rows."""
    lengths = np.where(borders.test_start > 0, borders.test_start, counts) if by_ends else counts
    return np.minimum(np.minimum(lengths, borders.train_stop.sum()) // 10, _LONGEST_WASHOUT)


def split_steps(series: Series, reach: int, borders: Boundaries, washouts: np.ndarray, unscored: np.ndarray) -> Split:
    """`washouts` and `unscored` count each sequence's first rows that are not fitted, and not scored."""
    counts = row_counts(series, reach)
    firsts = np.append(0, np.cumsum(counts))

    def rows(start: np.ndarray | int, stop: np.ndarray) -> np.ndarray:
        return mask_from_spans(firsts[-1], firsts[:-1] + start, firsts[:-1] + np.minimum(stop, counts))

    # The state runs on up to the test, even through rows that are not learnt from.
    trained = np.where(borders.test_stop > borders.test_start, borders.test_start, borders.train_stop)
    used = washouts[borders.train_stop > 0] if borders.train_stop.any() else washouts
    split = Split(
        steps=len(series),
        sequences=np.arange(len(counts)),
        starts=series.starts,
        row_starts=firsts,
        horizon=reach,
        per_sequence=False,
        resets=rows(0, np.ones_like(counts)),
        training=rows(0, trained),
        supervised=rows(0, borders.train_stop),
        testing=rows(borders.test_start, borders.test_stop),
        fittable=rows(washouts, counts),
        scorable=rows(unscored, counts),
        washouts=(int(used.min()), int(used.max())),
    )
    return _without_gaps(replace(split, supervised=split.supervised & ~split.embargo_before(split.testing)), series)


def _without_gaps(split: Split, series: Series) -> Split:
    """A filled target is no truth, and an interpolated input holds something of the future."""
    if series.filled is None:
        return split
    spoilt = np.any(split.at_target_step(series.filled)[:, series.indices(series.targets)], axis=1)
    ahead = None if series.interpolated is None else split.at_input_step(series.interpolated)
    if ahead is not None:
        spoilt = spoilt | ahead
    return replace(split, fittable=split.fittable & ~spoilt, scorable=split.scorable & ~spoilt, uses_interpolated=ahead)


def closed(split: Split, unscored: np.ndarray, warmup: int | None) -> Split:
    """The same for a closed loop. With a `warmup` the test starts from rest, and is forced for so long."""
    if warmup is None:
        return replace(split, warmups=unscored)
    resets = split.resets.copy()
    resets[[stretch.rows.start for stretch in split.test_segments]] = True
    return replace(split, resets=resets, warmups=np.full_like(unscored, warmup))
