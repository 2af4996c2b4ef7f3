import numpy as np

from esnrun import plugin


@plugin.trainer
def truncated(features, targets, rng, cutoff: float = 1e-5):
    """Least squares without the directions whose singular value is below this share of the largest."""
    # Return W_out, outputs × features; or an object with `predict`, such as a fitted scikit-learn model.
    return np.linalg.lstsq(features, targets, rcond=cutoff)[0].T
