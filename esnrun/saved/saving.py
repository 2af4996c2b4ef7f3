"""Turn a trial's outcome into saved networks."""

from itertools import product

import numpy as np

from esnrun.data.series import Series
from esnrun.experiment import TrialOutcome
from esnrun.saved import file
from esnrun.saved.kept_states import MATCHED_ROWS, KeptState
from esnrun.saved.metadata import Metadata, SavedMember, TrainingEnd, caveat, unsaved
from esnrun.saved.playback import SequenceRunner, with_known_ahead
from esnrun.tasks.dataset import EnsembleMember
from esnrun.tasks.split.roles import Segment
from esnrun.tasks.step_dataset import StepDataset

_BLOCK_ROWS = 16_384
_LOOKALIKES = (
    "Training left each sequence in a state of its own, and some have the same inputs before their tests. "
    "The saved network cannot tell those apart, so it does not repeat the run exactly."
)


def dumps(outcome: TrialOutcome, series: Series) -> list[bytes]:
    """Return the .npz file of each member of the ensemble. `series` is the data of the trial."""
    if unsaved(outcome):
        return []
    return [file.dumps(member) for member in saved_members(outcome, series)]


def saved_members(outcome: TrialOutcome, series: Series) -> list[SavedMember]:
    """Return each member of the ensemble, with all that it needs to run on new data."""
    problem = outcome.dataset
    shared = problem.metadata() | {
        "kind": outcome.experiment.task.kind,
        "encoding": problem.encoding,
        "caveat": caveat(outcome.experiment) or lookalikes(outcome),
    }
    members = []
    for member in outcome.members:
        meta = Metadata.model_validate(shared | {"handovers": _handovers(outcome, member)})
        ends = _training_ends(problem, series, member, meta) if isinstance(problem, StepDataset) else {}
        members.append(SavedMember(member.network, meta, ends))
    return members


def _training_ends(
    problem: StepDataset, series: Series, member: EnsembleMember, meta: Metadata
) -> dict[str | None, TrainingEnd]:
    """Return where training ended in each named sequence, or in the last sequence if they have no names."""
    split = problem.split
    values = series.select(meta.columns)
    stops = series.stops if series.test_starts is None else series.test_starts
    named = bool(series.id_column) and len(series.ids) > 1
    last_runs = {}
    rows_trained = 0
    for place, rows in split.runs(split.training):
        count = rows.stop - rows.start
        rows_trained += count
        sequence = int(split.sequences[place])
        last_runs[series.ids[sequence] if named else None] = sequence, count, rows_trained

    ends = {}
    for name, (sequence, count, rows_trained) in last_runs.items():
        steps = values[series.starts[sequence] : stops[sequence]]
        training_rows = with_known_ahead(meta, steps[: count + meta.horizon])[:count]
        player = SequenceRunner(member.network, meta)
        for first in range(0, count, _BLOCK_ROWS):
            player.advance(training_rows[first : first + _BLOCK_ROWS])
        if rows_trained in member.states:  # it includes the effect of training noise, which the replay lacks
            player.set_units(member.network.reservoir.activations(member.states[rows_trained]))
        pending = steps[count:] if len(steps) == count + meta.horizon else steps[:0]
        end = player.training_end(pending.copy())
        if all(np.isfinite(array).all() for array in end):
            ends[name] = end
    return ends


def lookalikes(outcome: TrialOutcome) -> str | None:
    """Return a warning if several sequences share the rows by which a kept state is recognised."""
    problem = outcome.dataset
    if not isinstance(problem, StepDataset) or not _disturbed(outcome):
        return None
    return _LOOKALIKES if outcome.memo.get("lookalikes", lambda: _any_alike(problem)) else None


def _any_alike(problem: StepDataset) -> bool:
    stretches = [stretch for stretch in problem.split.test_segments if stretch.offset]
    owners = {(own.offset, _before(problem, own, own.offset).tobytes()): own.sequence for own in stretches}
    # A sequence that is tested from the zero state has no handover, but can be mistaken for one that has.
    for own, row in product(problem.split.test_segments, {own.offset for own in stretches}):
        within = row < own.offset + own.rows.stop - own.rows.start
        if within and owners.get((row, _before(problem, own, row).tobytes()), own.sequence) != own.sequence:
            return True
    return False


def _disturbed(outcome: TrialOutcome) -> bool:
    """Whether training left other states than the data alone would."""
    experiment = outcome.experiment
    noisy = experiment.reservoir.training_noise or getattr(experiment.task, "teacher_noise", 0)
    return bool(noisy or (outcome.dataset.feedback and experiment.trainer.feeds_back_own_output))


def _before(problem: StepDataset, stretch: Segment, row: int) -> np.ndarray:
    """Return the encoded inputs and teacher just before this row of the stretch's sequence."""
    end = stretch.rows.start - stretch.offset + row
    rows = slice(end - min(row, MATCHED_ROWS), end)
    return np.hstack([problem.signal.inputs[rows], problem.signal.teacher[rows]]).ravel()


def _handovers(outcome: TrialOutcome, member: EnsembleMember) -> tuple[KeptState, ...]:
    problem = outcome.dataset
    if not isinstance(problem, StepDataset):
        return ()
    found = []
    for stretch in problem.split.test_segments:
        if not stretch.offset or (stretch.checkpoint and not _disturbed(outcome)):
            continue
        before = _before(problem, stretch, stretch.offset)
        state = member.network.reservoir.activations(problem.initial_state(member, stretch))
        if np.isfinite(state).all() and np.isfinite(before).all():
            forced = stretch.offset + stretch.teacher_forced_rows
            found.append(KeptState(row=stretch.offset, forced=forced, before=before.tolist(), state=state.tolist()))
    return tuple(found)
