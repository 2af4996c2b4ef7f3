"""The dynamical systems behind the generated benchmark series. Each kernel fills an array in place."""

import numpy as np

from esnrun.kernels.jit import inline, kernel

_NARMA_LIMIT = 10.0  # a NARMA series that passes this has diverged


@kernel
def mackey_glass(past: np.ndarray, dt: float, substeps: int, series: np.ndarray) -> None:
    """Fill `series` by Euler steps of the Mackey-Glass equation, dy/dt = 0.2 y(t-τ) / (1 + y(t-τ)^10) - 0.1 y.

    Samples are `substeps` steps of `dt` apart. `past` holds y from -τ to 0, and is overwritten as a ring buffer.
    """
    y = past[-1]
    slot = 0
    for t in range(len(series)):
        series[t] = y
        for _ in range(substeps):
            delayed = past[slot]
            y += dt * (0.2 * delayed / (1.0 + delayed**10) - 0.1 * y)
            past[slot] = y
            slot = slot + 1 if slot + 1 < len(past) else 0


@kernel
def narma(constants: np.ndarray, order: int, s: np.ndarray, b: np.ndarray, start: int) -> int:
    """Fill the NARMA output `b` from index `start` on, for the input `s`. Return the step where it diverged, or len(b).

    `constants` holds c₁ to c₄ in:
    b(t+1) = c₁ b(t) + c₂ b(t) Σ_{i<order} b(t-i) + c₃ s(t-order+1) s(t) + c₄  (Basterrech et al. 2014, eq. 5)
    """
    for t in range(start - 1, len(b) - 1):
        recent = 0.0
        for i in range(order):
            recent += b[t - i]
        b[t + 1] = constants[0] * b[t] + constants[1] * b[t] * recent
        b[t + 1] += constants[2] * s[t - order + 1] * s[t] + constants[3]
        if not abs(b[t + 1]) < _NARMA_LIMIT:
            return t + 1
    return len(b)


@kernel
def henon(series: np.ndarray) -> None:
    """Fill `series` from its first two values by the Hénon map, y(t) = 1 - 1.4 y(t-1)² + 0.3 y(t-2)."""
    for t in range(2, len(series)):
        series[t] = 1.0 - 1.4 * series[t - 1] ** 2 + 0.3 * series[t - 2]


@inline
def _velocity(rossler: bool, x: float, y: float, z: float) -> tuple[float, float, float]:
    """Return (dx/dt, dy/dt, dz/dt) of the Rössler system if `rossler` is true, or else of the Lorenz system."""
    if rossler:
        return -y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)
    return 10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z


@kernel
def runge_kutta(rossler: bool, dt: float, substeps: int, series: np.ndarray) -> None:
    """Fill `series` from its first row by fourth-order Runge-Kutta steps of the Rössler or else the Lorenz system.

    Rows hold (x, y, z), and are `substeps` steps of `dt` apart.
    """
    x, y, z = series[0, 0], series[0, 1], series[0, 2]
    for t in range(1, len(series)):
        for _ in range(substeps):
            dx = dy = dz = sum_x = sum_y = sum_z = 0.0
            for fraction, weight in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
                dx, dy, dz = _velocity(rossler, x + fraction * dt * dx, y + fraction * dt * dy, z + fraction * dt * dz)
                sum_x, sum_y, sum_z = sum_x + weight * dx, sum_y + weight * dy, sum_z + weight * dz
            x, y, z = x + dt * sum_x, y + dt * sum_y, z + dt * sum_z
        series[t, 0], series[t, 1], series[t, 2] = x, y, z


@kernel
def lorenz_taylor(dt: float, substeps: int, terms: np.ndarray, series: np.ndarray) -> None:
    """Fill `series` from its first row by Taylor-series steps of the Lorenz system.

    Rows hold (x, y, z), and are `substeps` steps of `dt` apart. `terms` is scratch space, 3 × the number of Taylor
    terms, each of which follows from the earlier ones by Cauchy products.
    """
    x, y, z = terms[0], terms[1], terms[2]
    x[0], y[0], z[0] = series[0, 0], series[0, 1], series[0, 2]
    for t in range(1, len(series)):
        for _ in range(substeps):
            for k in range(len(x) - 1):
                xz = xy = 0.0
                for i in range(k + 1):
                    xz += x[i] * z[k - i]
                    xy += x[i] * y[k - i]
                x[k + 1] = dt * 10.0 * (y[k] - x[k]) / (k + 1)
                y[k + 1] = dt * (28.0 * x[k] - xz - y[k]) / (k + 1)
                z[k + 1] = dt * (xy - 8.0 * z[k] / 3.0) / (k + 1)
            for row in range(3):
                change = 0.0
                for k in range(len(x) - 1, 0, -1):  # the smallest first
                    change += terms[row, k]
                terms[row, 0] += change
        series[t, 0], series[t, 1], series[t, 2] = x[0], y[0], z[0]
