"""An echo state network: a reservoir and its readout."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from esnrun.network.readout import DEFAULT_FEATURES, Feature, Readout
from esnrun.network.reservoir import Reservoir, State
from esnrun.network.signals import EMPTY, Signal, free_running, make_signal


@dataclass(frozen=True, eq=False)
class Network:
    """A reservoir with a readout, trained or not. It holds no state: each method advances the one it is given."""

    reservoir: Reservoir
    readout: Readout

    @classmethod
    def untrained(cls, reservoir: Reservoir, features: tuple[Feature, ...] = DEFAULT_FEATURES, **options: Any) -> Self:
        """Return a network of this reservoir and a readout without weights, which reads these kinds of features.

        `options` are further fields of `Readout`.
        """
        return cls(reservoir, Readout(reservoir.dimensions, features, **options))

    def with_readout(self, **changes: Any) -> Self:
        """Return this network with the given fields of its readout changed."""
        return replace(self, readout=replace(self.readout, **changes))

    def with_w_out(self, w_out: np.ndarray) -> Self:
        """Return this network with the given readout weights."""
        return replace(self, readout=self.readout.with_w_out(w_out))

    def drive(self, signal: Signal, state: State, spare_columns: int = 0) -> np.ndarray:
        """Drive the reservoir under teacher forcing, and return the readout's features as steps × features.

        `state` is advanced in place. The result has `spare_columns` further, unset columns, in which to put targets.
        """
        table = np.empty((len(signal.inputs), self.readout.width + spare_columns))
        self.reservoir.drive(self.readout, signal, state, table)
        return table

    def run(
        self, signal: Signal, state: State, disturbance: np.ndarray | None = None, origins: np.ndarray = EMPTY
    ) -> np.ndarray:
        """Run the network over the signal, advancing `state` in place, and return y(t) as steps × outputs.

        Each step feeds back the teacher where the signal says so, and otherwise the last output. A `disturbance` of
        the same shape is added to the outputs, both those fed back and those returned. At the k-th start of a sequence
        that the signal marks, the activations are set to `origins[k]`, or to zero if no origins are given.
        """
        outputs = np.zeros((len(signal.inputs), self.readout.outputs)) if disturbance is None else disturbance.copy()
        if self.readout.estimator:  # compiled loops can only apply a matrix
            self.reservoir.run_in_python(self.readout, signal, state, outputs, origins)
        else:
            self.reservoir.run(self.readout, signal, state, outputs, origins)
        return outputs

    def run_sequences(self, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray:
        """Run sequences from the zero state: teacher-forced for the steps of `teacher`, then free-running.

        All arrays are steps × channels × sequences. The result starts at the last teacher-forced step.
        """
        if not self.readout.estimator:
            outputs = self.reservoir.run_batch(self.readout, inputs, teacher)
            if outputs is not None:
                return outputs
        return self.run_each_sequence(inputs, teacher)

    def run_each_sequence(self, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray:
        """Run sequences one at a time from the zero state: teacher-forced for the steps of `teacher`, then free.

        All arrays are steps × channels × sequences. The returned outputs start at the last teacher-forced step.
        """
        warmup = len(teacher)
        teacher = np.pad(teacher, ((0, len(inputs) - warmup), (0, 0), (0, 0)))
        runs = []
        for index in range(teacher.shape[2]):
            signal = free_running(make_signal(inputs[..., index], teacher[..., index]), warmup)
            runs.append(self.run(signal, self.reservoir.zero_state())[warmup - 1 :])
        return np.stack(runs, axis=2)
