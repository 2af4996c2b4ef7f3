"""Whitened coordinates for W_out, in which the training error grows equally fast in every direction."""

import numpy as np

from esnrun.linalg.accumulators import QrAccumulator


def whitening_basis(accumulator: QrAccumulator, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least-squares W_out, and rows of directions along which a step of 1 doubles its squared error.

    The directions are the right singular vectors of the features Z, which are the accumulator's first `width` columns.
    Each is scaled by (residual norm) / (singular value), which undoes any collinearity of the states.
    """
    s, vt, projected = accumulator.svd(width)
    centre = (projected.T / s) @ vt
    residual = np.linalg.norm(accumulator.r[:, :width] @ centre.T - accumulator.r[:, width:])
    return centre, vt * (residual / s)[:, None]
