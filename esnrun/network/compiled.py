"""What the reservoirs on our own kernels share."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from esnrun.kernels import single
from esnrun.kernels.layout import ACTIVATIONS, LayerStack, PackedReadout, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import aligned, padded
from esnrun.network.network import Network, UnitActivation
from esnrun.network.reservoir import Reservoir, State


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

    def packed(self, network: Network) -> PackedReadout:
        size, outputs = padded(self.size), len(network.w_out)
        linear = aligned(outputs, len(self.zero_state()))
        squares = aligned(outputs, size if "squares" in network.columns else 0)
        products = aligned(outputs, padded(len(network.terms)))
        places = {"constant": linear[:, size:], "inputs": linear[:, size + 1 :], "states": linear}
        places |= {"squares": squares, "products": products}
        for name, part in network.columns.items():
            places[name][:, : part.stop - part.start] = network.w_out[:, part]
        return PackedReadout(
            linear, squares, products, network.terms, network.layout.increment_bases, network.activation == "tanh"
        )

    def drive(self, network: Network, signal: Signal, state: State, table: np.ndarray) -> None:
        single.drive(self.unit_parameters, self.matrix, network.layout, signal, state, self.scratch(), table)

    def run(self, network: Network, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        work = self.scratch(), np.zeros(network.readout.products.shape[1])
        single.run(self.unit_parameters, self.matrix, network.readout, signal, origins, state, *work, outputs)

    def record_states(self, signal: Signal, state: State) -> Callable[[Network], np.ndarray]:
        """The units are driven once, into a tape of v."""
        tape, span = np.zeros((len(signal.inputs), len(state))), padded(self.size)
        layout = Network(self).layout._replace(states=0, constant=span, inputs=span + 1)
        single.drive(self.unit_parameters, self.matrix, layout, signal, state, self.scratch(), tape)

        def replay(network: Network) -> np.ndarray:
            outputs = np.zeros((len(tape), network.outputs))
            single.replay(
                self.unit_parameters, network.readout, tape, np.zeros(network.readout.products.shape[1]), outputs
            )
            return outputs

        return replay


def as_compiled(network: Network) -> CompiledReservoir:
    """For a part that says it needs our kernels, and so is never given a plug-in's reservoir."""
    assert isinstance(network.reservoir, CompiledReservoir)
    return network.reservoir
