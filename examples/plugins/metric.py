import numpy as np

from esnrun import plugin


@plugin.metric(better="lower")
def worst_error(targets, outputs, share: float = 1.0):
    """The `share` quantile of the absolute test errors. Both arrays are rows × channels."""
    return np.quantile(np.abs(outputs - targets), share)
