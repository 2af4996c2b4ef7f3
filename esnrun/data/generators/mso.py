"""Multiple superimposed oscillators."""

from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.data.source import Generated
from esnrun.settings import OneOrMore, PositiveFloat


class Mso(Generated):
    """A sum of sines, y(n) = Σ sin(ωn) for n = 1, 2, ..."""

    source: str = "mso"
    frequencies: OneOrMore[PositiveFloat] = (0.2, 0.311)
    """The frequency ω of each sine, in radians per step."""

    default_length: ClassVar[int] = 1500

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Return the sum of the sines at steps 1 to `length`. The series is deterministic, so `rng` is not used."""
        steps = np.arange(1.0, length + 1)
        values = np.zeros(length)
        for frequency in self.frequencies:
            values += np.sin(frequency * steps)
        return Series(values[:, None], columns=("y",), targets=("y",), inputs=("y",))
