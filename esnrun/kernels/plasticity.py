"""The learning loop of intrinsic plasticity. `network.variants.plasticity` has the equations."""

import numpy as np

from esnrun.kernels.jit import kernel
from esnrun.kernels.layout import LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, store
from esnrun.kernels.tanh import tanh
from esnrun.kernels.update import reset_state, step


@kernel
def adapt_units(
    leak_only: UnitParameters,
    gain: np.ndarray,
    matrix: SlicedMatrix | LayerStack,
    signal: Signal,
    rates: np.ndarray,
    variance: float,
    a: np.ndarray,
    b: np.ndarray,
    v: np.ndarray,
    net: np.ndarray,
) -> None:
    """Run intrinsic plasticity on one layer of units tanh(a x + b), updating each unit's `a` and `b` in place.

    `rates[t]` is the learning rate at step t. The state vector `v` is advanced in place, and `net` is scratch space.
    `variance` is the target for the units' Gaussian output. `leak_only` describes linear units with a gain of 0,
    so that `step` only applies the leak and leaves each unit's net input in `net`. `gain` is the true gain.
    """
    for t in range(len(rates)):
        if signal.resets[t]:
            reset_state(leak_only, v)
        step(leak_only, matrix, signal, t, v, net)
        for i in range(0, len(gain), LANES):
            x = load(net, i)
            y = tanh(fma(load(a, i), x, load(b, i)))
            store(v, i, fma(load(gain, i), y, load(v, i)))
            bias_change = (-rates[t] / variance) * y * (2 * variance + 1.0 - y * y)
            store(a, i, load(a, i) + rates[t] / load(a, i) + x * bias_change)
            store(b, i, load(b, i) + bias_change)
