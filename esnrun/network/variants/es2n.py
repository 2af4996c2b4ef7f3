"""The edge-of-stability echo state network, ES2N (Ceni and Gallicchio, arXiv:2308.02902).

x(t) = β f(W x(t-1) + W_in u(t)) + (1 - β) O x(t-1)

β is the leak rate. O is orthogonal, so what the units keep is turned and not shrunk: for a small β, every
eigenvalue of the Jacobian lies near the unit circle, and the network remembers for long.
"""

import numpy as np

from esnrun.network.esn_settings import EsnSettings
from esnrun.network.sampling import random_orthogonal
from esnrun.streams import RandomStreams


def leak_matrices(settings: EsnSettings, layers: list[RandomStreams]) -> tuple[np.ndarray, ...]:
    """O for each layer, from its streams; none where the leak is the usual one."""
    if settings.leak_matrix != "orthogonal":
        return ()
    return tuple(random_orthogonal(settings.units, streams("leak")) for streams in layers)
