"""The forecaster's reservoirs. Each is drawn once, however many series it serves."""

from functools import lru_cache

import numpy as np

from esnrun.network.network import Network
from esnrun.network.signals import make_signal
from esnrun.network.topologies.random import Random
from esnrun.streams import RandomStreams


def states(inputs: np.ndarray, units: int, scaling: float, streams: RandomStreams) -> np.ndarray:
    """Steps × units, of a reservoir with fast, slower and slow units."""
    network = _network(inputs.shape[1], units, scaling, streams)
    return network.drive(make_signal(inputs), network.reservoir.zero_state())


@lru_cache(32)
def _network(inputs: int, units: int, scaling: float, streams: RandomStreams) -> Network:
    settings = Random(
        units=units, spectral_radius=0.8, leak_rate=(1, 0.5, 0.15), input_scaling=(scaling,), bias_scaling=0.3
    )
    return Network.untrained(settings.build(inputs, 0, streams)[0], ("states",))


@lru_cache(8)
def looped(inputs: int, leak_rate: float, feedback_scaling: float, streams: RandomStreams) -> Network:
    """An untrained network that hears its own output."""
    settings = Random(
        units=200, leak_rate=(leak_rate,), feedback_scaling=feedback_scaling, input_scaling=(0.2,), bias_scaling=0.5
    )
    return Network.untrained(settings.build(inputs, 1, streams)[0])
