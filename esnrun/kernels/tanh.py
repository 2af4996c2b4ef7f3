"""A branch-free tanh on eight lanes, within a few units in the last place."""

from typing import Any

from esnrun.kernels.jit import inline
from esnrun.kernels.simd import as_exponent, clip, fma

_LOG2_E = 1.4426950408889634
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # k times the first is exact
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves round(x) + the exponent's bias in the lowest bits


@inline
def tanh(x: Any) -> Any:
    """Return the hyperbolic tangent of each of the eight values of a SIMD vector.

    tanh x = (e^2x - 1) / (e^2x + 1), with e^2x = 2^k e^2r and e^2r = (even + odd) / (even - odd). The last is the
    [6/6] Padé approximant, good to 2e-19 for |2r| ≤ ln(2)/2. Near zero k = 0 and the result is odd / even, so nothing
    cancels.
    """
    x = clip(x, -20.0, 20.0)  # beyond this, tanh rounds to ±1
    rounded = fma(x, 2 * _LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_LN2_LOW / 2, fma(k, -_LN2_HIGH / 2, x))
    square = r * r
    even = fma(fma(fma(square, 1 / 10395, 2 / 99), square, 5 / 11), square, 1.0)
    odd = fma(fma(square, 1 / 495, 4 / 33) * square, r, r)
    power = as_exponent(rounded)
    minus_one = power - 1.0
    plus_one = power + 1.0
    return fma(minus_one, even, plus_one * odd) / fma(plus_one, even, minus_one * odd)
