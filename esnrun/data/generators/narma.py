"""The nonlinear autoregressive moving average benchmark (Atiya and Parlos 2000)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.errors import SettingError
from esnrun.kernels import systems
from esnrun.settings import PositiveInt

_ATTEMPTS = 50
_LOOKAHEAD = 100  # a series that is about to blow up counts as one that did
_BACKTRACK = 500


class Narma(Stochastic):
    """NARMA of any order: input column s, target column b.

    b(t+1) = c1 b(t) + c2 b(t) Σ b(t-i) + c3 s(t-order+1) s(t) + c4, over i < order, with s uniform in [0, 0.5].
    """

    source: str = "narma"
    order: Annotated[PositiveInt, Field(le=10_000)] = 10
    """How many past steps count."""
    constants: tuple[float, float, float, float] | None = None
    """c1 to c4. By default 0.3, 0.05, 1.5, 0.1 up to order 10, and 0.2, 0.04, 1.5, 0.001 above."""

    def respond(self, s: np.ndarray, b: np.ndarray, start: int) -> int:
        """Fill b from `start` on. Returns the step at which it blew up, or its length."""
        usual = (0.3, 0.05, 1.5, 0.1) if self.order <= 10 else (0.2, 0.04, 1.5, 0.001)
        return systems.narma(np.array(self.constants or usual), self.order, s, b, start)

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Where b blows up, the inputs that led there are redrawn: no long series would survive whole."""
        s = rng.uniform(0, 0.5, length + self.order + _LOOKAHEAD)
        b, start, furthest, stuck, redraws = np.zeros(len(s)), self.order, 0, 0, 0
        while (end := self.respond(s, b, start)) < len(s):
            furthest, stuck = (end, 1) if end > furthest + _BACKTRACK else (furthest, stuck + 1)
            if stuck == _ATTEMPTS:
                problem = f"NARMA-{self.order} blew up in {_ATTEMPTS} draws out of {_ATTEMPTS}. Lower the constants"
                raise SettingError("data.constants", f"{problem}: order 30 usually has [0.2, 0.04, 1.5, 0.001].")
            first = max(end - _BACKTRACK, 0)
            s[first : end + 1] = rng.uniform(0, 0.5, end + 1 - first)
            start, redraws = max(first, self.order), redraws + 1
        notes = ("The NARMA series blew up, so its input was redrawn there.",) if redraws else ()
        return Series(np.column_stack([s[:length], b[:length]]), ("s", "b"), ("b",), ("s",), notes=notes)
