"""One file's rows as numbers, in order of sequence and time, with their gaps still open."""

from dataclasses import dataclass, replace

import numpy as np

from esnrun.data.hints import Hints
from esnrun.data.reader.gaps import check_times, future_rows, refuse_gaps
from esnrun.data.reader.labels import common_spellings, sequence_ids
from esnrun.data.reader.numbers import numbers
from esnrun.data.reader.roles import Roles
from esnrun.data.reader.steps import Step
from esnrun.data.reader.table import Table
from esnrun.data.reader.times import read_timeline
from esnrun.data.stamps import Stamps
from esnrun.errors import SettingError


@dataclass(frozen=True, eq=False)
class Records:
    file: str
    values: np.ndarray
    """Rows × the columns in use, then any weights. A gap is NaN."""
    groups: np.ndarray
    """The sequence of each row, as an index into `ids`."""
    ids: list[str]
    testing: np.ndarray
    """For each row: it comes from a test file."""
    stamps: Stamps | None
    step: Step | None
    moves: np.ndarray | None
    """The steps from each row to the next; 1 between sequences."""
    summary: str


def read_records(table: Table, roles: Roles, hints: Hints, classes: np.ndarray | None, testing: bool) -> Records:
    """`classes` is the target's column, where that holds classes."""
    names = roles.columns + ((roles.weights,) if roles.weights else ())
    given = {} if classes is None else {roles.targets[0]: classes}
    values = np.column_stack([given[name] if name in given else numbers(table, name, hints) for name in names])
    if roles.weights and (values[:, -1] < 0).any():
        place = table.place(int(np.argmax(values[:, -1] < 0)), roles.weights)
        raise SettingError("data.weights", f"{place}: a weight cannot be negative.")
    groups, ids = np.zeros(len(table), int), [table.path.name]
    if roles.sequence:
        groups, ids = sequence_ids(table, roles.sequence)
    if roles.aim.per_sequence:
        values = _with_one_answer(table, roles, values, groups)

    timeline = read_timeline(table, roles.time, groups, hints) if roles.time else None
    order: np.ndarray | slice = slice(None)
    if roles.sequence or (timeline and timeline.remarks):
        order = timeline.rows if timeline else np.argsort(groups, kind="stable")
    if hints.gaps == "error" and np.isnan(values).any():
        future = np.zeros(len(table), bool)
        future[order] = future_rows(values[order], groups[order], roles.indices(roles.open_ended or roles.targets))
        refuse_gaps(table, roles, names, values, future)
    if timeline:
        check_times(table, timeline, hints.gaps)

    used = ", ".join(roles.columns[:6] + (("...",) if len(roles.columns) > 6 else ()))
    parts = [
        f"{len(table):,} rows",
        f"{len(table.names)} {'columns' if len(table.names) > 1 else 'column'} (using {used})",
    ]
    if len(ids) > 1:
        parts.append(f"{len(ids):,} sequences")
    timed = timeline and timeline.step
    parts.append(f"step {timeline.step} by {', '.join(timeline.columns)}" if timeline and timed else "no time step")
    remarks = [*table.remarks, *(timeline.remarks if timeline else ())]
    return Records(
        file=str(table.path),
        values=values[order],
        groups=groups[order],
        ids=ids,
        testing=np.full(len(table), testing),
        stamps=timeline.stamps if timeline else None,
        step=timeline.step if timeline else None,
        moves=timeline.moves if timeline else None,
        summary="; ".join([f"{table.path.name}: {', '.join(parts)}", *remarks]),
    )


def _with_one_answer(table: Table, roles: Roles, values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A sequence's answer may stand in all its rows or in some. It is copied to the others."""
    for column, name in enumerate(roles.targets):
        given = np.flatnonzero(~np.isnan(values[:, column]))
        present, places = np.unique(groups[given], return_index=True)
        if len(present) <= groups.max():
            row = int(np.argmin(np.isin(groups, present)))
            raise SettingError("data.target", f"{table.place(row, name)}: this sequence has no value. Fill one in.")
        first = given[places][groups]
        if len(changed := given[values[given, column] != values[first[given], column]]):
            before, after = (table.text(name)[row].strip() for row in (first[changed[0]], changed[0]))
            noun, kind = ("class", "label") if roles.aim.classes else ("target", "predict")
            raise SettingError(
                "data.sequence",
                f"{table.place(changed[0], name)}: the {noun} changes from '{before}' to '{after}' within a sequence. "
                f"For a {noun} at each step, set `task.kind: {kind}`. "
                "Otherwise name the column of sequence ids in `data.sequence`.",
            )
        values[:, column] = values[first, column]
    return values


def continued(train: Records, test: Records, hints: Hints, demanded: bool) -> Records | None:
    """Both as one file, in which a test sequence goes on from the training sequence of its id.

    Unless that is `demanded`, the time stamps must show it, and the result is None where they do not.
    """
    ids, numbers_of_test = train.ids, np.zeros(1, int)
    if hints.sequence:
        spelling = common_spellings([train.ids, test.ids])
        numbers = {name: number for number, name in enumerate(train.ids)}
        named = (name if name in numbers else spelling[name] for name in test.ids)
        numbers_of_test = np.array([numbers.setdefault(name, len(numbers)) for name in named])
        ids = list(numbers)
    groups = np.append(train.groups, numbers_of_test[test.groups])
    order = np.argsort(groups, kind="stable")
    groups, testing = groups[order], np.append(train.testing, test.testing)[order]
    within = np.diff(groups) == 0
    seams = np.flatnonzero(within & (testing[1:] != testing[:-1]))

    stamps, step, moves = Stamps.joined([train.stamps, test.stamps]), train.step or test.step, None
    if stamps:
        stamps = stamps[order]
    if stamps and step:
        moves = np.where(within, step.moves(stamps), 1)
    if not demanded and (moves is None or not len(seams) or (moves[seams] != 1).any()):
        return None
    if not len(seams):
        raise SettingError("data.test_follows", f"no sequence of {test.file} has an id of {train.file}. Remove it.")
    if stamps and moves is not None:
        _check_seams(test.file, stamps, moves, seams, hints)
    elif train.moves is not None or test.moves is not None:
        problem = f"{train.file} and {test.file} tell the time in different ways"
        raise SettingError("data.time", f"{problem}. `data.time: none` takes the rows as they come.")
    return replace(
        train,
        values=np.concatenate([train.values, test.values])[order],
        groups=groups,
        ids=ids,
        testing=testing,
        stamps=stamps,
        step=step,
        moves=moves,
        summary=f"{train.summary} | {test.summary}; continues the training file",
    )


def _check_seams(file: str, stamps: Stamps, moves: np.ndarray, seams: np.ndarray, hints: Hints) -> None:
    longest = 1 if hints.gaps == "error" else 10 * len(moves)
    if len(bad := seams[~((moves[seams] >= 1) & (moves[seams] <= longest))]):
        last, first = stamps[bad[0] : bad[0] + 2].spell()
        problem = f"{file} starts at {first}, which is not the step after {last}, where training ends"
        if hints.gaps == "error" and moves[bad[0]] > 1:
            raise SettingError("data.test_follows", f"{problem}. Add `data.gaps: hold` to bridge the gap.")
        raise SettingError("data.test_follows", f"{problem}. Remove it, or add `data.time: none`.")
