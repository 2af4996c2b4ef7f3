"""The Mackey-Glass delay equation (Mackey and Glass 1977), as ESN papers discretise it."""

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.errors import SettingError
from esnrun.kernels import systems

_TRANSIENT = 500  # samples discarded while the series approaches the attractor
_KNOTS = 8  # random values between which the initial history is interpolated


class MackeyGlass(Stochastic):
    """The Mackey-Glass system, chaotic for τ above 16.8.

    dy/dt = 0.2 y(t-τ) / (1 + y(t-τ)^10) - 0.1 y, in Euler steps from a random history, sampled once a time unit.
    """

    source: str = "mackey_glass"
    tau: Annotated[float, Field(ge=1, le=10_000)] = 17.0
    """The delay τ."""
    step: Annotated[float, Field(ge=1e-3, le=1)] = 0.1
    """The integration step. Both 1 and τ must be multiples of it."""

    @model_validator(mode="after")
    def _check_step(self) -> "MackeyGlass":
        """Raise a SettingError unless both the sampling interval 1 and τ are multiples of the integration step."""
        for key, span in (("step", 1.0), ("tau", self.tau)):
            if abs(span / self.step - round(span / self.step)) > 1e-6:
                raise SettingError(f"data.{key}", f"{span:g} is not a multiple of the step {self.step:g}. Change one.")
        return self

    def integrate(self, history: np.ndarray, length: int) -> np.ndarray:
        """Integrate the delay equation for `length` time units, given the `history` of y at every step from -τ to 0."""
        series = np.empty(length)
        systems.mackey_glass(history.copy(), self.step, round(1 / self.step), series)
        return series

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Integrate from a random history, and return `length` samples of y after discarding the transient."""
        knots = rng.uniform(0.5, 1.3, _KNOTS)
        positions = np.linspace(0, _KNOTS - 1, round(self.tau / self.step) + 1)
        history = np.interp(positions, np.arange(_KNOTS), knots)
        values = self.integrate(history, _TRANSIENT + length)
        return Series(values[_TRANSIENT:, None], columns=("y",), targets=("y",), inputs=("y",))
