"""Run the members of a saved ensemble over one whole sequence, and combine their results."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from esnrun.errors import InputError
from esnrun.network.signals import EMPTY
from esnrun.saved.initial_state import Start, check_start, find_training_end, start_runner
from esnrun.saved.input_data import as_rows, check_finite
from esnrun.saved.metadata import Metadata, SavedMember
from esnrun.saved.playback import ONE_SEQUENCE, align_known_inputs, apply_transform


@dataclass(frozen=True)
class Ensemble:
    """One or more saved networks with the same task and columns. `SavedNetwork` is its public interface.

    Each method takes one sequence: its `values` as steps × columns in the data's units, the `start` that chooses the
    initial state, and its `sequence_id`, which says which training sequence the start "trained" continues.
    """

    members: tuple[SavedMember, ...]

    @property
    def meta(self) -> Metadata:
        """The metadata of the first member, whose task and columns all members share."""
        return self.members[0].meta

    def predict(self, values: np.ndarray, warmup: int | None, start: Start, sequence_id: str | None) -> np.ndarray:
        """Run each network of the ensemble over one sequence, and return the mean of their predictions.

        `values` is steps × columns, in the data's units. A `generate` network runs free after `warmup` rows. `start`
        chooses the initial state, and with "trained", `sequence_id` says which training sequence to continue.
        """
        self.check_start(start)
        if not np.isfinite(values).all():
            self._check_missing_values(values, start, sequence_id)
        with np.errstate(invalid="ignore"):
            outputs = [_predict_member(member, values, warmup, start, sequence_id) for member in self.members]
            return np.mean(outputs, axis=0)

    def generate(self, data: Any, steps: int, start: Start, sequence_id: str | None) -> np.ndarray:
        """Teacher-force the networks on one sequence, then run them free and return their mean for `steps` steps.

        `start` chooses the initial state, and with "trained", `sequence_id` says which training sequence to continue.
        Raise an InputError unless the task is `generate`, without input columns.
        """
        if not self.meta.traits.closed_loop or self.meta.encoding.inputs.names:
            raise InputError(
                "only a network of task.kind generate, without input columns, can run on by itself. "
                "Give this one rows that hold the future inputs and leave the targets empty."
            )
        if steps < 1:
            raise InputError(f"cannot generate {steps} steps. Ask for at least 1.")
        values = as_rows(data, self.meta.columns)
        padded = np.pad(values, ((0, steps - 1), (0, 0)), constant_values=np.nan)
        return self.predict(padded, len(values), start, sequence_id)[-steps:]

    def states(self, values: np.ndarray, start: Start, sequence_id: str | None) -> np.ndarray:
        """Return the reservoir states of all members over one sequence, side by side, under teacher forcing.

        `values` is steps × columns. `start` chooses the initial state, and with "trained", `sequence_id` says which
        training sequence to continue.
        """
        self.check_start(start)
        return np.hstack([_member_states(member, values, start, sequence_id) for member in self.members])

    def check_start(self, start: Start) -> None:
        """Raise an InputError if `start` is not a valid choice of initial state for this kind of task."""
        check_start(start)
        if start == "trained" and self.meta.traits.per_sequence:
            raise InputError(
                f"start 'trained' does not apply to {self.meta.kind}: each sequence starts from the zero state."
            )

    def _check_missing_values(self, values: np.ndarray, start: Start, sequence_id: str | None) -> None:
        """Raise an InputError for a value that is not finite, other than NaN at the end of a column that may end early.

        A target may end early, and so may any column if some inputs are known in advance (`data.known`). A target may
        be empty altogether if `start` is "trained" and predictions were stored for the steps after the training
        sequence `sequence_id`.
        """
        trailing_nan = np.logical_and.accumulate(np.isnan(values[::-1]))[::-1]
        is_target = np.isin(self.meta.columns, self.meta.target_columns)
        may_end_early = is_target | bool(self.meta.encoding.known)
        may_be_empty = is_target & (start == "trained" and self._has_first_predictions(sequence_id))
        has_first_value = np.isfinite(values[0])
        check_finite(values, self.meta.columns, trailing_nan & may_end_early & (may_be_empty | has_first_value))

    def _has_first_predictions(self, sequence_id: str | None) -> bool:
        """Return whether every network stores predictions for the steps after the training sequence `sequence_id`."""
        ends = (find_training_end(member, sequence_id) for member in self.members)
        return all(np.isfinite(end.next_predictions).all() for end in ends)


def _predict_member(
    member: SavedMember, values: np.ndarray, warmup: int | None, start: Start, sequence_id: str | None
) -> np.ndarray:
    """Return one saved network's predictions for a sequence: a row per step, or one vector to classify or regress.

    A `generate` network runs free after `warmup` rows of `values`. `start` chooses the initial state, and with
    "trained", `sequence_id` says which training sequence to continue.
    """
    meta = member.meta
    if meta.traits.per_sequence:
        inputs = meta.encoding.encode(apply_transform(meta, values), ONE_SEQUENCE)
        return meta.encoding.decode(meta.pooling.outputs(member.network, [inputs]), EMPTY)[0]
    runner, pending = start_runner(member, start, sequence_id, warmup)
    rows = _prepare_rows(meta, pending, values)
    if meta.traits.closed_loop and warmup is not None:
        data_rows = rows[len(pending) :]
        data_rows[warmup:, np.isin(meta.columns, meta.target_columns)] = np.nan
    return runner.advance(rows)[len(pending) :]


def _member_states(member: SavedMember, values: np.ndarray, start: Start, sequence_id: str | None) -> np.ndarray:
    """Return one network's reservoir state at each step of a whole sequence, under teacher forcing.

    `start` chooses the initial state, and with "trained", `sequence_id` says which training sequence to continue.
    """
    runner, pending = start_runner(member, start, sequence_id)
    return runner.states(_prepare_rows(member.meta, pending, values))[len(pending) :]


def _prepare_rows(meta: Metadata, pending: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the rows to run a saved network on: `pending`, then the new `values` after any `data.transform`.

    `pending` holds the last training steps, which were targets but never inputs. Inputs that are known in advance are
    moved up to the row that predicts their step.
    """
    return align_known_inputs(meta, np.vstack([pending, apply_transform(meta, values)]))
