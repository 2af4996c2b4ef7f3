"""The spectral radii of many small matrices, computed eight at a time."""

import math

import numpy as np

from esnrun.kernels.jit import kernel
from esnrun.kernels.simd import LANES, fma, load, splat, store

_SQUARINGS = 44  # the error is log(condition of the eigenvalue) / 2^44


@kernel
def add_log_radii(matrices: np.ndarray, scratch: np.ndarray, squared_norms: np.ndarray, logs: np.ndarray) -> None:
    """Add the logarithm of each matrix's spectral radius to its entry of `logs`, working on eight matrices at once.

    This uses Gelfand's formula, log ρ(M) = lim log ‖M^k‖ / k, with repeated squaring, which needs no branches.
    `matrices` is groups × n × n × 8 with n even, and is overwritten. `logs` is groups × 8. `scratch` (n × n × 8) and
    `squared_norms` (8 values) are scratch space.
    """
    n = matrices.shape[1]
    row = n * LANES
    for group in range(len(matrices)):
        power = matrices[group]
        squared = scratch
        for squaring in range(_SQUARINGS):
            squares = splat(0.0)
            for i in range(0, n * row, LANES):
                squares = fma(load(power, i), load(power, i), squares)
            store(squared_norms, 0, squares)
            for lane in range(LANES):
                logs[group, lane] += math.log(squared_norms[lane]) * 0.5 ** (squaring + 1)
            scale = 1.0 / squares
            for i in range(0, n * row, 2 * row):  # two rows by two columns at a time
                for j in range(0, row, 2 * LANES):
                    a = b = c = d = splat(0.0)
                    for k in range(n):
                        upper = load(power, i + k * LANES)
                        lower = load(power, i + row + k * LANES)
                        left = load(power, k * row + j)
                        right = load(power, k * row + j + LANES)
                        a = fma(upper, left, a)
                        b = fma(upper, right, b)
                        c = fma(lower, left, c)
                        d = fma(lower, right, d)
                    store(squared, i + j, a * scale)
                    store(squared, i + j + LANES, b * scale)
                    store(squared, i + row + j, c * scale)
                    store(squared, i + row + j + LANES, d * scale)
            power, squared = squared, power
