"""Turn a trial's outcome into saved networks."""

from itertools import product

import numpy as np

from esnrun.data.series import Series
from esnrun.experiment import TrialOutcome
from esnrun.saved.file import serialize_member
from esnrun.saved.kept_states import MATCHED_ROWS, KeptState
from esnrun.saved.metadata import Metadata, SavedMember, TrainingEnd, adaptation_warning, why_not_savable
from esnrun.saved.playback import SequenceRunner, align_known_inputs
from esnrun.tasks.dataset import EnsembleMember
from esnrun.tasks.split.roles import Segment
from esnrun.tasks.step_dataset import StepDataset

_BLOCK_ROWS = 16_384
_AMBIGUOUS_SEQUENCES = (
    "Training left each sequence in a state of its own, and some have the same inputs before their tests. "
    "The saved network cannot tell those apart, so it does not repeat the run exactly."
)


def serialize_networks(outcome: TrialOutcome, series: Series) -> list[bytes]:
    """Return the content of an .npz file for each network of a trial on `series`, or none if they cannot be saved."""
    if why_not_savable(outcome):
        return []
    return [serialize_member(member) for member in saved_members(outcome, series)]


def saved_members(outcome: TrialOutcome, series: Series) -> list[SavedMember]:
    """Return each network of a trial on `series`, with the metadata and states that it needs to run on new data."""
    dataset = outcome.dataset
    shared_meta = dataset.metadata() | {
        "kind": outcome.experiment.task.kind,
        "encoding": dataset.encoding,
        "caveat": adaptation_warning(outcome.experiment) or ambiguous_sequences_warning(outcome),
    }
    members = []
    for member in outcome.members:
        if isinstance(dataset, StepDataset):
            kept_states = _states_to_keep(dataset, member, _training_altered_states(outcome))
            meta = Metadata.model_validate(shared_meta | {"kept_states": kept_states})
            ends = _training_ends(dataset, series, member, meta)
        else:  # every sequence starts from the zero state
            meta = Metadata.model_validate(shared_meta)
            ends = {}
        members.append(SavedMember(member.network, meta, ends))
    return members


def ambiguous_sequences_warning(outcome: TrialOutcome) -> str | None:
    """Return a warning if a saved network may not repeat its run because it confuses two sequences, or else None.

    The network recognises where a test began by the rows before it, and switches to the state stored for that test.
    That fails where several sequences have the same rows there.
    """
    dataset = outcome.dataset
    if not isinstance(dataset, StepDataset) or not _training_altered_states(outcome):
        return None
    if outcome.memo.get("ambiguous sequences", lambda: _has_ambiguous_sequences(dataset)):
        return _AMBIGUOUS_SEQUENCES
    return None


def _training_ends(
    dataset: StepDataset, series: Series, member: EnsembleMember, meta: Metadata
) -> dict[str | None, TrainingEnd]:
    """Return the state in which training ended in each sequence, so that a saved network can continue from it.

    The result is keyed by sequence id. Without ids it has only the last sequence, under None. States that are not
    finite are left out.
    """
    from esnrun.saved.continuation import next_time  # imports pandas, which a worker needs only when it saves

    split = dataset.split
    values = series.select(meta.columns)
    stops = series.stops if series.test_starts is None else series.test_starts
    has_ids = bool(series.id_column) and len(series.ids) > 1
    last_runs = {}
    rows_trained = 0
    for position, rows in split.contiguous_spans(split.training):
        row_count = rows.stop - rows.start
        rows_trained += row_count
        sequence = int(split.sequences[position])
        sequence_id = series.ids[sequence] if has_ids else None
        last_runs[sequence_id] = (sequence, row_count, rows_trained)

    ends = {}
    for sequence_id, (sequence, row_count, rows_trained) in last_runs.items():
        steps = values[series.starts[sequence] : stops[sequence]]
        runner = _replay_training(member, meta, steps, row_count)
        if rows_trained in member.states:  # that state includes the effect of training noise, which the replay lacks
            runner.set_activations(member.network.reservoir.activations(member.states[rows_trained]))
        is_fully_trained = len(steps) == row_count + meta.horizon
        pending_rows = steps[row_count:] if is_fully_trained else steps[:0]
        end = runner.snapshot(pending_rows.copy())
        if all(np.isfinite(array).all() for array in end if isinstance(array, np.ndarray)):
            ends[sequence_id] = end._replace(next_time=next_time(series, sequence, row_count + len(pending_rows)))
    return ends


