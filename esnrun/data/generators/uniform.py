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
    """u lies within ± this."""
    delays: Annotated[OneOrMore[Annotated[NonNegativeInt, Field(le=limits.HISTORY)]], Field(max_length=1000)] = (1,)
    """A target for each."""

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        delays, lead = sorted(set(self.delays)), max(self.delays) + 1
        noise = rng.uniform(-self.input_range, self.input_range, lead + length)
        columns = [noise[lead:], *(noise[lead - 1 - delay :][:length] for delay in delays)]
        targets = tuple(f"u_{delay}" for delay in delays)
        return Series(np.column_stack(columns), ("u", *targets), targets, ("u",))
