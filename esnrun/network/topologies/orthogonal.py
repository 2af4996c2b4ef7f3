"""A dense orthogonal reservoir, which forgets all directions at the same rate."""

import numpy as np
from scipy import sparse

from esnrun.network.topologies.base import Topology


class Orthogonal(Topology):
    """A random orthogonal matrix: dense, with a long memory."""

    topology: str = "orthogonal"

    def link_count(self) -> int:
        return self.units**2

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        q, r = np.linalg.qr(rng.standard_normal((self.units, self.units)))
        return sparse.csr_array(q * np.sign(np.diag(r)))  # the signs make the draw uniform

    def radius_of(self, w: sparse.csr_array) -> float:
        return 1.0