def _replay_training(member: EnsembleMember, meta: Metadata, steps: np.ndarray, row_count: int) -> SequenceRunner:
    """Return a runner that has been teacher-forced from the zero state over the first `row_count` of these steps."""
    training_rows = align_known_inputs(meta, steps[: row_count + meta.horizon])[:row_count]
    runner = SequenceRunner(member.network, meta)
    for first in range(0, row_count, _BLOCK_ROWS):
        runner.advance(training_rows[first : first + _BLOCK_ROWS])
    return runner


def _states_to_keep(dataset: StepDataset, member: EnsembleMember, states_altered: bool) -> tuple[KeptState, ...]:
    """Return the states from which a network's tests began, where running it over the data would not reproduce them.

    `states_altered` says whether training, as with noise, left other states than the data alone would give.
    """
    kept_states = []
    for segment in dataset.split.test_segments:
        begins_sequence = not segment.offset
        follows_from_data = segment.checkpoint and not states_altered
        if begins_sequence or follows_from_data:
            continue
        preceding_rows = _preceding_rows(dataset, segment, segment.offset)
        state = member.network.reservoir.activations(dataset.initial_state(member, segment))
        if np.isfinite(state).all() and np.isfinite(preceding_rows).all():
            kept = KeptState(
                row=segment.offset,
                teacher_forced_until=segment.offset + segment.teacher_forced_rows,
                preceding_rows=preceding_rows.tolist(),
                state=state.tolist(),
            )
            kept_states.append(kept)
    return tuple(kept_states)


def _has_ambiguous_sequences(dataset: StepDataset) -> bool:
    """Return whether a tested sequence has, at the same position, the rows that precede another sequence's test.

    A saved network recognises a test by those rows, so it could then switch to the wrong sequence's state.
    """
    segments = dataset.split.test_segments
    sequence_by_rows = {}
    for segment in segments:
        if segment.offset:
            preceding_rows = _preceding_rows(dataset, segment, segment.offset).tobytes()
            sequence_by_rows[segment.offset, preceding_rows] = segment.sequence

    # A sequence that is tested from its first row has no kept state, but can be mistaken for one that has.
    for segment, row in product(segments, {row for row, _ in sequence_by_rows}):
        segment_end = segment.offset + segment.rows.stop - segment.rows.start
        if row >= segment_end:
            continue
        preceding_rows = _preceding_rows(dataset, segment, row).tobytes()
        if sequence_by_rows.get((row, preceding_rows), segment.sequence) != segment.sequence:
            return True
    return False


def _training_altered_states(outcome: TrialOutcome) -> bool:
    """Return whether the states in training differed from those of plain teacher forcing on the same data.

    Noise during training causes that, and so does a trainer that feeds back the network's own output.
    """
    experiment = outcome.experiment
    has_noise = experiment.reservoir.training_noise or experiment.task.has_teacher_noise
    fed_back_own_output = outcome.dataset.feedback and experiment.trainer.feeds_back_own_output
    return bool(has_noise or fed_back_own_output)


def _preceding_rows(dataset: StepDataset, segment: Segment, row: int) -> np.ndarray:
    """Return, flattened, the encoded inputs and teacher signal just before this row of the segment's sequence.

    `segment` is a stretch of test rows, and `row` counts from the start of its sequence. At most `MATCHED_ROWS` rows
    are returned: those by which a saved network recognises the data of its run.
    """
    stop = segment.rows.start - segment.offset + row
    rows = slice(stop - min(row, MATCHED_ROWS), stop)
    return np.hstack([dataset.signal.inputs[rows], dataset.signal.teacher[rows]]).ravel()
