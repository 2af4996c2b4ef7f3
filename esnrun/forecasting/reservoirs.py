"""The forecaster's reservoirs. Each is drawn once, however many series it serves."""

from functools import lru_cache

import numpy as np

from esnrun.network.network import Network
from esnrun.network.signals import make_signal
from esnrun.network.topologies.random import Random
from esnrun.streams import RandomStreams


def states(inputs: np.ndarray, units: int, input_scaling: float, streams: RandomStreams) -> np.ndarray:
    """Drive a reservoir with three leak rates from the zero state, and return its states as steps × units."""
    network = _input_driven_network(inputs.shape[1], units, input_scaling, streams)
    return network.drive(make_signal(inputs), network.reservoir.zero_state())


@lru_cache(32)
def _input_driven_network(inputs: int, units: int, input_scaling: float, streams: RandomStreams) -> Network:
    """Return an untrained network without feedback, with fast, medium and slow units, whose features are its states.

    `inputs` is the number of inputs, and `streams` seeds the weights. The result is cached.
    """
    settings = Random(
        units=units, spectral_radius=0.8, leak_rate=(1, 0.5, 0.15), input_scaling=(input_scaling,), bias_scaling=0.3
    )
    return Network.untrained(settings.build(inputs, 0, streams)[0], ("states",))


@lru_cache(8)
def feedback_network(inputs: int, leak_rate: float, feedback_scaling: float, streams: RandomStreams) -> Network:
    """Return an untrained network of 200 units with feedback from its one output.

    `inputs` is the number of inputs, and `streams` seeds the weights. The result is cached.
    """
    settings = Random(
        units=200, leak_rate=(leak_rate,), feedback_scaling=feedback_scaling, input_scaling=(0.2,), bias_scaling=0.5
    )
    return Network.untrained(settings.build(inputs, 1, streams)[0])
