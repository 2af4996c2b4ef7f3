"""Missing values and missing or repeated time stamps: refuse them, fill them or drop them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esnrun.data.reader.roles import Roles
from esnrun.data.reader.table import Table
from esnrun.data.reader.times import Timeline, quote
from esnrun.errors import SettingError

_POLICIES = "Add `data.gaps: hold` to repeat the last value, `data.gaps: interpolate`, or `data.gaps: drop`."
_MOST_FILLED = 10  # steps for each row of the file


@dataclass(frozen=True, eq=False)
class Block:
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


def refuse_gaps(table: Table, roles: Roles, names: tuple[str, ...], values: np.ndarray, future: np.ndarray) -> None:
    gaps = np.isnan(values)
    if roles.open_ended:
        gaps[future] = False
    if not gaps.any():
        return
    row, column = divmod(int(gaps.argmax()), len(names))
    cell, count = table.text(names[column])[row].strip(), int(gaps.sum())
    problem = f"'{cell}' is a gap" if cell else "the cell is empty"
    if count > 1:
        problem += f" (the first of {count:,} gaps)"
    going_on = [name for name in roles.inputs if not gaps[future, names.index(name)].any()]
    if future[row] and going_on:
        listed = f"[{', '.join(going_on)}]" if len(going_on) > 1 else going_on[0]
        remedy = f"The target ends here, and inputs go on. If that is their known future, add `data.known: {listed}`."
        raise SettingError("data.known", f"{table.place(row, names[column])}: {problem}. {remedy}")
    raise SettingError("data.gaps", f"{table.place(row, names[column])}: {problem}. {_POLICIES}")


def check_times(table: Table, timeline: Timeline, policy: str) -> None:
    moves = timeline.moves
    if (moves == 1).all():
        return

    def fault(where: np.ndarray, verb: str) -> str:
        before, row = timeline.rows[int(where.argmax()) :][:2]
        stamp, other = (quote(table, timeline.columns, at) for at in (row, before))
        place = table.place(row, timeline.columns[0])
        return f"{place}: '{stamp}' {verb} '{other}' on {table.unit} {table.lines[before]}"

    ignore = "`data.time: none` takes the rows as they come."
    if 3 * np.sum(moves == 0) > len(moves):
        problem = f"{fault(moves == 0, 'repeats')}, as many stamps do. If the file holds several series, "
        raise SettingError("data.time", f"{problem}name the column of their ids in `data.sequence`; {ignore}")
    if np.isnan(moves).any() and policy != "drop":
        problem = f"{fault(np.isnan(moves), 'follows')}, which is no whole number of steps of {timeline.step}"
        raise SettingError("data.time", f"{problem}. The network needs even steps; {ignore}")
    if policy == "error" and (moves == 0).any():
        problem = f"{fault(moves == 0, 'repeats')}. {_POLICIES} Each keeps the first row of a time stamp."
        raise SettingError("data.gaps", problem)
    absent = int(np.sum(moves[moves > 1] - 1))
    problem = f"but the step is {timeline.step} ({absent:,} missing time stamp{'s' * (absent > 1)} in all)"
    if policy == "error":
        raise SettingError("data.gaps", f"{fault(moves > 1, 'follows')}, {problem}. {_POLICIES}")
    if policy != "drop" and absent > _MOST_FILLED * len(table):
        problem = f"{fault(moves == moves.max(), 'follows')}, {problem}. That is too many to fill"
        raise SettingError("data.gaps", f"{problem}: mend the stamp, or use `data.gaps: drop`.")


def mend(
    values: np.ndarray,
    groups: np.ndarray,
    moves: np.ndarray | None,
    policy: str,
    held: Sequence[int],
    open_ended: Sequence[int],
) -> Block:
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
    return Block(values, groups, rows, filled, ahead, future, remarks)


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
