"""A topology whose W is read from the user's file."""

import hashlib
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import PrivateAttr
from scipy import sparse

from esnrun.network.topologies.base import Topology
from esnrun.settings import MatrixReader


class FromFile(Topology):
    """Your own square matrix, in which row i holds the weights into unit i. By default it is not scaled."""

    topology: str = "file"
    path: str
    """A text, .npy, .npz or .mat file, dense or sparse, relative to the config."""

    unused_keys: ClassVar[frozenset[str]] = frozenset({"reservoir.units"})
    default_scaling: ClassVar[dict[str, float]] = {"weight": 1.0}
    radius_needs_eigenvalues: ClassVar[bool] = True

    _matrix: Any = PrivateAttr(None)

    def with_matrices(self, read: MatrixReader) -> Self:
        """Return these settings with W and any W_in loaded by `read` from their files, and `units` set to W's size."""
        matrix = read("path", True)
        loaded = super().with_matrices(read).model_copy(update={"units": matrix.shape[0]})
        loaded._matrix = sparse.csr_array(matrix, dtype=float)
        return loaded

    def files_as_hashes(self) -> dict[str, str]:
        w = self._matrix
        content = w.data.tobytes() + w.indices.tobytes() + w.indptr.tobytes()
        return super().files_as_hashes() | {"path": hashlib.sha256(content).hexdigest()}

    def link_count(self) -> int:
        return int(self._matrix.nnz)

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Return the unscaled W that was read from the user's file. Nothing is random."""
        return self._matrix
