"""Measures of what a network's dynamics do, as opposed to how well it predicts."""

import numpy as np

from esnrun.network.compiled import as_compiled
from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, slice_signal


class LinearisedLoop:
    """(1 - decay gain) I + gain (W + W_back W_out), whose spectral radius is the ESR (Song et al. 2010, eq. 6).

    It is the loop's growth rate at x = 0, and says nothing of other states.
    """

    def __init__(self, network: Network) -> None:
        self._open, self._back = as_compiled(network).linearised()
        self._states = network.readout.columns.get("states") if self._back.size else None

    def matrices(self, readouts: np.ndarray) -> np.ndarray:
        """One for each of a stack of W_out."""
        if self._states is None:
            return np.broadcast_to(self._open, (len(readouts), *self._open.shape))
        return self._open + self._back @ readouts[:, :, self._states]


def echo_gap(network: Network, signal: Signal, rng: np.random.Generator) -> float:
    """How far apart two starts are after the same input, as a share of how far apart they began."""
    size = network.reservoir.size
    signal = signal._replace(resets=np.zeros_like(signal.resets))
    zero, other = network.reservoir.zero_state(), network.reservoir.zero_state()
    other[:size] = rng.uniform(-1, 1, size)
    before = np.linalg.norm(other[:size])
    for v in (zero, other):
        network.drive(signal, v)
    return float(np.linalg.norm(other[:size] - zero[:size]) / before)


def lyapunov_exponents(network: Network, signal: Signal, v: State, rng: np.random.Generator, count: int) -> np.ndarray:
    """The largest exponents per step along the network's own orbit from v (Benettin et al. 1980).

    So many neighbours run beside the orbit. Every few steps QR pulls them back and sets them at right angles, and
    its diagonal is their growth. The first fifth, in which they turn towards the fastest directions, does not count.
    Exponents beyond the size of the state are -∞.
    """
    reservoir, stride, places = network.reservoir, 5, np.arange(len(v))
    moving = reservoir.activations(places)
    if network.readout.reads_feedback:
        moving = np.append(moving, reservoir.input_view(places)[reservoir.inputs :])
    distance = 1e-7 * max(float(np.linalg.norm(v[moving])), 1e-9)
    v, offsets = v.copy(), np.zeros((min(count, len(moving)), len(v)))
    offsets[:, moving] = rng.standard_normal((len(offsets), len(moving)))
    growth, r = [], np.linalg.qr(offsets[:, moving].T).R
    for start in range(0, max(len(signal.inputs) - stride, 0) + 1, stride):
        piece = slice_signal(signal, start, start + stride)
        near = np.ascontiguousarray(v + distance * np.linalg.solve(r.T, offsets))
        for state in (v, *near):
            network.run(piece, state)
        if not np.isfinite(offsets := near - v)[:, moving].all():
            return np.full(count, np.inf)
        r = np.linalg.qr(offsets[:, moving].T).R
        alive = int(np.append(np.diag(r) != 0, False).argmin())  # a neighbour may have merged with the others
        offsets, r = offsets[:alive], r[:alive, :alive]
        growth.append(np.full(count, -np.inf))
        growth[-1][:alive] = np.log(np.abs(np.diag(r)) / distance) / len(piece.inputs)
        if not alive:
            return growth[-1]
    return np.mean(growth[len(growth) // 5 :], axis=0)
