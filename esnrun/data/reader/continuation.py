"""A test file that goes on where the training file ends."""

from dataclasses import replace

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.labels import common_spellings
from esnrun.data.reader.gaps import MAX_STEPS_PER_ROW
from esnrun.data.reader.rows import ParsedRows
from esnrun.data.reader.times.timeline import IGNORE_TIME
from esnrun.data.timestamps import Timestamps
from esnrun.errors import Remedy, SettingError

_APART = Remedy("data.test_follows", "false", "to test from the zero state")


def join_continuation(
    train: ParsedRows, test: ParsedRows, options: ReadOptions, by_id: bool, demanded: bool
) -> ParsedRows | None:
    """Both as one file, in which a test sequence goes on from the training sequence of its id.

    Unless that is `demanded`, the time stamps must show it, and the result is None where they do not.
    """
    ids, numbers_of_test = train.ids, np.zeros(1, int)
    if by_id:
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

    stamps, step, moves = Timestamps.joined([train.stamps, test.stamps]), train.step or test.step, None
    if stamps:
        stamps = stamps[order]
    if stamps and step and train.moves is not None and test.moves is not None:
        moves = np.concatenate([train.moves, [1], test.moves, [1]])[order[:-1]]  # each file keeps its own calendar
        moves[seams] = step.intervals(stamps)[seams]
    if not demanded and (moves is None or not len(seams) or (moves[seams] != 1).any()):
        return None
    if not len(seams):
        raise SettingError("data.test_follows", f"no sequence of {test.file} has an id of {train.file}.", _APART)
    if stamps and moves is not None:
        _check_seams(test.file, stamps, moves, seams, options)
    elif train.moves is not None or test.moves is not None:
        problem = f"{train.file} and {test.file} tell the time in different ways"
        raise SettingError("data.time", f"{problem}.", IGNORE_TIME)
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


def _check_seams(file: str, stamps: Timestamps, moves: np.ndarray, seams: np.ndarray, options: ReadOptions) -> None:
    longest = 1 if options.gaps == "error" else MAX_STEPS_PER_ROW * len(moves)
    if len(bad := seams[~((moves[seams] >= 1) & (moves[seams] <= longest))]):
        last, first = stamps[bad[0] : bad[0] + 2].to_strings()
        problem = f"{file} starts at {first}, which is not the step after {last}, where training ends"
        if options.gaps == "error" and 1 < moves[bad[0]] <= len(moves):
            bridge = Remedy("data.gaps", "hold", "to bridge the gap")
            raise SettingError("data.test_follows", f"{problem}.", bridge, _APART)
        raise SettingError("data.test_follows", f"{problem}.", _APART, IGNORE_TIME)
