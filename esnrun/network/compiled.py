"""The base class of the reservoirs that run on the compiled kernels."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from esnrun.kernels import single
from esnrun.kernels.layout import ACTIVATIONS, LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import aligned, padded
from esnrun.network.network import Network
from esnrun.network.readout import Readout
from esnrun.network.reservoir import Reservoir, State, UnitActivation

_SATURATED = 0.99  # of the activation function's bound


class CompiledReservoir(Reservoir):
    """A reservoir of leaky units that runs on the compiled kernels. Its state is their vector v = [x; 1; u; y]."""

    decay: np.ndarray  # one number, or one for each unit
    gain: np.ndarray  # likewise. With a decay of 1, this is the leak rate
    activation: UnitActivation

    @cached_property
    def matrix(self) -> SlicedMatrix | LayerStack:
        """The weights [W, bias, W_in, W_back], rearranged for the compiled state update."""
        raise NotImplementedError

    def new_scratch(self) -> np.ndarray:
        """Return a new scratch array, large enough for the kernels to compute the units' net inputs in."""
        raise NotImplementedError

    def jacobians_at_zero(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Jacobians ∂x(t)/∂x(t-1) and ∂x(t)/∂y(t-1) where every unit's net input is 0."""
        raise NotImplementedError

    @cached_property
    def unit_parameters(self) -> UnitParameters:
        """The leak coefficients and the activation function, in the form that the kernels take."""
        keep, gain = aligned(2, padded(self.size))
        keep[: self.size] = 1 - self.decay * self.gain
        gain[: self.size] = self.gain
        return UnitParameters(keep, gain, self.size, ACTIVATIONS.index(self.activation))

    def zero_state(self, *lanes: int) -> State:
        """Return a new state vector [x; 1; u; y] with x = 0. `zero_state(8)` gives eight of them, as columns."""
        v = aligned(padded(padded(self.size) + 1 + self.inputs + self.feedback), *lanes)
        v[padded(self.size)] = 1.0
        return v

    def input_view(self, state: State) -> np.ndarray:
        return state[padded(self.size) + 1 :][: self.inputs + self.feedback]

    def saturation(self, x: np.ndarray) -> float:
        """Return the fraction of the activations `x` within 1% of their bound, or 0 for relu and sin units."""
        if self.activation in ("relu", "sin"):
            return 0.0
        f = x * self.decay  # a unit that is held at f settles at f / decay
        if self.activation == "sigmoid":
            f = 2 * f - 1
        return float((np.abs(f) > _SATURATED).mean())

    def drive(self, readout: Readout, signal: Signal, state: State, table: np.ndarray) -> None:
        single.drive(self.unit_parameters, self.matrix, readout.layout, signal, state, self.new_scratch(), table)

    def run(self, readout: Readout, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        net = self.new_scratch()
        products = np.zeros(readout.packed.products.shape[1])
        single.run(self.unit_parameters, self.matrix, readout.packed, signal, origins, state, net, products, outputs)

    def record_states(self, signal: Signal, state: State) -> Callable[[Readout], np.ndarray]:
        """Drive the reservoir once, and return a function that gives any linear readout's outputs on this signal.

        The function only reads the recorded states, so the signal must have no feedback.
        """
        recorded_states = np.zeros((len(signal.inputs), len(state)))
        padded_size = padded(self.size)
        layout = Readout(self.dimensions).layout._replace(states=0, constant=padded_size, inputs=padded_size + 1)
        single.drive(self.unit_parameters, self.matrix, layout, signal, state, self.new_scratch(), recorded_states)

        def replay(readout: Readout) -> np.ndarray:
            outputs = np.zeros((len(recorded_states), readout.outputs))
            products = np.zeros(readout.packed.products.shape[1])
            single.replay(self.unit_parameters, readout.packed, recorded_states, products, outputs)
            return outputs

        return replay


def as_compiled(network: Network) -> CompiledReservoir:
    """Return the network's reservoir, typed as a `CompiledReservoir`. It must not be a user's own state update."""
    assert isinstance(network.reservoir, CompiledReservoir)
    return network.reservoir
