import numpy as np

from esnrun import plugin


@plugin.metric(better="lower")
def worst_error(targets, outputs, share: float = 1.0):
    """The error that this share of the test rows stay within. Both arrays are rows × channels."""
    return np.quantile(np.abs(outputs - targets), share)
