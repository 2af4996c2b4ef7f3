"""Run one saved network along one sequence, a block of rows at a time."""

from itertools import pairwise

import numpy as np

from esnrun.network.network import Network
from esnrun.network.signals import EMPTY, Signal, free_running, make_signal, slice_signal
from esnrun.saved.kept_states import MATCHED_ROWS, KeptStateIndex
from esnrun.saved.metadata import Metadata, TrainingEnd
from esnrun.tasks.encoding import future_values

ONE_SEQUENCE = np.zeros(1, int)
"""The first rows of the sequences, for data that is a single sequence."""


class SequenceRunner:
    """Run a saved network over one sequence from the zero state, keeping its state between calls.

    Rows have the columns of the metadata, after `apply_transform` and `align_known_inputs`. A target that is NaN is
    replaced by the network's own prediction for that step. Given `kept_states`, the runner switches to one of them
    where it recognises the data of the original run.
    """

    def __init__(self, network: Network, meta: Metadata, kept_states: KeptStateIndex | None = None) -> None:
        self._network = network
        self._state = network.reservoir.zero_state()
        self._encoding = meta.encoding.model_copy(update={"known": {}})  # the caller aligns the known inputs
        self._horizon = meta.horizon
        self._history_length = meta.history_length
        self._closed_loop = meta.traits.closed_loop
        targets = meta.target_columns
        self._target_columns = np.array([meta.columns.index(name) for name in targets], int)
        self._target_outputs = np.array([meta.encoding.targets.names.index(name) for name in targets], int)
        self._past_rows = np.empty((0, len(meta.columns)))  # for lags and differences
        self._next_predictions = np.full((meta.horizon, network.readout.outputs), np.nan)
        self._rows_run = 0
        self._kept_states = kept_states
        # The latest encoded rows, by which a kept state is recognised.
        self._recent_signal = np.empty((0, network.reservoir.inputs + network.reservoir.feedback))

    @property
    def rows_without_prediction(self) -> int:
        """The number of upcoming rows that need true targets, because no prediction exists yet to replace them."""
        if not np.isnan(self._next_predictions).any():
            return 0
        return max(self._horizon - self._rows_run, 0)

    def advance(self, rows: np.ndarray) -> np.ndarray:
        """Run the next rows of the sequence, and return the prediction from each in the data's units.

        A target that is NaN is replaced by the network's own prediction for that step.
        """
        missing = np.isnan(rows.take(self._target_columns, axis=1))
        if not missing.any():
            return self._run_teacher_forced(rows)

        any_missing = missing.any(axis=1)
        all_missing = missing.all(axis=1)
        changes = np.flatnonzero(np.diff(any_missing) | np.diff(all_missing)) + 1
        outputs = []
        for first, stop in pairwise([0, *changes, len(rows)]):
            block = rows[first:stop]
            if not any_missing[first]:
                outputs.append(self._run_teacher_forced(block))
            elif all_missing[first] and self._closed_loop:
                outputs.append(self._run_free(block))
            else:
                outputs.append(self._run_with_predicted_targets(block))
        return np.concatenate(outputs)

    def states(self, rows: np.ndarray) -> np.ndarray:
        """Return the reservoir state after each of these rows under teacher forcing, without advancing the runner."""
        state_reader = Network.untrained(self._network.reservoir, ("states",))
        return state_reader.drive(self._encode(rows), self._state.copy())

    def set_activations(self, activations: np.ndarray) -> None:
        """Overwrite the activations x of the reservoir's units, and leave the rest of the runner's state as it is."""
        self._network.reservoir.activations(self._state)[:] = activations

    def snapshot(self, pending_rows: np.ndarray) -> TrainingEnd:
        """Return the reservoir state and recent history, from which `resume` can continue the sequence.

        `pending_rows` are stored with them: the last training steps, which were targets but have not been run as
        inputs.
        """
        # A lag that goes back before the sequence repeats its first row, so this padding changes nothing.
        padding = np.repeat(self._past_rows[:1], self._history_length - len(self._past_rows), axis=0)
        return TrainingEnd(
            activations=self._network.reservoir.activations(self._state).copy(),
            feedback=self._feedback_view().copy(),
            past_rows=np.vstack([padding, self._past_rows]),
            next_predictions=self._next_predictions,
            pending_rows=pending_rows,
        )

    def resume(self, end: TrainingEnd) -> None:
        """Put the runner in the state in which training ended. The caller must then run `end.pending_rows`.

        Those are the last training steps, which were targets but never inputs.
        """
        self.set_activations(end.activations)
        self._feedback_view()[:] = end.feedback
        self._past_rows = end.past_rows
        self._next_predictions = end.next_predictions

    def _feedback_view(self) -> np.ndarray:
        """Return the fed-back outputs y, as a view into the runner's state."""
        reservoir = self._network.reservoir
        return reservoir.input_view(self._state)[reservoir.inputs :]

    def _encode(self, rows: np.ndarray) -> Signal:
        """Return the next rows as the network's scaled inputs and, for `generate`, its teacher signal.

        Lags and differences draw on the rows that were run before.
        """
        encoding = self._encoding
        past_count = len(self._past_rows)
        window = np.concatenate([self._past_rows, rows]) if past_count else rows
        inputs = encoding.encode(window[:, : len(encoding.inputs.names)], ONE_SEQUENCE)[past_count:]
        if not self._closed_loop:
            return make_signal(inputs)
        teacher = encoding.encode_teacher(window[:, self._target_columns], ONE_SEQUENCE)[past_count:]
        return make_signal(inputs, teacher)

    def _run_teacher_forced(self, rows: np.ndarray) -> np.ndarray:
        """Run rows in which no target is missing, and return their predictions in the data's units."""
        outputs = self._run_signal(self._encode(rows))
        last_values = rows[:, self._target_columns] if self._encoding.difference else EMPTY
        self._encoding.decode(outputs, last_values)
        self._update_history(rows, outputs)
        return outputs

    def _run_with_predicted_targets(self, rows: np.ndarray) -> np.ndarray:
        """Run rows after replacing each missing target by its earlier prediction, and return their predictions."""
        outputs = []
        for first in range(0, len(rows), self._horizon):  # that many steps are already predicted
            block = rows[first : first + self._horizon].copy()
            targets = block[:, self._target_columns]
            predicted = self._next_predictions[: len(block), self._target_outputs]
            block[:, self._target_columns] = np.where(np.isnan(targets), predicted, targets)
            outputs.append(self._run_teacher_forced(block))
        return np.concatenate(outputs)

    def _run_free(self, rows: np.ndarray) -> np.ndarray:
        """Run a `generate` network on its own output over rows that have no targets, and return its predictions."""
        outputs = self._run_signal(free_running(self._encode(rows), 0))
        self._encoding.decode(outputs, self._next_predictions, 1)
        rows = rows.copy()
        rows[:, self._target_columns] = np.concatenate([self._next_predictions, outputs[:-1]])
        self._update_history(rows, outputs)
        return outputs

    def _run_signal(self, signal: Signal) -> np.ndarray:
        """Run the network on scaled inputs and feedback, and return its outputs before they are scaled back.

        Where the data matches that before a test of the original run, the reservoir switches to the state stored for
        that test.
        """
        first_row = self._rows_run
        count = len(signal.inputs)
        self._rows_run += count
        if not (self._kept_states and self._kept_states.has_state_from(first_row)):
            return self._network.run(signal, self._state)

        history = np.vstack([self._recent_signal, np.hstack([signal.inputs, signal.teacher])])
        outputs = []
        done = 0
        for row in self._kept_states.rows_between(first_row, first_row + count):
            offset = row - first_row
            preceding = history[: len(self._recent_signal) + offset][-MATCHED_ROWS:]
            if kept := self._kept_states.find(row, preceding):
                outputs.append(self._network.run(slice_signal(signal, done, offset), self._state))
                self.set_activations(np.array(kept.state))
                done = offset
        outputs.append(self._network.run(slice_signal(signal, done, count), self._state))
        self._recent_signal = history[-MATCHED_ROWS:].copy()
        return np.concatenate(outputs)

    def _update_history(self, rows: np.ndarray, outputs: np.ndarray) -> None:
        """Keep the latest rows, for lags and differences, and the latest outputs, to replace missing targets."""
        if self._history_length:
            latest = slice(-self._history_length, None)
            self._past_rows = np.concatenate([self._past_rows, rows[latest]])[latest]
        if self._horizon:
            latest = slice(-self._horizon, None)
            self._next_predictions = np.concatenate([self._next_predictions, outputs[latest]])[latest]


def apply_transform(meta: Metadata, values: np.ndarray) -> np.ndarray:
    """Apply the `data.transform` of the network's training data to new rows, if it had one."""
    transform = meta.encoding.transform
    return transform.apply(values, meta.columns) if transform else values


def align_known_inputs(meta: Metadata, values: np.ndarray) -> np.ndarray:
    """Return a sequence's rows with each known input (`data.known`) moved up to the row that predicts its step.

    A known input is one whose future values are available in advance, such as the day of the week. Its last rows become
    NaN.
    """
    if not meta.encoding.known:
        return values
    rows = values.copy()
    for name, steps_ahead in meta.encoding.known.items():
        column = meta.columns.index(name)
        rows[:, column] = future_values(rows[:, column], ONE_SEQUENCE, steps_ahead, np.nan)
    return rows
