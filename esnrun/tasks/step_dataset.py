"""The problem of a task that answers at each step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, free_running, make_signal, slice_signal
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset, EnsembleMember, Predictions
from esnrun.tasks.split.roles import Segment, select_rows
from esnrun.trainers.base import Fit
from esnrun.trainers.training_set import KEPT_VALUES, TrainingSet


@dataclass(kw_only=True)
class StepDataset(Dataset):
    """Training drives the network over its rows. The test goes on from there, a stretch at a time."""

    signal: Signal
    last_values: (
        np.ndarray
    )  # the targets at the step that each row hears; no columns where the network is not told them

    @property
    def last_value_inputs(self) -> tuple[int, ...]:
        encoding, names = self.encoding, self.encoding.inputs.names
        if encoding.components or encoding.squash or not set(self.channels) <= set(names):
            return ()
        return tuple(sum(encoding.lags[: names.index(name)]) for name in self.channels)

    def describe(self) -> str:
        least, most = self.split.washouts
        washout = f"{least} to {most}" if least < most else str(most)
        return f"{self.train_rows} training rows (washout {washout}), {self.split.scored.sum()} test rows"

    def metadata(self) -> dict[str, Any]:
        return super().metadata() | {"horizon": self.split.horizon, "washout": self.split.washouts[1]}

    def row_labels(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        places = {}
        if len(self.labels.ids) > 1:
            places["sequence"] = self.split.sequence_of(steps)
            places["sequence_step"] = self.split.offset_of(steps)
        if self.labels.stamps:
            places["time"] = np.array(self.labels.stamps[self.split.target_step(steps)].to_strings(), bytes)
        return places

    def sample_signal(self, steps: int) -> Signal:
        return slice_signal(self.signal, 0, steps)

    def signal_of(self, rows: np.ndarray) -> Signal:
        return Signal(*(select_rows(array, rows) if len(array) else array for array in self.signal))

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        training = self.split.training
        taught = self.signal_of(training)
        return TrainingSet(
            network,
            make_signal(taught.inputs, taught.teacher, taught.resets),
            select_rows(self.targets.encoded, training),
            select_rows(self.targets.weights, training),
            streams,
            folds=self.folds() if validates else (),
            noise=noise,
            last_value_inputs=self.last_value_inputs,
            checkpoints=tuple(stretch.checkpoint for stretch in self.split.test_segments if stretch.checkpoint),
        )

    def member(self, design: TrainingSet, fit: Fit) -> EnsembleMember:
        design = design.with_network(fit.network)
        return EnsembleMember(
            design, fit, fit.states or {row: design.state_before(row) for row in (*design.checkpoints, len(design))}
        )

    def initial_state(self, member: EnsembleMember, stretch: Segment) -> State:
        """A state of its own, from which the member runs this stretch."""
        return member.states[stretch.checkpoint].copy() if stretch.checkpoint else member.network.reservoir.zero_state()

    def train(self, members: list[EnsembleMember]) -> Predictions:
        training, fitted = self.split.training, self.targets.weights > 0
        outputs = _mean([member.training_set.outputs(member.network) for member in members])
        self.encoding.decode(outputs, select_rows(self.last_values, training))
        # No steps: nothing reads them, and on a very long series they would take as much room as the outputs.
        return Predictions(
            np.zeros(0, int),
            select_rows(self.targets.values, fitted),
            select_rows(outputs, select_rows(fitted, training)),
        )

    def test(self, members: list[EnsembleMember], disturbance: np.ndarray | None = None) -> Predictions:
        """A `disturbance` has a row for each of the split's."""
        scored = self.split.scored
        found = [
            select_rows(self.outputs(members, each, disturbance), scored[each.rows])
            for each in self.split.test_segments
        ]
        outputs = found[0] if len(found) == 1 else np.concatenate(found)
        return Predictions(np.flatnonzero(scored), select_rows(self.targets.values, scored), outputs)

    def outputs(
        self, members: list[EnsembleMember], stretch: Segment, disturbance: np.ndarray | None = None
    ) -> np.ndarray:
        """For each of its rows, in the data's units."""
        outputs = _mean([self._run(member, stretch, disturbance) for member in members])
        return self.encoding.decode(outputs, self.last_values[stretch.rows], stretch.teacher_forced_rows)

    def snapshots(self, members: list[EnsembleMember]) -> dict[int, Predictions]:
        """The test as earlier readouts of the trainer would have run it."""
        return {
            step: self.test([replace(member, fit=Fit(member.fit.snapshots[step])) for member in members])
            for step in members[0].fit.snapshots
        }

    def diverged(self, test: Predictions, members: list[EnsembleMember]) -> bool:
        if members[0].network.readout.activation == "tanh" and not self.encoding.difference:
            # Stuck at ±1, which may lie within the range.
            last, wanted = (np.abs(self.encoding.targets.apply(y[-10:])) for y in (test.outputs, test.targets))
            if ((last > 1 - 1e-6) & (wanted < 1 - 1e-3)).all(axis=0).any():
                return True
        return super().diverged(test, members)

    def _run(self, member: EnsembleMember, stretch: Segment, disturbance: np.ndarray | None) -> np.ndarray:
        rows, state = stretch.rows, self.initial_state(member, stretch)
        driving = slice_signal(self.signal, rows.start, rows.stop)
        if self.feedback:
            driving = free_running(driving, stretch.teacher_forced_rows)
        if member.fit.adapt:
            return member.fit.adapt(driving, self.targets.encoded[rows], self.split.scored[rows].astype(float), state)
        design, reservoir = member.training_set, member.network.reservoir
        if design.shared.enabled and not self.feedback and len(self.signal.inputs) * len(state) <= KEPT_VALUES:
            replay = design.shared.get(("test", rows.start), lambda: reservoir.record_states(driving, state))
            return replay(member.network.readout)
        return member.network.run(driving, state, None if disturbance is None else disturbance[rows])


def _mean(outputs: list[np.ndarray]) -> np.ndarray:
    """Of an ensemble. One member's outputs are not copied."""
    return np.mean(outputs, axis=0) if len(outputs) > 1 else outputs[0]
