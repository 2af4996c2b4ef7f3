"""The deep echo state network (Gallicchio, Micheli and Pedrelli 2017).

x_l(t) = (1 - a) x_l(t-1) + a f(V_l [x_(l-1)(t); 1] + W_l x_l(t-1))

Only the first layer receives the inputs and the feedback. The readout reads the units of all layers.
"""

import numpy as np

from esnrun.network.esn_settings import EsnSettings
from esnrun.network.sampling import sample_weights
from esnrun.streams import RandomStreams


def draw_upper_layer_weights(settings: EsnSettings, streams: RandomStreams) -> tuple[np.ndarray, np.ndarray]:
    """Draw, for a layer above the first, the weights from the layer below and the bias."""
    units = settings.units
    scaling = np.mean(settings.input_scaling) if settings.inter_scaling is None else settings.inter_scaling
    bias_scaling = scaling if settings.bias_scaling is None else settings.bias_scaling
    weights = sample_weights(settings.input_distribution, streams("w_in"), units, units) * scaling
    bias = sample_weights(settings.input_distribution, streams("bias"), units) * bias_scaling
    return weights, bias
