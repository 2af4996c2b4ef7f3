"""The Rössler system (Rössler 1976)."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.kernels import systems

_TRANSIENT = 200.0  # time discarded while the trajectory approaches the attractor
_MAX_RK4_STEP = 0.01


class Rossler(Stochastic):
    """The Rössler attractor: columns x, y and z, with a = b = 0.2 and c = 5.7."""

    source: str = "rossler"
    step: Annotated[float, Field(ge=1e-3, le=10)] = 0.1
    """The time between samples."""

    @property
    def time_step(self) -> float:
        """The time between two samples, in the time units of the Rössler equations."""
        return self.step

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Integrate from a random state, and return `length` samples of x, y and z after discarding the transient."""
        skipped = round(_TRANSIENT / self.step)
        substeps = math.ceil(self.step / _MAX_RK4_STEP)
        values = np.empty((skipped + length, 3))
        values[0, :2] = rng.uniform(-5, 5, 2)
        values[0, 2] = 0.1
        systems.runge_kutta(True, self.step / substeps, substeps, values)
        names = ("x", "y", "z")
        return Series(values[skipped:], columns=names, targets=names, inputs=names)
