"""The interface that every reservoir implements."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from esnrun.network.readout import Dimensions, Readout
from esnrun.network.signals import EMPTY, Signal, slice_signal

_BLOCK_ROWS = 2048

UnitActivation = Literal["tanh", "identity", "sigmoid", "relu", "sin"]
State: TypeAlias = np.ndarray
"""A reservoir's full state. Outside this package it is only copied, and passed back to the reservoir that made it."""


class Reservoir:
    """A dynamical system that can be driven by a signal to give features, or run with a readout in a closed loop.

    Driving and running advance the given state in place.
    """

    @property
    def size(self) -> int:
        """The number of units, over all layers."""
        raise NotImplementedError

    @property
    def inputs(self) -> int:
        """The length of the input vector u."""
        raise NotImplementedError

    @property
    def feedback(self) -> int:
        """The number of fed-back values: the last outputs, followed by any earlier outputs that are kept."""
        raise NotImplementedError

    @property
    def dimensions(self) -> Dimensions:
        """The lengths of x, u and the fed-back y."""
        return Dimensions(self.size, self.inputs, self.feedback)

    def zero_state(self) -> State:
        """Return a new state in which all activations are zero."""
        raise NotImplementedError

    def activations(self, state: State) -> np.ndarray:
        """Return the units' activations x, as a view into the state."""
        return state[: self.size]

    def state_from(self, x: np.ndarray) -> State:
        """Return a state with the activations x. It has no last output, so the next step must be teacher-forced."""
        state = self.zero_state()
        state[: self.size] = x
        return state

    def input_view(self, state: State) -> np.ndarray:
        """Return the latest input and the fed-back outputs, [u; y], as a view into the state."""
        raise NotImplementedError

    def feed_back(self, state: State, outputs: np.ndarray) -> None:
        """Store the latest outputs in the state, for a next step that is free-running."""
        kept = self.input_view(state)[self.inputs :]
        kept[:] = np.concatenate([outputs, kept])[: len(kept)]

    def saturation(self, x: np.ndarray) -> float:
        """Return the fraction of these activations that lie within 1% of their bound, or 0 if they have no bound."""
        return 0.0

    def drive(self, readout: Readout, signal: Signal, state: State, table: np.ndarray) -> None:
        """Drive the reservoir under teacher forcing, and write the readout's features at step t into `table[t]`.

        They fill its first columns. `state` is advanced in place.
        """
        raise NotImplementedError

    def run(self, readout: Readout, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        """Run with a linear readout, advancing `state`: add each step's output to `outputs`, and feed the sum back.

        The k-th reset in the signal sets the activations to `origins[k]`, or to zero if `origins` is empty.
        """
        raise NotImplementedError

    def run_in_python(
        self, readout: Readout, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray
    ) -> None:
        """Add y(t) to each row of `outputs` and feed the sum back, like `run`, but slower and with any readout.

        It also serves a user's non-linear estimator. `origins` holds the activations to set at each reset in the
        signal, and is empty for zeros.
        """
        step_by_step = len(origins) or (self.feedback and not signal.teacher_forced.all())
        block_rows = 1 if step_by_step else _BLOCK_ROWS
        initial_states = map(self.state_from, origins)
        for start in range(0, len(outputs), block_rows):
            block = slice_signal(signal, start, start + block_rows)
            if len(origins) and block.resets[0]:
                state[:] = next(initial_states)
                block = block._replace(resets=np.zeros(1, bool))

            features = np.empty((len(block.inputs), readout.width))
            self.drive(readout, block, state, features)
            block_outputs = outputs[start : start + block_rows]
            block_outputs += readout.apply(features)
            if not step_by_step:
                block_outputs[:] = readout.to_outputs(block_outputs, block)
            elif readout.increment_bases:
                block_outputs += self.input_view(state)[list(readout.increment_bases)]
            self.feed_back(state, block_outputs[-1])

    def run_batch(self, readout: Readout, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray | None:
        """Return the outputs of several free runs that are computed at once, or None if this reservoir cannot do that.

        The arguments and the result are those of `Network.run_sequences`, which otherwise runs them one at a time.
        """
        return None

    def record_states(self, signal: Signal, state: State) -> Callable[[Readout], np.ndarray]:
        """Return a function that gives any linear readout's outputs on this signal, which must have no feedback.

        The outputs equal those of `run` to the last digit. A subclass may drive the reservoir only once.
        """

        def replay(readout: Readout) -> np.ndarray:
            outputs = np.zeros((len(signal.inputs), readout.outputs))
            self.run(readout, signal, state.copy(), outputs, EMPTY)
            return outputs

        return replay
