"""Orthogonal reservoirs, which forget all directions at the same rate."""

import numpy as np
from scipy import sparse

from esnrun.network.sampling import random_orthogonal
from esnrun.network.topologies.base import Topology


class Orthogonal(Topology):
    """A random orthogonal matrix: dense, with a long memory."""

    topology: str = "orthogonal"

    def link_count(self) -> int:
        return self.units**2

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Draw the unscaled W, a dense random orthogonal matrix."""
        return sparse.csr_array(random_orthogonal(self.units, rng))

    def radius_of(self, w: sparse.csr_array) -> float:
        """Return 1, the spectral radius of any orthogonal matrix such as this unscaled W."""
        return 1.0


class Permutation(Topology):
    """A random permutation: each unit feeds one other, which makes rings of random lengths."""

    topology: str = "permutation"

    def link_count(self) -> int:
        return self.units

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Draw the unscaled W, a random permutation matrix."""
        size = self.units
        return sparse.csr_array((np.ones(size), rng.permutation(size), np.arange(size + 1)), shape=(size, size))

    def radius_of(self, w: sparse.csr_array) -> float:
        """Return 1, the spectral radius of any orthogonal matrix such as this unscaled W."""
        return 1.0
