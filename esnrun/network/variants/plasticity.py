"""Intrinsic plasticity (Schrauwen, Wardermann, Verstraeten, Steil and Stroobandt 2008).

Each unit gives y = tanh(a x + b) for its input x, and learns a and b so that y becomes Gaussian with deviation σ:

Δb = -η y (2σ² + 1 - y²) / σ²,  Δa = η / a + x Δb

The learnt a and b fold into the weights. Layers learn in turn, each on the output of those that have learnt.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from esnrun.kernels.layout import ACTIVATIONS
from esnrun.kernels.plasticity import adapt
from esnrun.kernels.simd import aligned
from esnrun.network.compiled import CompiledReservoir
from esnrun.network.esn import EsnReservoir
from esnrun.network.esn_settings import Plasticity
from esnrun.network.layered import split_layers, stack_layers
from esnrun.network.network import Network
from esnrun.network.signals import Signal, make_signal, slice_signal


def apply_plasticity(
    reservoir: CompiledReservoir, rule: Plasticity, heard: Signal, teaches: np.ndarray
) -> CompiledReservoir:
    """After `rule.steps` of the rows that teach, going through the signal as often as that takes."""
    layers, mixings = split_layers(reservoir)
    needed = np.flatnonzero(teaches)[: rule.steps][-1] + 1
    heard, teaches, learnt = slice_signal(heard, 0, needed), teaches[:needed], []
    for at, layer in enumerate(layers):
        mixing = mixings[at : at + 1]
        learnt.append(_folded(layer, *_learn(stack_layers((layer,), mixing), rule, heard, teaches)))
        if at + 1 < len(layers):
            below = stack_layers((learnt[-1],), mixing)
            heard = make_signal(
                Network.untrained(below, ("states",)).drive(heard, below.zero_state()), None, heard.resets
            )
    return stack_layers(tuple(learnt), mixings)


def _learn(
    layer: CompiledReservoir, rule: Plasticity, heard: Signal, teaches: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    gain, rates, rows = layer.unit_parameters.gain, rule.rate * teaches, np.flatnonzero(teaches)
    leaks = layer.unit_parameters._replace(gain=np.zeros_like(gain), activation=ACTIVATIONS.index("identity"))
    a, b = aligned(2, len(gain))
    a += 1
    for done in range(0, rule.steps, len(rows)):
        last = rows[: rule.steps - done][-1]
        adapt(
            leaks, gain, layer.matrix, heard, rates[: last + 1], rule.sd**2, a, b, layer.zero_state(), layer.scratch()
        )
    return a[: layer.size], b[: layer.size]


def _folded(layer: EsnReservoir, a: np.ndarray, b: np.ndarray) -> EsnReservoir:
    w = sparse.csr_array(layer.w, copy=True)
    w.data *= np.repeat(a, np.diff(w.indptr))
    return replace(layer, w=w, w_in=a[:, None] * layer.w_in, bias=a * layer.bias + b, w_back=a[:, None] * layer.w_back)
