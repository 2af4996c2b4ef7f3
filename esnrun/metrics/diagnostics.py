"""Diagnostics of a trained network's reservoir and readout. For an ensemble they describe its first member."""

import numpy as np

from esnrun.errors import InputError
from esnrun.experiment import TrialOutcome
from esnrun.network import spectrum, stability
from esnrun.network.signals import slice_signal

_ECHO_STEPS = 1000


def _readout_weights(outcome: TrialOutcome) -> np.ndarray:
    """Return W_out of the ensemble's first network, or raise an InputError if its readout is not linear."""
    readout = outcome.members[0].network.readout
    if readout.estimator:
        raise InputError("esr and mean_w_out need a W_out, and this trainer's readout is not linear. Remove them.")
    return readout.w_out


def esr(outcome: TrialOutcome) -> float:
    """The effective spectral radius: the growth rate of the closed loop, linearised at the zero state."""
    loop = stability.LinearisedLoop(outcome.members[0].network)
    matrices = loop.jacobians(_readout_weights(outcome)[None])  # a batch of one readout
    return spectrum.spectral_radii(matrices)[0]


def echo_gap(outcome: TrialOutcome) -> float:
    """What remains of the gap between two initial states after 1,000 training steps; near 0 there are echo states."""
    member = outcome.members[0]
    signal = slice_signal(member.training_set.signal, 0, _ECHO_STEPS)
    return stability.echo_gap(member.network, signal, outcome.streams("echo"))


def saturation(outcome: TrialOutcome) -> float:
    """The share of the units' activations in training that lie within 1% of their limit."""
    return outcome.members[0].network.reservoir.saturation(outcome.states)


def mean_w_out(outcome: TrialOutcome) -> float:
    """The mean absolute weight of W_out. Large weights mean a sensitive readout."""
    return np.abs(_readout_weights(outcome)).mean()


def ridge(outcome: TrialOutcome) -> float:
    """The ridge penalty that was used, which `auto` chooses for each trial."""
    return outcome.members[0].fit.ridge
