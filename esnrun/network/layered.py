"""Reservoirs with several layers (deep ESN), or with a leak matrix (ES2N)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esnrun.kernels.layout import GROUP, LayerStack
from esnrun.kernels.simd import aligned, padded
from esnrun.network import packing
from esnrun.network.compiled import CompiledReservoir
from esnrun.network.esn import EsnReservoir


@dataclass(eq=False)
class LayeredReservoir(CompiledReservoir):
    """A stack of layers of equal size. Its state holds the units of all layers, from the bottom up.

        x_l(t) = (1 - decay gain) O_l x_l(t-1) + gain f(V_l i_l(t) + bias_l + W_l x_l(t-1))

    The first layer's input i is [u(t); y(t-1)], and that of a higher layer is x_(l-1)(t). O is the leak matrix.
    """

    layers: tuple[EsnReservoir, ...]  # above the first, `w_in` holds the weights from the layer below
    leak_matrices: tuple[np.ndarray, ...] = ()  # the leak matrix O of each layer; empty if it is the identity

    def __post_init__(self) -> None:
        self.activation = self.layers[0].activation
        self.decay = np.concatenate([np.broadcast_to(layer.decay, layer.size) for layer in self.layers])
        self.gain = np.concatenate([np.broadcast_to(layer.gain, layer.size) for layer in self.layers])

    @property
    def size(self) -> int:
        return len(self.gain)

    @property
    def inputs(self) -> int:
        return self.layers[0].inputs

    @property
    def feedback(self) -> int:
        return self.layers[0].feedback

    @cached_property
    def matrix(self) -> LayerStack:
        return packing.pack_layers(
            [(layer.w, layer.external_weights) for layer in self.layers], list(self.leak_matrices)
        )

    def new_scratch(self) -> np.ndarray:
        scratch_length = 2 * padded(self.layers[0].size) + GROUP + padded(1 + self.inputs + self.feedback)
        return aligned(padded(self.size) + 3 * scratch_length)

    def jacobians_at_zero(self) -> tuple[np.ndarray, np.ndarray]:
        size = self.layers[0].size
        jacobian = np.zeros((self.size, self.size + self.feedback))  # by x(t-1), and then by y(t-1)
        for index, layer in enumerate(self.layers):
            rows = slice(index * size, (index + 1) * size)
            if index == 0:
                jacobian[rows, self.size :] = layer.slope_at_zero * layer.w_back
            else:  # the chain rule, through the layer below
                jacobian[rows] = layer.slope_at_zero * layer.w_in @ jacobian[rows.start - size : rows.start]
            leak_matrix = self.leak_matrices[index] if self.leak_matrices else np.eye(size)
            leak = self.unit_parameters.keep[rows, None] * leak_matrix
            jacobian[rows, rows] = leak + layer.slope_at_zero * layer.w.toarray()
        return jacobian[:, : self.size], jacobian[:, self.size :]


def stack_layers(layers: tuple[EsnReservoir, ...], leak_matrices: tuple[np.ndarray, ...]) -> CompiledReservoir:
    """Combine layers and their leak matrices into one reservoir. A single layer without one is returned as it is.

    A leak matrix multiplies the state that its layer retains (ES2N). `leak_matrices` is empty for the usual leak.
    """
    if len(layers) == 1 and not leak_matrices:
        return layers[0]
    return LayeredReservoir(layers, leak_matrices)


def split_layers(reservoir: CompiledReservoir) -> tuple[tuple[EsnReservoir, ...], tuple[np.ndarray, ...]]:
    """Return a reservoir's layers and their leak matrices, undoing `stack_layers`.

    A leak matrix multiplies the state that its layer retains (ES2N). There are none for the usual leak.
    """
    if isinstance(reservoir, LayeredReservoir):
        return reservoir.layers, reservoir.leak_matrices
    assert isinstance(reservoir, EsnReservoir)
    return (reservoir,), ()
