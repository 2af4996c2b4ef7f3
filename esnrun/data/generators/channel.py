"""Equalising a nonlinear wireless channel (Mathews and Lee 1994; Jaeger and Haas 2004)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.data.source import Stochastic

_TAPS = np.array([0.08, -0.12, 1, 0.18, -0.1, 0.091, -0.05, 0.04, 0.03, 0.01])  # the weights of d(n+2) to d(n-7)
_SYMBOLS = np.array([-3.0, -1.0, 1.0, 3.0])
_SIGNAL_POWER = 4.33  # the variance of the distorted signal


class Channel(Stochastic):
    """Channel equalisation: from the received u, recover the symbols d. Score it by `symbol_error`.

    Symbols of ±1 and ±3 are mixed with their neighbours into q, and u = q + 0.036 q² - 0.011 q³ + noise.
    At the default horizon of 1, the row that receives u(n) has the target d(n-2).
    """

    source: str = "channel"
    snr: Annotated[float, Field(ge=-100, le=300)] = 20.0
    """The ratio of signal to noise, in dB."""

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Draw random symbols d as the target, and return them with the distorted, noisy signal u as the input."""
        symbols = rng.choice(_SYMBOLS, length + len(_TAPS) - 1)  # from d(-7)
        q = np.convolve(symbols, _TAPS, "valid")
        noise = rng.normal(0, np.sqrt(_SIGNAL_POWER / 10 ** (self.snr / 10)), length)
        u = q + 0.036 * q**2 - 0.011 * q**3 + noise
        d = symbols[4 : 4 + length]
        return Series(np.column_stack([u, d]), columns=("u", "d"), targets=("d",), inputs=("u",))
