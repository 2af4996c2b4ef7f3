"""Measures of what a network's dynamics do, as opposed to how well it predicts."""

import numpy as np

from esnrun.network.esn import esn_of
from esnrun.network.model import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, part


class ClosedLoop:
    """(1 - decay gain) I + gain (W + W_back W_out), whose spectral radius is the ESR (Song et al. 2010, eq. 6).

    It is the loop's growth rate at x = 0, and says nothing of other states.
    """

    def __init__(self, network: Network) -> None:
        reservoir = esn_of(network)
        gain = np.reshape(reservoir.gain, (-1, 1))
        self._open = gain * reservoir.w.toarray() + np.eye(reservoir.size) * (1 - reservoir.decay * gain)
        self._back = gain * reservoir.w_back
        self._states = network.columns.get("states") if reservoir.w_back.size else None

    def matrices(self, readouts: np.ndarray) -> np.ndarray:
        """One for each of a stack of W_out."""
        if self._states is None:
            return np.broadcast_to(self._open, (len(readouts), *self._open.shape))
        return self._open + self._back @ readouts[:, :, self._states]


def echo_gap(network: Network, signal: Signal, rng: np.random.Generator) -> float:
    """How far apart two starts are after the same input, as a share of how far apart they began."""
    size = network.reservoir.size
    signal = signal._replace(resets=np.zeros_like(signal.resets))
    zero, other = network.reservoir.start(), network.reservoir.start()
    other[:size] = rng.uniform(-1, 1, size)
    before = np.linalg.norm(other[:size])
    for v in (zero, other):
        network.drive(signal, v)
    return float(np.linalg.norm(other[:size] - zero[:size]) / before)


def lyapunov_exponent(network: Network, signal: Signal, v: State, rng: np.random.Generator) -> float:
    """The largest exponent per step along the network's own orbit from v, by Benettin's method.

    A neighbour runs beside the orbit and is pulled back every few steps. The first fifth, in which it turns
    towards the fastest direction, does not count.
    """
    size, stride = network.reservoir.size, 5
    distance = 1e-7 * max(float(np.linalg.norm(v[:size])), 1e-9)
    v, offset = v.copy(), np.zeros_like(v)
    offset[:size] = rng.standard_normal(size)
    growth = []
    for start in range(0, max(len(signal.inputs) - stride, 0) + 1, stride):
        piece = part(signal, start, start + stride)
        near = v + offset * (distance / np.linalg.norm(offset[:size]))
        network.run(piece, v)
        network.run(piece, near)
        offset = near - v
        gap = np.linalg.norm(offset[:size])
        if gap == 0 or not np.isfinite(gap):
            return -np.inf if gap == 0 else np.inf
        growth.append(np.log(gap / distance) / len(piece.inputs))
    return float(np.mean(growth[len(growth) // 5 :]))
