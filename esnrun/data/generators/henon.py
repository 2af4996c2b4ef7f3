"""The Hénon map (Hénon 1976)."""

import numpy as np

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.kernels import systems

_TRANSIENT = 200  # steps discarded while the orbit approaches the attractor


class Henon(Stochastic):
    """The Hénon map, y(t) = 1 - 1.4 y(t-1)² + 0.3 y(t-2)."""

    source: str = "henon"

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Iterate the Hénon map from a random start, and return `length` values after discarding the transient."""
        values = np.empty(_TRANSIENT + length)
        values[:2] = rng.uniform(-0.3, 0.3, 2)  # well inside the basin of the attractor
        systems.henon(values)
        return Series(values[_TRANSIENT:, None], columns=("y",), targets=("y",), inputs=("y",))
