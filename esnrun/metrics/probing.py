"""Drive a reservoir without its readout, to measure its capacities."""

import numpy as np

from esnrun.network.network import Network
from esnrun.network.reservoir import Reservoir
from esnrun.network.signals import Signal, make_signal


def collect_states(reservoir: Reservoir, signal: Signal) -> np.ndarray:
    """Drive a reservoir over a signal from the zero state, and return its states as steps × units."""
    return Network.untrained(reservoir, ("states",)).drive(signal, reservoir.zero_state())


def noise_signal(reservoir: Reservoir, noise: np.ndarray, outputs: int) -> Signal:
    """Return a signal that carries `noise` on the reservoir's first input, and zeros on the others.

    In a closed loop with so many `outputs`, the noise replaces the first fed-back output and its lagged copies instead.
    """
    inputs = np.zeros((len(noise), reservoir.inputs))
    teacher = np.zeros((len(noise), reservoir.feedback))
    columns_by_lag = teacher.T[::outputs] if reservoir.feedback else inputs.T[:1]
    for lag, column in enumerate(columns_by_lag):
        column[lag:] = noise[: max(len(noise) - lag, 0)]
    return make_signal(inputs, teacher)
