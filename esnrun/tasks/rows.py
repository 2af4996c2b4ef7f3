"""The problem of a task that answers at each step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esnrun.network.model import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, freed, part, signal
from esnrun.streams import Streams
from esnrun.tasks.problem import Member, Problem, Scored
from esnrun.tasks.split.roles import Stretch, pick
from esnrun.trainers.base import Fit
from esnrun.trainers.design import KEPT_VALUES, Design


@dataclass(kw_only=True)
class Rows(Problem):
    """Training drives the network over its rows. The test goes on from there, a stretch at a time."""

    signal: Signal
    before: np.ndarray  # the targets at the step that each row hears; no columns where the network is not told them

    @property
    def echoes(self) -> tuple[int, ...]:
        encoding, names = self.encoding, self.encoding.inputs.names
        if encoding.components or encoding.squash or not set(self.channels) <= set(names):
            return ()
        return tuple(sum(encoding.lags[: names.index(name)]) for name in self.channels)

    def describe(self) -> str:
        least, most = self.split.washouts
        washout = f"{least} to {most}" if least < most else str(most)
        return f"{self.train_rows} training rows (washout {washout}), {self.split.scored.sum()} test rows"

    def meta(self) -> dict[str, Any]:
        return super().meta() | {"horizon": self.split.reach, "washout": self.split.washouts[1]}

    def places(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        places = {}
        if len(self.labels.ids) > 1:
            places["sequence"] = self.split.sequence_of(steps)
            places["sequence_step"] = self.split.offset_of(steps)
        if self.labels.stamps:
            places["time"] = np.array(self.labels.stamps[self.split.step_predicted(steps)].spell(), bytes)
        return places

    def signal_of(self, rows: np.ndarray) -> Signal:
        return Signal(*(pick(array, rows) if len(array) else array for array in self.signal))

    def design(self, network: Network, streams: Streams, noise: float, validates: bool) -> Design:
        training = self.split.training
        taught = self.signal_of(training)
        return Design(
            network,
            signal(taught.inputs, taught.teacher, taught.resets),
            pick(self.answers.targets, training),
            pick(self.answers.weights, training),
            streams,
            folds=self.folds() if validates else (),
            noise=noise,
            echoes=self.echoes,
            handovers=tuple(stretch.handover for stretch in self.split.stretches if stretch.handover),
        )

    def member(self, design: Design, fit: Fit) -> Member:
        design = design.of(fit.network)
        return Member(design, fit, fit.states or {row: design.state(row) for row in (*design.handovers, len(design))})

    def state_at(self, member: Member, stretch: Stretch) -> State:
        """A state of its own, from which the member runs this stretch."""
        return member.states[stretch.handover].copy() if stretch.handover else member.network.reservoir.start()

    def train(self, members: list[Member]) -> Scored:
        training, fitted = self.split.training, self.answers.weights > 0
        outputs = _mean([member.design.outputs(member.network) for member in members])
        self.encoding.decode(outputs, pick(self.before, training))
        # No steps: nothing reads them, and on a very long series they would take as much room as the outputs.
        return Scored(np.zeros(0, int), pick(self.answers.truth, fitted), pick(outputs, pick(fitted, training)))

    def test(self, members: list[Member], disturbance: np.ndarray | None = None) -> Scored:
        """A `disturbance` has a row for each of the split's."""
        scored = self.split.scored
        found = [pick(self.outputs(members, each, disturbance), scored[each.rows]) for each in self.split.stretches]
        outputs = found[0] if len(found) == 1 else np.concatenate(found)
        return Scored(np.flatnonzero(scored), pick(self.answers.truth, scored), outputs)

    def outputs(self, members: list[Member], stretch: Stretch, disturbance: np.ndarray | None = None) -> np.ndarray:
        """For each of its rows, in the data's units."""
        outputs = _mean([self._run(member, stretch, disturbance) for member in members])
        return self.encoding.decode(outputs, self.before[stretch.rows], stretch.forced)

    def snapshots(self, members: list[Member]) -> dict[int, Scored]:
        """The test as earlier readouts of the trainer would have run it."""
        return {
            step: self.test([replace(member, fit=Fit(member.fit.snapshots[step])) for member in members])
            for step in members[0].fit.snapshots
        }

    def diverged(self, test: Scored, members: list[Member]) -> bool:
        if members[0].network.activation == "tanh" and not self.encoding.difference:
            # Stuck at ±1, which may lie within the range.
            last, wanted = (np.abs(self.encoding.targets.apply(y[-10:])) for y in (test.outputs, test.targets))
            if ((last > 1 - 1e-6) & (wanted < 1 - 1e-3)).all(axis=0).any():
                return True
        return super().diverged(test, members)

    def _run(self, member: Member, stretch: Stretch, disturbance: np.ndarray | None) -> np.ndarray:
        rows, state = stretch.rows, self.state_at(member, stretch)
        driving = part(self.signal, rows.start, rows.stop)
        if self.feedback:
            driving = freed(driving, stretch.forced)
        if member.fit.adapt:
            return member.fit.adapt(driving, self.answers.targets[rows], self.split.scored[rows].astype(float), state)
        design, reservoir = member.design, member.network.reservoir
        if design.shared is not None and not self.feedback and len(self.signal.inputs) * len(state) <= KEPT_VALUES:
            replay = design.once(("test", rows.start), lambda: reservoir.recorded(driving, state))
            return replay(member.network)
        return member.network.run(driving, state, None if disturbance is None else disturbance[rows])


def _mean(outputs: list[np.ndarray]) -> np.ndarray:
    """Of an ensemble. One member's outputs are not copied."""
    return np.mean(outputs, axis=0) if len(outputs) > 1 else outputs[0]
