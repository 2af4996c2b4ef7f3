"""Reservoirs built on a chain of equal weights (Rodan and Tiňo 2011, 2012)."""

from typing import ClassVar

import numpy as np
from pydantic import model_validator
from scipy import sparse

from esnrun.errors import SettingError
from esnrun.network.topologies.base import Topology
from esnrun.settings import PositiveFloat, PositiveInt


def _connection_matrix(size: int, sources: np.ndarray, targets: np.ndarray) -> sparse.csr_array:
    """Return a W of this size with a weight of 1 from each source unit to its target. Targets wrap around."""
    return sparse.csr_array((np.ones(len(sources)), (targets % size, sources)), shape=(size, size))


def _chain_matrix(size: int, length: int) -> sparse.csr_array:
    """Return a W in which each of the first `length` units feeds the next. A `length` of `size` closes the ring."""
    return _connection_matrix(size, np.arange(length), np.arange(length) + 1)


class Cycle(Topology):
    """A ring in which each unit feeds the next: the simple cycle reservoir (Rodan and Tiňo 2011)."""

    topology: str = "cycle"

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Return the unscaled W of a ring, with a weight of 1 from each unit to the next."""
        return _chain_matrix(self.units, self.units)

    def eigenvalues_of(self, w: sparse.csr_array) -> np.ndarray:
        """Return the eigenvalues of an unscaled ring, which are the roots of unity."""
        return np.exp(2j * np.pi * np.arange(self.units) / self.units)


class CycleWithJumps(Topology):
    """A ring with two-way shortcuts at regular distances (Rodan and Tiňo 2012)."""

    topology: str = "cycle_jumps"
    jump: PositiveInt = 5
    """The length of a shortcut, in units."""
    jump_ratio: PositiveFloat = 0.5
    """A shortcut's weight, as a multiple of the ring's."""

    radius_needs_eigenvalues: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check_jump(self) -> "CycleWithJumps":
        """Raise a `SettingError` unless the jump is longer than 1 and shorter than half of the ring."""
        if not 1 < self.jump < self.units / 2:
            raise SettingError("reservoir.jump", f"must be above 1 and below half of the {self.units} units.")
        return self

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Return the unscaled W of a ring of weight 1, with two-way shortcuts of weight `jump_ratio`."""
        hubs = np.arange(0, self.units - self.jump + 1, self.jump)
        jumps = _connection_matrix(self.units, hubs, hubs + self.jump)
        return sparse.csr_array(_chain_matrix(self.units, self.units) + self.jump_ratio * (jumps + jumps.T))


class DelayLine(Topology):
    """A line: each unit feeds the next. Its spectral radius is always 0, so set `weight` (0.9 by default)."""

    topology: str = "delay_line"

    unused_keys: ClassVar[frozenset[str]] = frozenset({"reservoir.spectral_radius", "reservoir.leaky_radius"})
    default_scaling: ClassVar[dict[str, float]] = {"weight": 0.9}

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Return the unscaled W of a line, with a weight of 1 from each unit but the last to the next."""
        return _chain_matrix(self.units, self.units - 1)

    def eigenvalues_of(self, w: sparse.csr_array) -> np.ndarray:
        """Return the eigenvalues of a delay line, which are all 0 because it has no loop."""
        return np.zeros(self.units)


class DelayLineWithFeedback(Topology):
    """A line in which each unit also feeds the one before. By default its largest singular value is 0.9."""

    topology: str = "delay_line_feedback"
    back_ratio: PositiveFloat = 0.1
    """A backward weight, as a multiple of the forward one."""

    # A spectral radius of 0.9 would amplify a signal at every unit along the line.
    default_scaling: ClassVar[dict[str, float]] = {"singular_value": 0.9}

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Return the unscaled W of a line with weights of 1 forwards and `back_ratio` backwards."""
        line = _chain_matrix(self.units, self.units - 1)
        return sparse.csr_array(line + self.back_ratio * line.T)

    def eigenvalues_of(self, w: sparse.csr_array) -> np.ndarray:
        """Return the eigenvalues in closed form: this tridiagonal Toeplitz matrix is too non-normal for LAPACK."""
        return 2 * np.sqrt(self.back_ratio) * np.cos(np.pi * np.arange(1, self.units + 1) / (self.units + 1))
