"""Filling or dropping missing values, missing time stamps and repeated time stamps."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

MAX_STEPS_PER_ROW = 10  # the limit on added steps, as a multiple of the rows in the file


@dataclass(eq=False)
class FilledRows:
    """The steps of one file, as the gap policy adds, fills and drops them."""

    values: np.ndarray
    groups: np.ndarray
    """The index of each step's sequence."""
    source_rows: np.ndarray
    """The row that each step came from; -1 for a step that was added for a missing time stamp."""
    filled: np.ndarray | None = None
    """Steps × columns: True where a gap was filled."""
    interpolated: np.ndarray | None = None
    """For each step, whether any of its values was interpolated."""
    future: dict[int, np.ndarray] = field(default_factory=dict)
    """By sequence, the rows that follow the last value of its open-ended columns."""
    remarks: list[str] = field(default_factory=list)
    """What was changed, for the summary line."""

    def keep(self, mask: np.ndarray) -> None:
        """Drop the steps at which the mask is False."""
        self.values = self.values[mask]
        self.groups = self.groups[mask]
        self.source_rows = self.source_rows[mask]

    def report(self, change: str, count: int) -> None:
        """Record a remark for the user, such as "missing values held: 3", unless `count` is zero."""
        if count:
            self.remarks.append(f"{change}: {int(count):,}")


def future_rows(values: np.ndarray, groups: np.ndarray, columns: Sequence[int]) -> np.ndarray:
    """Return a mask of the sorted rows that come after their sequence's last value in any of the given columns.

    `groups` gives the index of each row's sequence.
    """
    if not len(columns):
        return np.zeros(len(values), bool)
    rows_with_value = np.flatnonzero(~np.isnan(values[:, columns]).all(axis=1))
    last_row = np.full(groups.max() + 1, -1)
    np.maximum.at(last_row, groups[rows_with_value], rows_with_value)
    return np.arange(len(values)) > last_row[groups]


def apply_gap_policy(
    values: np.ndarray,
    groups: np.ndarray,
    intervals: np.ndarray | None,
    policy: str,
    never_interpolated: Sequence[int],
    open_ended: Sequence[int],
) -> FilledRows:
    """Remove the gaps from sorted rows by the `data.gaps` policy: hold the last value, interpolate, or drop rows.

    `groups` gives each row's sequence, and `intervals` the time steps from each row to the next. The columns in
    `never_interpolated` are held instead. Rows after a sequence's last value in the `open_ended` columns are not gaps:
    they are set aside in the result's `future`.
    """
    steps = FilledRows(values, groups, source_rows=np.arange(len(values)))
    if intervals is not None and (intervals != 1).any():
        _make_steps_regular(steps, intervals, policy)
    _split_off_future(steps, open_ended)
    gaps = np.isnan(steps.values)
    if not gaps.any():
        return steps
    if policy == "drop":
        is_complete = ~gaps.any(axis=1)
        steps.report("rows with gaps dropped", (~is_complete).sum())
        steps.keep(is_complete)
    else:
        _fill_gaps(steps, gaps, policy, never_interpolated)
    return steps


def _make_steps_regular(steps: FilledRows, intervals: np.ndarray, policy: str) -> None:
    """Drop the rows that repeat a time stamp and, unless the policy is `drop`, add a NaN row for each missing one.

    `steps` is changed in place. `intervals` gives the number of time steps from each row to the next.
    """
    is_new_time = np.append(True, intervals != 0)
    steps.report("repeated time stamps dropped", (~is_new_time).sum())
    steps.keep(is_new_time)
    intervals = intervals[is_new_time[1:]]
    if policy == "drop":
        steps.report("uneven steps closed up", (intervals != 1).sum())
        return
    copies = np.append(intervals, 1).astype(np.int64)
    steps.report("missing time stamps added", copies.sum() - len(steps.values))
    steps.values = np.repeat(steps.values, copies, axis=0)
    steps.groups = np.repeat(steps.groups, copies)
    steps.source_rows = np.repeat(steps.source_rows, copies)
    is_added = np.append(False, steps.source_rows[1:] == steps.source_rows[:-1])
    steps.values[is_added] = np.nan
    steps.source_rows[is_added] = -1


def _split_off_future(steps: FilledRows, open_ended: Sequence[int]) -> None:
    """Move the rows after each sequence's last value in the `open_ended` columns into `steps.future`.

    Those columns, usually the targets, may end before the inputs whose future is known.
    """
    is_future = future_rows(steps.values, steps.groups, open_ended)
    if not is_future.any():
        return
    sequences, starts = np.unique(steps.groups[is_future], return_index=True)
    steps.future = dict(zip(sequences.tolist(), np.split(steps.values[is_future], starts[1:]), strict=True))
    steps.report("rows after the last target", is_future.sum())
    steps.keep(~is_future)


def _fill_gaps(steps: FilledRows, gaps: np.ndarray, policy: str, never_interpolated: Sequence[int]) -> None:
    """Fill each gap with the previous value of its sequence or, under `interpolate`, by linear interpolation.

    A gap at the end of a sequence is always held. Rows with a gap at its start are dropped, because filling them would
    bring a later value forward. `gaps` marks the missing values of `steps`, which is changed in place. The columns in
    `never_interpolated` always take the previous value.
    """
    values = steps.values
    row = np.arange(len(values))[:, None]
    sequence_start = np.searchsorted(steps.groups, steps.groups, "left")
    sequence_stop = np.searchsorted(steps.groups, steps.groups, "right")
    previous_row = np.maximum.accumulate(np.where(gaps, -1, row))
    result = np.take_along_axis(values, previous_row, axis=0)

    may_interpolate = np.full(values.shape[1], policy == "interpolate")
    may_interpolate[list(never_interpolated)] = False
    interpolated = gaps & may_interpolate
    if interpolated.any():
        next_row = np.minimum.accumulate(np.where(gaps, len(values), row)[::-1])[::-1]
        interpolated &= next_row < sequence_stop[:, None]
        next_value = np.take_along_axis(values, np.where(interpolated, next_row, row), axis=0)
        fraction = (row - previous_row) / np.maximum(next_row - previous_row, 1)
        result = np.where(interpolated, result + fraction * (next_value - result), result)

    is_fillable = previous_row.min(axis=1) >= sequence_start
    steps.values = result
    steps.keep(is_fillable)
    steps.filled = gaps[is_fillable]
    if policy == "interpolate":
        steps.interpolated = interpolated.any(axis=1)[is_fillable]
    steps.report("opening rows dropped, having no earlier value", (~is_fillable).sum())
    in_file = steps.source_rows >= 0  # added rows are counted as missing time stamps
    change = "held" if policy == "hold" else "interpolated"
    steps.report(f"missing values {change}", steps.filled[in_file].sum())
