"""No reservoir at all."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy import sparse

from esnrun.network.esn import EsnReservoir
from esnrun.network.reservoir import Reservoir
from esnrun.network.settings import ReservoirSettings
from esnrun.streams import RandomStreams


class NoReservoir(ReservoirSettings):
    """No units: the readout sees the inputs alone. For NVAR, and for states that were measured on hardware."""

    topology: str = "none"
    units: int = 0

    unused_keys: ClassVar[frozenset[str]] = frozenset({"reservoir.units", "reservoir.ensemble"})

    def build(
        self, inputs: int, feedback: int, streams: RandomStreams, taps: Sequence[int] | None = None
    ) -> tuple[Reservoir, list[str]]:
        """Return a reservoir of no units, which only passes inputs and feedback to the readout, and no warnings."""
        reservoir = EsnReservoir(
            w=sparse.csr_array((0, 0)),
            w_in=np.zeros((0, inputs)),
            bias=np.zeros(0),
            w_back=np.zeros((0, feedback)),
            decay=np.array(1.0),
            gain=np.array(1.0),
        )
        return reservoir, []
