"""What the reservoirs on our own kernels share."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from esnrun.kernels import single
from esnrun.kernels.layout import ACTIVATIONS, LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import aligned, padded
from esnrun.network.network import Network
from esnrun.network.readout import Readout
from esnrun.network.reservoir import Reservoir, State, UnitActivation


class CompiledReservoir(Reservoir):
    """Its state is the kernels' vector v."""

    decay: np.ndarray  # one number, or one for each unit
    gain: np.ndarray
    activation: UnitActivation

    @cached_property
    def matrix(self) -> SlicedMatrix | LayerStack:
        raise NotImplementedError

    def scratch(self) -> np.ndarray:
        raise NotImplementedError

    def linearised(self) -> tuple[np.ndarray, np.ndarray]:
        """∂x(t)/∂x(t-1) and ∂x(t)/∂y(t-1), where each unit's input is 0."""
        raise NotImplementedError

    @cached_property
    def unit_parameters(self) -> UnitParameters:
        keep, gain = aligned(2, padded(self.size))
        keep[: self.size], gain[: self.size] = 1 - self.decay * self.gain, self.gain
        return UnitParameters(keep, gain, self.size, ACTIVATIONS.index(self.activation))

    def zero_state(self, *lanes: int) -> State:
        v = aligned(padded(padded(self.size) + 1 + self.inputs + self.feedback), *lanes)
        v[padded(self.size)] = 1.0
        return v

    def input_view(self, state: State) -> np.ndarray:
        return state[padded(self.size) + 1 :][: self.inputs + self.feedback]

    def saturation(self, x: np.ndarray) -> float:
        if self.activation in ("relu", "sin"):
            return 0.0
        f = x * self.decay  # a unit that is held at f settles at f / decay
        return float((np.abs(2 * f - 1 if self.activation == "sigmoid" else f) > 0.99).mean())

    def drive(self, readout: Readout, signal: Signal, state: State, table: np.ndarray) -> None:
        single.drive(self.unit_parameters, self.matrix, readout.layout, signal, state, self.scratch(), table)

    def run(self, readout: Readout, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        work = self.scratch(), np.zeros(readout.packed.products.shape[1])
        single.run(self.unit_parameters, self.matrix, readout.packed, signal, origins, state, *work, outputs)

    def record_states(self, signal: Signal, state: State) -> Callable[[Readout], np.ndarray]:
        """Drive the reservoir once and record v at each step, so that each readout only has to read the record."""
        tape = np.zeros((len(signal.inputs), len(state)))
        padded_size = padded(self.size)
        layout = Readout(self.dimensions).layout._replace(states=0, constant=padded_size, inputs=padded_size + 1)
        single.drive(self.unit_parameters, self.matrix, layout, signal, state, self.scratch(), tape)

        def replay(readout: Readout) -> np.ndarray:
            outputs = np.zeros((len(tape), readout.outputs))
            products = np.zeros(readout.packed.products.shape[1])
            single.replay(self.unit_parameters, readout.packed, tape, products, outputs)
            return outputs

        return replay


def as_compiled(network: Network) -> CompiledReservoir:
    """For a part that says it needs our kernels, and so is never given a plug-in's reservoir."""
    assert isinstance(network.reservoir, CompiledReservoir)
    return network.reservoir
