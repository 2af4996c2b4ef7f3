"""Reservoirs of several layers, and those whose leak is a matrix, on the compiled kernels.

x_l(t) = (1 - decay gain) O_l x_l(t-1) + gain f(V_l i_l(t) + bias_l + W_l x_l(t-1)),  i_1 = [u; y],  i_l = x_(l-1)
"""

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
    """Its units are those of all layers in turn."""

    layers: tuple[EsnReservoir, ...]  # of one size; above the first, W_in hears the layer below
    mixings: tuple[np.ndarray, ...] = ()  # O of each layer, unless it is the identity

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
        return packing.stack([(layer.w, layer.external_weights) for layer in self.layers], list(self.mixings))

    def scratch(self) -> np.ndarray:
        room = 2 * padded(self.layers[0].size) + GROUP + padded(1 + self.inputs + self.feedback)
        return aligned(padded(self.size) + 3 * room)

    def linearised(self) -> tuple[np.ndarray, np.ndarray]:
        size = self.layers[0].size
        slopes = np.zeros((self.size, self.size + self.feedback))  # by x(t-1), and by y(t-1)
        for at, layer in enumerate(self.layers):
            own = slice(at * size, (at + 1) * size)
            kept = self.unit_parameters.keep[own, None] * (self.mixings[at] if self.mixings else np.eye(size))
            if at:
                slopes[own] = layer.slope_at_zero * layer.w_in @ slopes[own.start - size : own.start]
            else:
                slopes[own, self.size :] = layer.slope_at_zero * layer.w_back
            slopes[own, own] = kept + layer.slope_at_zero * layer.w.toarray()
        return slopes[:, : self.size], slopes[:, self.size :]


def stack_layers(layers: tuple[EsnReservoir, ...], mixings: tuple[np.ndarray, ...]) -> CompiledReservoir:
    return LayeredReservoir(layers, mixings) if len(layers) > 1 or mixings else layers[0]


def split_layers(reservoir: CompiledReservoir) -> tuple[tuple[EsnReservoir, ...], tuple[np.ndarray, ...]]:
    """The reverse of `assembled`."""
    if isinstance(reservoir, LayeredReservoir):
        return reservoir.layers, reservoir.mixings
    assert isinstance(reservoir, EsnReservoir)
    return (reservoir,), ()
