"""The nonlinear autoregressive moving average benchmark (Atiya and Parlos 2000)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.errors import SettingError
from esnrun.kernels import systems
from esnrun.settings import PositiveInt

_MAX_ATTEMPTS = 50  # redraws without progress before giving up
_LOOKAHEAD = 100  # extra steps, so that a series that is about to blow up counts as one that did
_BACKTRACK = 500  # the inputs before a blow-up that are redrawn


class Narma(Stochastic):
    """NARMA of any order: input column s, target column b.

    b(t+1) = c1 b(t) + c2 b(t) Σ b(t-i) + c3 s(t-order+1) s(t) + c4, over i < order, with s uniform in [0, 0.5].
    """

    source: str = "narma"
    order: Annotated[PositiveInt, Field(le=10_000)] = 10
    """The number of past steps on which the next value depends."""
    constants: tuple[float, float, float, float] | None = None
    """c1 to c4. By default 0.3, 0.05, 1.5, 0.1 up to order 10, and 0.2, 0.04, 1.5, 0.001 above."""

    def respond(self, s: np.ndarray, b: np.ndarray, start: int) -> int:
        """Fill in the output `b` for the input `s` from step `start`. Return the step where it blew up, or len(b)."""
        defaults = (0.3, 0.05, 1.5, 0.1) if self.order <= 10 else (0.2, 0.04, 1.5, 0.001)
        return systems.narma(np.array(self.constants or defaults), self.order, s, b, start)

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Generate NARMA, redrawing the inputs before each blow-up, since hardly any long series is free of them."""
        s = rng.uniform(0, 0.5, length + self.order + _LOOKAHEAD)
        b = np.zeros(len(s))
        start = self.order
        furthest = 0
        attempts = 0
        notes: tuple[str, ...] = ()
        while (blow_up := self.respond(s, b, start)) < len(s):
            if blow_up > furthest + _BACKTRACK:
                furthest = blow_up
                attempts = 0
            attempts += 1
            if attempts == _MAX_ATTEMPTS:
                cause = f"NARMA-{self.order} blew up in {attempts} draws out of {attempts}. Lower the constants"
                raise SettingError("data.constants", f"{cause}: order 30 usually has [0.2, 0.04, 1.5, 0.001].")
            first = max(blow_up - _BACKTRACK, 0)
            s[first : blow_up + 1] = rng.uniform(0, 0.5, blow_up + 1 - first)
            start = max(first, self.order)
            notes = ("The NARMA series blew up, so its input was redrawn there.",)
        values = np.column_stack([s[:length], b[:length]])
        return Series(values, columns=("s", "b"), targets=("b",), inputs=("s",), notes=notes)
