"""Coordinates for W_out in which the training error is a round bowl, however collinear the states are."""

import numpy as np

from esnrun.linalg.accumulators import QrAccumulator


def whitening_basis(sums: QrAccumulator, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The least-squares W_out, and rows of directions along each of which a step of 1 doubles its error.

    They are the right singular vectors of Z, each times (residual norm) / (singular value).
    """
    s, vt, projected = sums.svd(width)
    centre = (projected.T / s) @ vt
    residual = np.linalg.norm(sums.r[:, :width] @ centre.T - sums.r[:, width:])
    return centre, vt * (residual / s)[:, None]
