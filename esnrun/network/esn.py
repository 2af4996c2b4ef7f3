"""The echo state network's reservoir, on the compiled kernels.

x(t) = (1 - decay gain) x(t-1) + gain f(W_in u(t) + bias + W x(t-1) + W_back y(t-1) + noise),  x(0) = 0
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from esnrun.kernels import batch
from esnrun.kernels.layout import GROUP, CompressedMatrix, SlicedMatrix
from esnrun.kernels.simd import LANES, aligned, padded
from esnrun.network import packing
from esnrun.network.compiled import CompiledReservoir
from esnrun.network.network import Network
from esnrun.network.readout import Readout
from esnrun.network.reservoir import UnitActivation


@dataclass(frozen=True, eq=False)
class EsnReservoir(CompiledReservoir):
    w: sparse.csr_array
    w_in: np.ndarray  # units × inputs
    bias: np.ndarray
    w_back: np.ndarray  # units × the values that are fed back
    decay: np.ndarray  # one number, or one for each unit
    gain: np.ndarray
    activation: UnitActivation = "tanh"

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
    def external_weights(self) -> np.ndarray:
        return np.column_stack([self.bias, self.w_in, self.w_back])

    @cached_property
    def matrix(self) -> SlicedMatrix:
        return packing.slices(self.w, self.external_weights, packing.prefers_dense(self.w))

    @cached_property
    def compressed(self) -> CompressedMatrix:
        return packing.compressed(self.w, self.external_weights)

    def scratch(self, *lanes: int) -> np.ndarray:
        return aligned(2 * padded(self.size) + GROUP, *lanes)

    @property
    def slope_at_zero(self) -> np.ndarray:
        """gain f'(0), as a column."""
        return np.reshape(self.gain, (-1, 1)) * (0.25 if self.activation == "sigmoid" else 1.0)

    def linearised(self) -> tuple[np.ndarray, np.ndarray]:
        kept = np.diag(self.unit_parameters.keep[: self.size])
        return self.slope_at_zero * self.w.toarray() + kept, self.slope_at_zero * self.w_back

    def run_batch(self, readout: Readout, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray | None:
        """Run eight sequences at a time, unless the readout has products, increments or lagged feedback."""
        if len(readout.product_factors) or readout.increment_bases or self.feedback != readout.outputs:
            return None
        count, outputs = teacher.shape[2], []
        for first in range(0, count, LANES):
            lanes = np.minimum(np.arange(first, first + LANES), count - 1)
            outputs.append(np.empty((len(inputs) - len(teacher) + 1, teacher.shape[1], LANES)))
            signals = (np.ascontiguousarray(array[:, :, lanes]) for array in (inputs, teacher))
            work = self.zero_state(LANES), self.scratch(LANES)
            batch.run_sequences(self.unit_parameters, self.compressed, readout.packed, *signals, *work, outputs[-1])
        return np.concatenate(outputs, axis=2)[:, :, :count]


def as_esn(network: Network) -> EsnReservoir:
    """For a part that says it needs one W, and so is never given another reservoir."""
    assert isinstance(network.reservoir, EsnReservoir)
    return network.reservoir
