"""The echo state network's reservoir, on the compiled kernels.

x(t) = (1 - decay gain) x(t-1) + gain f(W_in u(t) + bias + W x(t-1) + W_back y(t-1) + noise),  x(0) = 0
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from esnrun.kernels import batch, single
from esnrun.kernels.layout import GROUP, Compressed, Readout, Signal, Slices, Units
from esnrun.kernels.simd import LANES, aligned, padded
from esnrun.network import packing
from esnrun.network.model import Activation, Network
from esnrun.network.reservoir import Reservoir, State


@dataclass(frozen=True, eq=False)
class Esn(Reservoir):
    """Its state is the kernels' vector v."""

    w: sparse.csr_array
    w_in: np.ndarray  # units × inputs
    bias: np.ndarray
    w_back: np.ndarray  # units × outputs, or units × 0 without feedback
    decay: np.ndarray  # one number, or one for each unit
    gain: np.ndarray
    activation: Activation = "tanh"

    @property
    def size(self) -> int:
        return len(self.bias)

    @property
    def inputs(self) -> int:
        return self.w_in.shape[1]

    @property
    def feedback(self) -> int:
        return self.w_back.shape[1]

    @cached_property
    def units(self) -> Units:
        keep, gain = aligned(2, padded(self.size))
        keep[: self.size], gain[: self.size] = 1 - self.decay * self.gain, self.gain
        return Units(keep, gain, self.size, self.activation == "identity")

    @cached_property
    def slices(self) -> Slices:
        return packing.slices(self.w, self._others)

    @cached_property
    def compressed(self) -> Compressed:
        return packing.compressed(self.w, self._others)

    @cached_property
    def _others(self) -> np.ndarray:
        return np.column_stack([self.bias, self.w_in, self.w_back])

    def start(self, *lanes: int) -> State:
        v = aligned(padded(padded(self.size) + self._others.shape[1]), *lanes)
        v[padded(self.size)] = 1.0
        return v

    def scratch(self, *lanes: int) -> np.ndarray:
        return aligned(2 * padded(self.size) + GROUP, *lanes)

    def feed(self, state: State, outputs: np.ndarray) -> None:
        state[padded(self.size) + 1 + self.inputs :][: self.feedback] = outputs[: self.feedback]

    def saturation(self, x: np.ndarray) -> float:
        # A unit that is held at tanh = ±1 settles at ±1 / decay.
        return float((np.abs(x * self.decay) > 0.99).mean())

    def packed(self, network: Network) -> Readout:
        size, outputs = padded(self.size), len(network.w_out)
        linear = aligned(outputs, len(self.start()))
        squares = aligned(outputs, size if "squares" in network.columns else 0)
        places = {"constant": linear[:, size:], "inputs": linear[:, size + 1 :], "states": linear, "squares": squares}
        for name, part in network.columns.items():
            places[name][:, : part.stop - part.start] = network.w_out[:, part]
        return Readout(linear, squares, network.activation == "tanh")

    def drive(self, network: Network, signal: Signal, state: State, table: np.ndarray) -> None:
        single.drive(self.units, self.slices, network.layout, signal, state, self.scratch(), table)

    def run(self, network: Network, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        single.run(self.units, self.slices, network.readout, signal, origins, state, self.scratch(), outputs)

    def run_sequences(self, network: Network, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray:
        """Eight at a time."""
        count, outputs = teacher.shape[2], []
        for first in range(0, count, LANES):
            lanes = np.minimum(np.arange(first, first + LANES), count - 1)
            outputs.append(np.empty((len(inputs) - len(teacher) + 1, teacher.shape[1], LANES)))
            signals = (np.ascontiguousarray(array[:, :, lanes]) for array in (inputs, teacher))
            work = self.start(LANES), self.scratch(LANES)
            batch.run_sequences(self.units, self.compressed, network.readout, *signals, *work, outputs[-1])
        return np.concatenate(outputs, axis=2)[:, :, :count]


def esn_of(network: Network) -> Esn:
    """For a part that says it needs the weights, and so is never given another reservoir."""
    assert isinstance(network.reservoir, Esn)
    return network.reservoir
