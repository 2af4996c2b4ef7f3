"""The loop of intrinsic plasticity."""

import numpy as np

from esnrun.kernels.jit import kernel
from esnrun.kernels.layout import LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, store
from esnrun.kernels.tanh import tanh
from esnrun.kernels.update import clear, step


@kernel
def adapt(
    leaks: UnitParameters,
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
    """Drive one layer, and move a and b at each row's rate.

    `leaks` are linear units without gain, so that a step only lets x leak, and leaves each unit's input in `net`.
    """
    for t in range(len(rates)):
        if signal.resets[t]:
            clear(leaks, v)
        step(leaks, matrix, signal, t, v, net)
        for i in range(0, len(gain), LANES):
            x = load(net, i)
            y = tanh(fma(load(a, i), x, load(b, i)))
            store(v, i, fma(load(gain, i), y, load(v, i)))
            change = (-rates[t] / variance) * y * (2 * variance + 1.0 - y * y)
            store(a, i, load(a, i) + rates[t] / load(a, i) + x * change)
            store(b, i, load(b, i) + change)
