"""What goes on inside. For an ensemble these describe its first member."""

import numpy as np

from esnrun.errors import InputError
from esnrun.network import spectrum, stability
from esnrun.network.model import Network
from esnrun.network.signals import part, signal
from esnrun.tasks.experiment import Outcome
from esnrun.tasks.rows import Rows
from esnrun.trainers.design import Design
from esnrun.trainers.ridge import solve_ridge


def _w_out(outcome: Outcome) -> np.ndarray:
    if (network := outcome.members[0].network).estimator:
        raise InputError("esr and mean_w_out need a W_out, and this trainer's readout is not linear. Remove them.")
    return network.w_out


def esr(outcome: Outcome) -> float:
    """The effective spectral radius: the closed loop's growth rate at x = 0."""
    return spectrum.radii(stability.ClosedLoop(outcome.members[0].network).matrices(_w_out(outcome)[None]))[0]


def lyapunov(outcome: Outcome) -> float:
    """The largest Lyapunov exponent per step along the test run: below 0 it settles, above 0 it is chaotic."""
    member, problem = outcome.members[0], outcome.problem
    assert isinstance(problem, Rows)
    split = problem.split
    state, first = problem.state_at(member, split.stretches[0]), int(split.scored[split.testing].argmax()) + 1
    tested = problem.signal_of(split.testing)
    member.network.run(part(tested, 0, first), state)
    orbit = part(tested, first, first + 20_000)
    orbit = orbit._replace(resets=np.zeros_like(orbit.resets), forced=np.zeros_like(orbit.forced))
    return stability.lyapunov_exponent(member.network, orbit, state, outcome.streams("lyapunov"))


def echo_gap(outcome: Outcome) -> float:
    """What is left of the gap between two starts after 1,000 training steps; near 0 there are echo states."""
    member = outcome.members[0]
    return stability.echo_gap(member.network, part(member.design.signal, 0, 1000), outcome.streams("echo"))


def saturation(outcome: Outcome) -> float:
    """The share of training states within 1% of their limit."""
    return outcome.members[0].network.reservoir.saturation(outcome.states)


def mean_w_out(outcome: Outcome) -> float:
    """The mean absolute weight of W_out. Large weights mean a sensitive readout."""
    return np.abs(_w_out(outcome)).mean()


def ridge(outcome: Outcome) -> float:
    """The ridge that was used, which `auto` chooses for each trial."""
    return outcome.members[0].fit.ridge


def memory_capacity(outcome: Outcome) -> float:
    """How many past inputs the states hold: Σ r² between u(t-k) and its best readout (Jaeger 2002).

    White noise within ±1 drives the first input, or in a generator the feedback. Delays run from 0 to
    1.5 times the units, and r² is taken on rows that were not fitted.
    """
    reservoir = outcome.members[0].network.reservoir
    network = Network(reservoir, ("constant", "states"))
    delays, rows = reservoir.size * 3 // 2 + 1, max(2000, 10 * reservoir.size)
    noise = outcome.streams("memory").uniform(-1, 1, 2 * (delays + rows))
    past = np.lib.stride_tricks.sliding_window_view(noise, delays)[:, ::-1]
    inputs, teacher = np.zeros((len(past), reservoir.inputs)), np.zeros((len(past), reservoir.feedback))
    (teacher if reservoir.feedback else inputs)[:, 0] = past[:, 0]
    driving, fitted = signal(inputs, teacher), delays + rows
    weights = (np.arange(fitted) >= delays).astype(float)
    design = Design(network, part(driving, 0, fitted), past[:fitted], weights, outcome.streams)
    outputs = network.with_readout(solve_ridge(design, 0.0)).run(part(driving, fitted, len(past)), design.state(fitted))
    found, wanted = outputs - outputs.mean(axis=0), past[fitted:] - past[fitted:].mean(axis=0)
    return np.nansum((found * wanted).mean(axis=0) ** 2 / (found.var(axis=0) * wanted.var(axis=0)))
