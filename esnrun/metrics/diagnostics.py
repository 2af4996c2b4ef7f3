"""What goes on inside. For an ensemble these describe its first member."""

import numpy as np

from esnrun.errors import InputError
from esnrun.experiment import TrialOutcome
from esnrun.network import spectrum, stability
from esnrun.network.signals import slice_signal


def _w_out(outcome: TrialOutcome) -> np.ndarray:
    readout = outcome.members[0].network.readout
    if readout.estimator:
        raise InputError("esr and mean_w_out need a W_out, and this trainer's readout is not linear. Remove them.")
    return readout.w_out


def esr(outcome: TrialOutcome) -> float:
    """The effective spectral radius: the closed loop's growth rate at x = 0."""
    return spectrum.radii(stability.LinearisedLoop(outcome.members[0].network).matrices(_w_out(outcome)[None]))[0]


def echo_gap(outcome: TrialOutcome) -> float:
    """What is left of the gap between two starts after 1,000 training steps; near 0 there are echo states."""
    member = outcome.members[0]
    return stability.echo_gap(
        member.network, slice_signal(member.training_set.signal, 0, 1000), outcome.streams("echo")
    )


def saturation(outcome: TrialOutcome) -> float:
    """The share of training states within 1% of their limit."""
    return outcome.members[0].network.reservoir.saturation(outcome.states)


def mean_w_out(outcome: TrialOutcome) -> float:
    """The mean absolute weight of W_out. Large weights mean a sensitive readout."""
    return np.abs(_w_out(outcome)).mean()


def ridge(outcome: TrialOutcome) -> float:
    """The ridge that was used, which `auto` chooses for each trial."""
    return outcome.members[0].fit.ridge
