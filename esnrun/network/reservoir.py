"""What everything above this package knows of a reservoir."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from esnrun.network.signals import Signal, free_running, make_signal, slice_signal

if TYPE_CHECKING:
    from esnrun.network.network import Network

_BLOCK_ROWS = 2048

State: TypeAlias = np.ndarray
"""Opaque outside this package: it can be copied, and handed back to the reservoir that made it."""


class Reservoir:
    """Anything that can start a state, drive it over rows to give features, and run it in a closed loop.

    Driving and running advance the state in place.
    """

    @property
    def size(self) -> int:
        """How many units a readout sees."""
        raise NotImplementedError

    @property
    def inputs(self) -> int:
        raise NotImplementedError

    @property
    def feedback(self) -> int:
        """How many values are fed back: the last outputs, and then any earlier ones that are kept."""
        raise NotImplementedError

    def zero_state(self) -> State:
        """At rest."""
        raise NotImplementedError

    def activations(self, state: State) -> np.ndarray:
        """x"""
        return state[: self.size]

    def state_from(self, x: np.ndarray) -> State:
        """The state with these units, for a next row that is forced."""
        state = self.zero_state()
        state[: self.size] = x
        return state

    def input_view(self, state: State) -> np.ndarray:
        """[u; y], as a view."""
        raise NotImplementedError

    def feed_back(self, state: State, outputs: np.ndarray) -> None:
        """Put y into the state, for a next row that is not forced."""
        y = self.input_view(state)[self.inputs :]
        y[:] = np.concatenate([outputs, y])[: len(y)]

    def saturation(self, x: np.ndarray) -> float:
        """The share of these values of the units that lie within 1% of their limit, where they have one."""
        return 0.0

    def packed(self, network: "Network") -> Any:
        """The network's W_out in the form that `run` works on. The network keeps it as `readout`."""
        raise NotImplementedError

    def drive(self, network: "Network", signal: Signal, state: State, table: np.ndarray) -> None:
        """Write z(t) into the first columns of each row, with the teacher fed back."""
        raise NotImplementedError

    def run(self, network: "Network", signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        """Add y(t) to each row of `outputs`, and feed the sum back. The k-th reset goes to the units origins[k].

        This is the plain way, by `drive`. It serves any readout, and a reservoir may know a faster one for W_out.
        """
        closed = len(origins) or (self.feedback and not signal.teacher_forced.all())
        rows, resumed = 1 if closed else _BLOCK_ROWS, map(self.state_from, origins)
        for start in range(0, len(outputs), rows):
            piece, found = slice_signal(signal, start, start + rows), outputs[start : start + rows]
            if len(origins) and piece.resets[0]:
                state[:], piece = next(resumed), piece._replace(resets=np.zeros(1, bool))
            found += network.answer(network.drive(piece, state))
            if network.echoes:
                found += self.input_view(state)[list(network.echoes)] if closed else network.base(piece)
            self.feed_back(state, found[-1])

    def record_states(self, signal: Signal, state: State) -> Callable[["Network"], np.ndarray]:
        """Without feedback: a function from any W_out's network to what its `run` would give, to the last digit."""
        return lambda network: network.run(signal, state.copy())

    def run_sequences(self, network: "Network", inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray:
        """From rest, force the steps that `teacher` has and run free for the rest of `inputs`.

        Arrays are steps × channels × sequences. The result starts at the last forced step.
        """
        forced, found = len(teacher), []
        teacher = np.pad(teacher, ((0, len(inputs) - forced), (0, 0), (0, 0)))
        for at in range(teacher.shape[2]):
            outputs = network.run(
                free_running(make_signal(inputs[..., at], teacher[..., at]), forced), self.zero_state()
            )
            found.append(outputs[forced - 1 :])
        return np.stack(found, axis=2)
