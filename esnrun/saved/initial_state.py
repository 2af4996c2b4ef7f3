"""The argument `start`, which chooses the state from which a saved network begins a sequence."""

from typing import Literal, get_args

import numpy as np

from esnrun.errors import InputError
from esnrun.saved.metadata import SavedMember, TrainingEnd
from esnrun.saved.playback import SequenceRunner
from esnrun.text import quote_names

Start = Literal["auto", "zero", "trained"]


def check_start(start: object) -> None:
    """Raise an InputError unless `start` is "auto", "zero" or "trained"."""
    if start not in get_args(Start):
        raise InputError(f"start must be 'auto', 'zero' or 'trained', not {start!r}.")


def start_runner(
    member: SavedMember, start: Start, sequence_id: str | None, warmup: int | None = None
) -> tuple[SequenceRunner, np.ndarray]:
    """Return a runner for a saved network in its initial state, and any rows that it must run before the new data.

    The `start` "zero" is the zero state. "trained" is the state at the end of the training sequence `sequence_id`, and
    only it can have such rows: the last training steps, if they never served as inputs. "auto" is the zero state, with
    a switch to the stored state of the original test if the data is that run's. `warmup` is the number of rows that
    will be teacher-forced.
    """
    kept_states = member.meta.kept_state_index(warmup) if start == "auto" else None
    runner = SequenceRunner(member.network, member.meta, kept_states)
    if start != "trained":
        return runner, np.empty((0, len(member.meta.columns)))
    end = find_training_end(member, sequence_id)
    runner.resume(end)
    return runner, end.pending_rows


def find_training_end(member: SavedMember, sequence_id: str | None) -> TrainingEnd:
    """Return the state in which training ended in the sequence with this id. Raise an InputError if none is stored."""
    ends = member.training_ends
    if not ends:
        raise InputError(
            "start 'trained' needs the state in which training ended, and this saved network lacks it. Save it again "
            "with `esnrun run --save`, or put the training rows before the data and use start 'zero'."
        )
    if None in ends or (sequence_id is None and len(ends) == 1):
        return next(iter(ends.values()))
    if sequence_id in ends:
        return ends[sequence_id]
    if sequence_id is None:
        cause = f"the data has no column '{member.meta.id_column}'"
    else:
        cause = f"'{sequence_id}' is none of them"
    raise InputError(
        f"start 'trained' continues one of the training sequences {quote_names(map(str, ends))}, but {cause}. "
        "Give one of those ids, or use start 'zero'."
    )
