"""The Lorenz system (Lorenz 1963)."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.kernels import systems

_TRANSIENT = 20.0  # time discarded while the trajectory approaches the attractor
_MAX_RK4_STEP = 0.005
_MAX_TAYLOR_STEP = 0.01
_TAYLOR_TERMS = 20


class Lorenz(Stochastic):
    """The Lorenz attractor: columns x, y and z, with σ = 10, ρ = 28 and β = 8/3."""

    source: str = "lorenz"
    step: Annotated[float, Field(ge=1e-4, le=1)] = 0.02
    """The time between samples."""
    solver: Literal["rk4", "taylor", "rk23"] = "rk4"
    """`rk4` takes steps of at most 0.005. `taylor` is exact but for rounding. `rk23` is SciPy's at its default
    tolerance, which is coarse, as in some papers."""

    lyapunov_exponent: ClassVar[float] = 0.9056

    @property
    def time_step(self) -> float:
        """The time between two samples, in the time units of the Lorenz equations."""
        return self.step

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Integrate from a random state, and return `length` samples of x, y and z after discarding the transient."""
        skipped = round(_TRANSIENT / self.step)
        values = self.integrate(rng.uniform(-10, 10, 3), skipped + length)
        names = ("x", "y", "z")
        return Series(values[skipped:], columns=names, targets=names, inputs=names)

    def integrate(self, start: np.ndarray, length: int) -> np.ndarray:
        """Integrate the Lorenz equations from the state `start`, and return `length` samples of x, y and z."""
        if self.solver == "rk23":
            from scipy.integrate import solve_ivp

            times = self.step * np.arange(length)
            return np.ascontiguousarray(solve_ivp(_lorenz_derivative, (0, times[-1]), start, "RK23", times).y.T)
        values = np.empty((length, 3))
        values[0] = start
        if self.solver == "taylor":
            substeps = math.ceil(self.step / _MAX_TAYLOR_STEP)
            systems.lorenz_taylor(self.step / substeps, substeps, np.empty((3, _TAYLOR_TERMS)), values)
        else:
            substeps = math.ceil(self.step / _MAX_RK4_STEP)
            systems.runge_kutta(False, self.step / substeps, substeps, values)
        return values


def _lorenz_derivative(_: float, state: np.ndarray) -> list[float]:
    """Return the right-hand side of the Lorenz equations at a state, for SciPy's solver."""
    x, y, z = state
    return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]
