"""The dataset of a task that gives an output at every step."""

from dataclasses import replace
from typing import Any

import numpy as np

from esnrun.data.series import Series
from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, free_running, make_signal, slice_signal
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset, EnsembleMember, Predictions, Targets, outside_range
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.split import Split
from esnrun.tasks.split.folds import FoldSettings
from esnrun.tasks.split.roles import Segment, select_rows
from esnrun.trainers.base import Fit
from esnrun.trainers.training_set import KEPT_VALUES, TrainingSet

# A tanh readout is stuck if its last outputs are all at ±1 while the targets are not.
_STUCK_ROWS = 10
_STUCK_OUTPUT = 1 - 1e-6
_UNSATURATED_TARGET = 1 - 1e-3


class StepDataset(Dataset):
    """A dataset in which each row pairs one step's input with a target.

    Training drives the network over the training rows. The test then runs one segment at a time, each from the state
    that training reached just before it, or from the zero state.
    """

    signal: Signal
    """The encoded inputs, the teacher and the resets of all rows."""
    last_values: np.ndarray
    """The target columns at each row's input step. It has no columns if the network does not receive them."""

    def __init__(
        self, series: Series, split: Split, encoding: Encoding, targets: Targets, folding: FoldSettings
    ) -> None:
        super().__init__(series, split, encoding, targets, folding)
        inputs = encoding.encode(series.select(encoding.inputs.names), series.starts)
        target_columns = series.select(encoding.targets.names)
        teacher = None
        if self.feedback:
            teacher = split.at_input_step(encoding.encode_teacher(target_columns, series.starts))
        elif not (encoding.difference or set(series.targets) <= set(series.inputs)):
            target_columns = np.empty((len(series), 0))  # nothing needs them, and a very long series needs the memory
        signal = make_signal(split.at_input_step(inputs), teacher, split.resets)
        self.signal = signal._replace(teacher_forced=split.teacher_forced)
        self.last_values = split.at_input_step(target_columns)

    @property
    def last_value_inputs(self) -> tuple[int, ...]:
        encoding = self.encoding
        input_names = encoding.inputs.names
        if encoding.components or encoding.squash or not set(self.channels) <= set(input_names):
            return ()
        return tuple(sum(encoding.lags[: input_names.index(name)]) for name in self.channels)

    def describe(self) -> str:
        shortest, longest = self.split.washouts
        washout = f"{shortest} to {longest}" if shortest < longest else str(longest)
        return f"{self.train_rows} training rows (washout {washout}), {self.split.scored.sum()} test rows"

    def metadata(self) -> dict[str, Any]:
        return super().metadata() | {"horizon": self.split.horizon, "washout": max(self.split.washouts)}

    def row_labels(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        columns = {}
        if len(self.labels.ids) > 1:
            columns["sequence"] = self.split.sequence_of(steps)
            columns["sequence_step"] = self.split.offset_of(steps)
        if self.labels.timestamps:
            times = self.labels.timestamps[self.split.target_step(steps)]
            columns["time"] = np.array(times.to_strings(), bytes)
        return columns

    def sample_signal(self, steps: int) -> Signal:
        return slice_signal(self.signal, 0, steps)

    def signal_of(self, rows: np.ndarray) -> Signal:
        """Return the inputs, teacher values and resets that drive the network at the rows in the mask `rows`."""
        return Signal(*(select_rows(array, rows) if len(array) else array for array in self.signal))

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        training = self.split.training
        signal = self.signal_of(training)
        return TrainingSet(
            network,
            make_signal(signal.inputs, signal.teacher, signal.resets),  # teacher-forced throughout
            select_rows(self.targets.encoded, training),
            select_rows(self.targets.weights, training),
            streams,
            folds=self.validation_folds() if validates else (),
            noise=noise,
            last_value_inputs=self.last_value_inputs,
            checkpoints=tuple(segment.checkpoint for segment in self.split.test_segments if segment.checkpoint),
        )

    def make_member(self, training_set: TrainingSet, fit: Fit) -> EnsembleMember:
        """Return one trained network of the ensemble, with its training set and the states the test starts from."""
        training_set = training_set.with_network(fit.network)
        states = fit.states
        if not states:
            rows = (*training_set.checkpoints, len(training_set))
            states = {row: training_set.state_before(row) for row in rows}
        return EnsembleMember(training_set, fit, states)

    def initial_state(self, member: EnsembleMember, segment: Segment) -> State:
        """Return a fresh copy of the state from which one trained network starts `segment`, a run of test rows.

        That is the state which training reached just before those rows, or the zero state.
        """
        if segment.checkpoint:
            return member.states[segment.checkpoint].copy()
        return member.network.reservoir.zero_state()

    def predict_training(self, members: list[EnsembleMember]) -> Predictions:
        training = self.split.training
        fitted = self.targets.weights > 0
        outputs = _ensemble_mean([member.training_set.outputs(member.network) for member in members])
        self.encoding.decode(outputs, select_rows(self.last_values, training))
        return Predictions(
            steps=np.zeros(0, int),  # nothing reads them, and they would take as much memory as the outputs
            targets=select_rows(self.targets.values, fitted),
            outputs=select_rows(outputs, select_rows(fitted, training)),
        )

    def predict_test(self, members: list[EnsembleMember], disturbance: np.ndarray | None = None) -> Predictions:
        """Run the trained networks `members` over the test, and return their mean prediction on the scored rows.

        A `disturbance` is added to the outputs, in the network's units, before they are fed back. It has a row for each
        row of the dataset.
        """
        scored = self.split.scored
        segment_outputs = [
            select_rows(self.run_segment(members, segment, disturbance), scored[segment.rows])
            for segment in self.split.test_segments
        ]
        outputs = segment_outputs[0] if len(segment_outputs) == 1 else np.concatenate(segment_outputs)
        return Predictions(np.flatnonzero(scored), select_rows(self.targets.values, scored), outputs)

    def run_segment(
        self, members: list[EnsembleMember], segment: Segment, disturbance: np.ndarray | None = None
    ) -> np.ndarray:
        """Run the trained networks over `segment`, consecutive test rows of one sequence, and return their mean output.

        It is in the data's units, and includes unscored rows. A `disturbance` is as for `predict_test`.
        """
        outputs = _ensemble_mean([self._run_member(member, segment, disturbance) for member in members])
        return self.encoding.decode(outputs, self.last_values[segment.rows], segment.teacher_forced_rows)

    def snapshots(self, members: list[EnsembleMember]) -> dict[int, Predictions]:
        """Run the test with each intermediate network that the trainer kept. Return predictions by optimiser step."""
        predictions = {}
        for step in members[0].fit.snapshots:
            earlier_members = [replace(member, fit=Fit(member.fit.snapshots[step])) for member in members]
            predictions[step] = self.predict_test(earlier_members)
        return predictions

    def naive_test_outputs(self) -> np.ndarray | None:
        if self.feedback or not self.last_values.size:
            return None
        return select_rows(self.last_values, self.split.scored)

    def test_inputs_exceed_training_range(self) -> bool:
        test_inputs = select_rows(self.signal.inputs, self.split.testing)
        training_inputs = select_rows(self.signal.inputs, self.split.training)
        return bool(outside_range(test_inputs, training_inputs, margin=1).any())

    def diverged(self, test: Predictions, members: list[EnsembleMember]) -> bool:
        """Return whether the test outputs are not finite, far outside the targets' range, or stuck at tanh's limit."""
        has_tanh_readout = members[0].network.readout.activation == "tanh"
        if has_tanh_readout and not self.encoding.difference and self._ends_saturated(test):
            return True
        return super().diverged(test, members)

    def _ends_saturated(self, test: Predictions) -> bool:
        """Return whether some output of a tanh readout ends the test stuck at ±1 while its target is not."""
        outputs = np.abs(self.encoding.targets.apply(test.outputs[-_STUCK_ROWS:]))
        targets = np.abs(self.encoding.targets.apply(test.targets[-_STUCK_ROWS:]))
        stuck = (outputs > _STUCK_OUTPUT) & (targets < _UNSATURATED_TARGET)
        return bool(stuck.all(axis=0).any())

    def _run_member(self, member: EnsembleMember, segment: Segment, disturbance: np.ndarray | None) -> np.ndarray:
        """Run one trained network over `segment`, a run of test rows, and return its outputs in the network's units.

        A `disturbance`, with a row for each row of the dataset, is added to the outputs before they are fed back.
        """
        rows = segment.rows
        network = member.network
        state = self.initial_state(member, segment)
        signal = slice_signal(self.signal, rows.start, rows.stop)
        if self.feedback:
            signal = free_running(signal, segment.teacher_forced_rows)
        if member.fit.adapt:  # an online trainer keeps learning from the scored rows
            return member.fit.adapt(signal, self.targets.encoded[rows], self.split.scored[rows].astype(float), state)

        # In an open loop the states do not depend on the readout, so trials that differ only in that can share them.
        shared = member.training_set.shared
        if shared.enabled and not self.feedback and len(self.signal.inputs) * len(state) <= KEPT_VALUES:
            replay = shared.get(("test", rows.start), lambda: network.reservoir.record_states(signal, state))
            return replay(network.readout)
        return network.run(signal, state, None if disturbance is None else disturbance[rows])


def as_step_dataset(dataset: Dataset) -> StepDataset:
    """Narrow a dataset's type to `StepDataset`, in code that runs only for tasks with an output at every step."""
    assert isinstance(dataset, StepDataset)
    return dataset


def _ensemble_mean(member_outputs: list[np.ndarray]) -> np.ndarray:
    """Return the mean of the ensemble members' outputs. A single member's outputs are not copied."""
    if len(member_outputs) == 1:
        return member_outputs[0]
    return np.mean(member_outputs, axis=0)
