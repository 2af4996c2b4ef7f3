"""The units' activation function f and its derivative."""

import math
from typing import Any

from esnrun.kernels.jit import inline
from esnrun.kernels.layout import ACTIVATIONS
from esnrun.kernels.simd import clip, fma, sin
from esnrun.kernels.tanh import tanh

_TANH, _IDENTITY, _SIGMOID, _RELU = map(ACTIVATIONS.index, ("tanh", "identity", "sigmoid", "relu"))


@inline
def activate(activation: int, x: Any) -> Any:
    """Apply the units' activation function to the eight values of the SIMD vector `x`.

    `activation` is the function's index in `ACTIVATIONS`.
    """
    if activation == _TANH:
        return tanh(x)
    if activation == _IDENTITY:
        return x
    if activation == _SIGMOID:
        return fma(tanh(0.5 * x), 0.5, 0.5)
    if activation == _RELU:
        return clip(x, 0.0, math.inf)
    return sin(x)


@inline
def derivative(activation: int, f: float) -> float:
    """Return the activation function's derivative from its value `f`. Not for sin, whose value leaves the sign open.

    `activation` is the function's index in `ACTIVATIONS`.
    """
    if activation == _TANH:
        return 1.0 - f * f
    if activation == _SIGMOID:
        return f * (1.0 - f)
    if activation == _RELU and f == 0:
        return 0.0
    return 1.0
