"""Missing values and missing or repeated time stamps: fill them or drop them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MAX_STEPS_PER_ROW = 10  # steps for each row of a file


@dataclass(frozen=True, eq=False)
class FilledRows:
    """The steps of one file."""

    values: np.ndarray
    groups: np.ndarray
    """The sequence of each step, numbered in order."""
    rows: np.ndarray
    """The row that each step came from; -1 for a time stamp that was missing."""
    filled: np.ndarray | None
    ahead: np.ndarray | None
    """For each step: a value of it was interpolated."""
    future: dict[int, np.ndarray]
    """By sequence, the rows that follow the end of its open-ended columns."""
    remarks: tuple[str, ...]


def future_rows(values: np.ndarray, groups: np.ndarray, columns: Sequence[int]) -> np.ndarray:
    """Of rows that are in order: those after the last of their sequence with a value in any of these columns."""
    if not len(columns):
        return np.zeros(len(values), bool)
    given = np.flatnonzero(~np.isnan(values[:, columns]).all(axis=1))
    last = np.full(groups.max() + 1, -1)
    np.maximum.at(last, groups[given], given)
    return np.arange(len(values)) > last[groups]


def apply_gap_policy(
    values: np.ndarray,
    groups: np.ndarray,
    moves: np.ndarray | None,
    policy: str,
    held: Sequence[int],
    open_ended: Sequence[int],
) -> FilledRows:
    """Apply a policy to rows that are in order. `moves` gives the steps between them.

    The columns in `held` are never interpolated. Where those in `open_ended` end, the future begins.
    """
    counts: dict[str, int] = {}
    rows = np.arange(len(values))
    if moves is not None and (moves != 1).any():
        first = np.append(True, moves != 0)
        counts["repeated time stamps dropped"] = int((~first).sum())
        values, groups, rows, moves = values[first], groups[first], rows[first], moves[first[1:]]
        if policy == "drop":
            counts["uneven steps closed up"] = int((moves != 1).sum())
        else:
            spans = np.append(moves, 1).astype(np.int64)
            counts["missing time stamps added"] = int(spans.sum()) - len(values)
            values, groups, rows = (np.repeat(array, spans, axis=0) for array in (values, groups, rows))
            added = np.append(False, rows[1:] == rows[:-1])
            values[added], rows[added] = np.nan, -1

    future = {}
    if (later := future_rows(values, groups, open_ended)).any():
        owners, firsts = np.unique(groups[later], return_index=True)
        future = dict(zip(owners.tolist(), np.split(values[later], firsts[1:]), strict=True))
        counts["rows after the last target"] = int(later.sum())
        values, groups, rows = values[~later], groups[~later], rows[~later]

    filled = ahead = None
    if (gaps := np.isnan(values)).any():
        if policy == "drop":
            kept = ~gaps.any(axis=1)
            counts["rows with gaps dropped"] = int((~kept).sum())
        else:
            lines = np.full(values.shape[1], policy == "interpolate")
            lines[list(held)] = False
            values, interpolated, kept = _fill(values, groups, lines)
            filled = gaps[kept]
            counts["opening rows dropped, having no earlier value"] = int((~kept).sum())
            counts["gaps held" if policy == "hold" else "gaps interpolated"] = int(filled.sum())
            ahead = interpolated[kept] if policy == "interpolate" else None
        values, groups, rows = values[kept], groups[kept], rows[kept]
    remarks = tuple(f"{what}: {count:,}" for what, count in counts.items() if count)
    return FilledRows(values, groups, rows, filled, ahead, future, remarks)


def _fill(values: np.ndarray, groups: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The filled values, the rows that were interpolated, and those that could be filled.

    `lines` says of each column whether to interpolate it.
    """
    steps = np.arange(len(values))[:, None]
    first, last = (np.searchsorted(groups, groups, side)[:, None] for side in ("left", "right"))
    gaps = np.isnan(values)
    before = np.maximum.accumulate(np.where(gaps, -1, steps))
    result, between = np.take_along_axis(values, before, axis=0), gaps & lines
    if between.any():
        after = np.minimum.accumulate(np.where(gaps, len(values), steps)[::-1])[::-1]
        between &= after < last  # a gap at the end of a sequence is held
        later = np.take_along_axis(values, np.where(between, after, steps), axis=0)
        result = np.where(between, result + (steps - before) / np.maximum(after - before, 1) * (later - result), result)
    # Filling a gap at the start would bring a later value forward.
    return result, between.any(axis=1), before.min(axis=1) >= first[:, 0]
