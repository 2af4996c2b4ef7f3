"""The edge-of-stability echo state network, ES2N (Ceni and Gallicchio, arXiv:2308.02902).

x(t) = β f(W x(t-1) + W_in u(t)) + (1 - β) O x(t-1)

β is the leak rate. O is orthogonal, so it rotates the retained state without shrinking it: for a small β, every
eigenvalue of the Jacobian lies near the unit circle, and the network has a long memory.
"""

import numpy as np

from esnrun.network.esn_settings import EsnSettings
from esnrun.network.sampling import random_orthogonal
from esnrun.streams import RandomStreams


def draw_leak_matrices(settings: EsnSettings, layer_streams: list[RandomStreams]) -> tuple[np.ndarray, ...]:
    """Draw for each layer the random orthogonal matrix that multiplies its retained state in an ES2N.

    Return () unless `leak_matrix` is `orthogonal`.
    """
    if settings.leak_matrix != "orthogonal":
        return ()
    return tuple(random_orthogonal(settings.units, streams("leak")) for streams in layer_streams)
