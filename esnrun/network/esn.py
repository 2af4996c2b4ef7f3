"""The reservoir of the standard echo state network."""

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
    """One layer of leaky-integrator units with fixed weights.

        x(t) = (1 - decay gain) x(t-1) + gain f(W_in u(t) + bias + W x(t-1) + W_back y(t-1) + noise),  x(0) = 0

    With a decay of 1, the gain is the leak rate α of Lukoševičius (2012, eqs. 27.2 and 27.3).
    """

    w: sparse.csr_array  # units × units; row i holds the weights into unit i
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
        """The matrix [bias, W_in, W_back], which multiplies [1; u; y]."""
        return np.column_stack([self.bias, self.w_in, self.w_back])

    @cached_property
    def matrix(self) -> SlicedMatrix:
        return packing.pack_sliced(self.w, self.external_weights, packing.prefers_dense(self.w))

    @cached_property
    def compressed(self) -> CompressedMatrix:
        """The weights [W, bias, W_in, W_back], packed for the kernels that advance eight states at once."""
        return packing.pack_compressed(self.w, self.external_weights)

    def new_scratch(self, *lanes: int) -> np.ndarray:
        """Return a new scratch array for the units' net inputs. `new_scratch(8)` serves eight states at once."""
        return aligned(2 * padded(self.size) + GROUP, *lanes)

    @property
    def slope_at_zero(self) -> np.ndarray:
        """The derivative of each unit's new state by its net input at 0, gain f'(0), as a column."""
        derivative = 0.25 if self.activation == "sigmoid" else 1.0
        return np.reshape(self.gain, (-1, 1)) * derivative

    def jacobians_at_zero(self) -> tuple[np.ndarray, np.ndarray]:
        leak = np.diag(self.unit_parameters.keep[: self.size])
        by_state = self.slope_at_zero * self.w.toarray() + leak
        by_feedback = self.slope_at_zero * self.w_back
        return by_state, by_feedback

    def run_batch(self, readout: Readout, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray | None:
        """Run sequences from the zero state, eight at a time: teacher-forced for the steps of `teacher`, then free.

        All arrays are steps × channels × sequences, and the returned outputs start at the last teacher-forced step.
        Return None if the readout has product features, predicts changes, or has lagged feedback.
        """
        if len(readout.product_factors) or readout.increment_bases or self.feedback != readout.outputs:
            return None
        count = teacher.shape[2]
        batches = []
        for first in range(0, count, LANES):
            sequences = np.minimum(np.arange(first, first + LANES), count - 1)  # the last one fills any spare lanes
            outputs = np.empty((len(inputs) - len(teacher) + 1, teacher.shape[1], LANES))
            batch.run_sequences(
                self.unit_parameters,
                self.compressed,
                readout.packed,
                np.ascontiguousarray(inputs[:, :, sequences]),
                np.ascontiguousarray(teacher[:, :, sequences]),
                self.zero_state(LANES),
                self.new_scratch(LANES),
                outputs,
            )
            batches.append(outputs)
        return np.concatenate(batches, axis=2)[:, :, :count]


def as_esn(network: Network) -> EsnReservoir:
    """Return the network's reservoir, typed as an `EsnReservoir`. It must have one layer, one W and a plain leak."""
    assert isinstance(network.reservoir, EsnReservoir)
    return network.reservoir
