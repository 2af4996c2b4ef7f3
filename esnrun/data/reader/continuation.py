"""Joining a test file to the training file that it continues, so that the reservoir state carries over."""

from dataclasses import replace

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import common_spellings
from esnrun.data.reader.gaps import MAX_STEPS_PER_ROW
from esnrun.data.reader.rows import ParsedRows
from esnrun.data.reader.times.timeline import IGNORE_TIME
from esnrun.data.timestamps import Timestamps
from esnrun.errors import Remedy, SettingError

_KEEP_SEPARATE = Remedy("data.test_follows", "false", "to test from the zero state")


def join_continuation(
    train: ParsedRows, test: ParsedRows, options: ReadOptions, by_id: bool, required: bool
) -> ParsedRows | None:
    """Return the rows of both files as one, with each test sequence appended to its training sequence.

    Sequences are matched by id if `by_id`. Unless joining is `required`, return None if the time stamps do not
    show each test sequence starting one step after its training sequence ends.
    """
    ids = train.ids
    joint_index = np.zeros(1, int)
    if by_id:
        ids, joint_index = _merge_ids(train.ids, test.ids)
    groups = np.append(train.groups, joint_index[test.groups])
    order = np.argsort(groups, kind="stable")
    groups = groups[order]
    is_test = np.append(train.is_test, test.is_test)[order]
    same_sequence = np.diff(groups) == 0
    junctions = np.flatnonzero(same_sequence & (is_test[1:] != is_test[:-1]))

    timestamps = Timestamps.concatenate([train.timestamps, test.timestamps])
    if timestamps:
        timestamps = timestamps[order]
    step = train.step or test.step
    intervals = None
    if timestamps and step and train.intervals is not None and test.intervals is not None:
        # Each file keeps the intervals of its own calendar.
        intervals = np.concatenate([train.intervals, [1], test.intervals, [1]])[order[:-1]]
        intervals[junctions] = step.intervals(timestamps)[junctions]

    is_seamless = intervals is not None and len(junctions) > 0 and (intervals[junctions] == 1).all()
    if not required and not is_seamless:
        return None
    if not len(junctions):
        cause = f"no sequence of {test.file} has an id of {train.file}."
        raise SettingError("data.test_follows", cause, _KEEP_SEPARATE)
    if timestamps and intervals is not None:
        _check_junctions(test.file, timestamps, intervals, junctions, options)
    elif train.intervals is not None or test.intervals is not None:
        raise SettingError(
            "data.time", f"{train.file} and {test.file} use different kinds of time stamps.", IGNORE_TIME
        )
    return replace(
        train,
        values=np.concatenate([train.values, test.values])[order],
        groups=groups,
        ids=ids,
        is_test=is_test,
        timestamps=timestamps,
        step=step,
        intervals=intervals,
        summary=f"{train.summary} | {test.summary}; continues the training file",
    )


def _merge_ids(train_ids: list[str], test_ids: list[str]) -> tuple[list[str], np.ndarray]:
    """Return the sequence ids of both files together, and the index of each test id among them. 1 matches 1.0."""
    spelling = common_spellings([train_ids, test_ids])
    index_of = {name: index for index, name in enumerate(train_ids)}
    test_indices = []
    for name in test_ids:
        if name not in index_of:
            name = spelling[name]
        test_indices.append(index_of.setdefault(name, len(index_of)))
    return list(index_of), np.array(test_indices)


def _check_junctions(
    test_file: str, timestamps: Timestamps, intervals: np.ndarray, junctions: np.ndarray, options: ReadOptions
) -> None:
    """Raise a SettingError if a test sequence overlaps its training sequence, or leaves a gap that cannot be filled.

    `junctions` are the last training rows of the joined sequences, and `intervals` the number of time steps from each
    row to the next.
    """
    longest = 1 if options.gaps == "error" else MAX_STEPS_PER_ROW * len(intervals)
    is_allowed = (intervals[junctions] >= 1) & (intervals[junctions] <= longest)
    if is_allowed.all():
        return
    row = junctions[~is_allowed][0]
    train_end, test_start = timestamps[row : row + 2].to_strings()
    cause = f"{test_file} starts at {test_start}, which is not the step after {train_end}, where training ends."
    if options.gaps == "error" and 1 < intervals[row] <= len(intervals):
        raise SettingError("data.test_follows", cause, Remedy("data.gaps", "hold", "to bridge the gap"), _KEEP_SEPARATE)
    raise SettingError("data.test_follows", cause, _KEEP_SEPARATE, IGNORE_TIME)
