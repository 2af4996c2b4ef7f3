"""The deep echo state network (Gallicchio, Micheli and Pedrelli 2017).

x_l(t) = (1 - a) x_l(t-1) + a f(V_l [x_(l-1)(t); 1] + W_l x_l(t-1))

Only the first layer hears the inputs and the feedback. The readout sees the units of all layers.
"""

import numpy as np

from esnrun.network.esn_settings import EsnSettings
from esnrun.network.sampling import sample_weights
from esnrun.streams import RandomStreams


def upper_weights(settings: EsnSettings, streams: RandomStreams) -> tuple[np.ndarray, np.ndarray]:
    """V_l of a layer above the first: its weights from the layer below, and its bias."""
    size, spread = settings.units, settings.input_distribution
    scaling = np.mean(settings.input_scaling) if settings.inter_scaling is None else settings.inter_scaling
    bias_scaling = scaling if settings.bias_scaling is None else settings.bias_scaling
    return sample_weights(spread, streams("w_in"), size, size) * scaling, sample_weights(
        spread, streams("bias"), size
    ) * bias_scaling
