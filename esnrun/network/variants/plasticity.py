"""Intrinsic plasticity (Schrauwen, Wardermann, Verstraeten, Steil and Stroobandt 2008).

Each unit gives y = tanh(a x + b) for its input x, and learns a and b so that y becomes Gaussian with deviation σ:

Δb = -η y (2σ² + 1 - y²) / σ²,  Δa = η / a + x Δb

The learnt a and b fold into the weights. Layers learn in turn, each on the states of the adapted layer below.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from esnrun.kernels.layout import ACTIVATIONS
from esnrun.kernels.plasticity import adapt_units
from esnrun.kernels.simd import aligned
from esnrun.network.compiled import CompiledReservoir
from esnrun.network.esn import EsnReservoir
from esnrun.network.esn_settings import Plasticity
from esnrun.network.layered import split_layers, stack_layers
from esnrun.network.network import Network
from esnrun.network.signals import Signal, make_signal, slice_signal


def apply_plasticity(
    reservoir: CompiledReservoir, rule: Plasticity, signal: Signal, fitted_steps: np.ndarray
) -> CompiledReservoir:
    """Return the reservoir after `rule.steps` updates of intrinsic plasticity in each layer.

    The units learn at the steps that the mask `fitted_steps` selects. The signal is repeated as often as needed.
    """
    layers, leak_matrices = split_layers(reservoir)
    stop = np.flatnonzero(fitted_steps)[: rule.steps][-1] + 1
    signal = slice_signal(signal, 0, stop)
    fitted_steps = fitted_steps[:stop]

    adapted_layers = []
    for index, layer in enumerate(layers):
        leak_matrix = leak_matrices[index : index + 1]
        a, b = _learn_gains_and_biases(stack_layers((layer,), leak_matrix), rule, signal, fitted_steps)
        adapted_layers.append(_fold_into_weights(layer, a, b))
        if index + 1 < len(layers):
            below = stack_layers((adapted_layers[-1],), leak_matrix)
            states = Network.untrained(below, ("states",)).drive(signal, below.zero_state())
            signal = make_signal(states, resets=signal.resets)
    return stack_layers(tuple(adapted_layers), leak_matrices)


def _learn_gains_and_biases(
    layer: CompiledReservoir, rule: Plasticity, signal: Signal, fitted_steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Run intrinsic plasticity on one layer, and return each unit's a and b in tanh(a x + b).

    The units learn at the steps of the signal that the mask `fitted_steps` selects.
    """
    gain = layer.unit_parameters.gain
    leak_only = layer.unit_parameters._replace(gain=np.zeros_like(gain), activation=ACTIVATIONS.index("identity"))
    rates = rule.rate * fitted_steps
    fitted_rows = np.flatnonzero(fitted_steps)
    a, b = aligned(2, len(gain))
    a += 1
    for steps_done in range(0, rule.steps, len(fitted_rows)):
        stop = fitted_rows[: rule.steps - steps_done][-1] + 1
        state = layer.zero_state()
        adapt_units(leak_only, gain, layer.matrix, signal, rates[:stop], rule.sd**2, a, b, state, layer.new_scratch())
    return a[: layer.size], b[: layer.size]


def _fold_into_weights(layer: EsnReservoir, a: np.ndarray, b: np.ndarray) -> EsnReservoir:
    """Return the layer with weights and biases changed so that each unit's net input x becomes a x + b."""
    w = sparse.csr_array(layer.w, copy=True)
    w.data *= np.repeat(a, np.diff(w.indptr))
    return replace(layer, w=w, w_in=a[:, None] * layer.w_in, bias=a * layer.bias + b, w_back=a[:, None] * layer.w_back)
