"""White noise, and its own past as the target."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun import limits
from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.settings import NonNegativeInt, OneOrMore, PositiveFloat


class Uniform(Stochastic):
    """Uniform noise u, for memory tasks. At the default horizon of 1, the target `u_5` is u five steps ago."""

    source: str = "uniform"
    input_range: PositiveFloat = 1.0
    """The input u is drawn between minus and plus this value."""
    delays: Annotated[OneOrMore[Annotated[NonNegativeInt, Field(le=limits.LAG_STEPS)]], Field(max_length=1000)] = (1,)
    """The delays to recall. Each gives one target column."""

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Draw uniform noise u as the input, and return it with a delayed copy as a target for each of `delays`."""
        delays = sorted(set(self.delays))
        history = max(delays) + 1
        noise = rng.uniform(-self.input_range, self.input_range, history + length)
        delayed = [noise[history - 1 - delay :][:length] for delay in delays]
        targets = tuple(f"u_{delay}" for delay in delays)
        values = np.column_stack([noise[history:], *delayed])
        return Series(values, columns=("u", *targets), targets=targets, inputs=("u",))
