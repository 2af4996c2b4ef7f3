import numpy as np

from esnrun import plugin


@plugin.source
def logistic(length, rng, r: float = 4.0):
    """The logistic map, y ← r y (1 - y), from a random start."""
    y = np.empty(length)
    y[0] = rng.uniform(0.1, 0.9)
    for t in range(1, length):
        y[t] = r * y[t - 1] * (1 - y[t - 1])
    return y  # or named columns, as in {"u": u, "y": y}
