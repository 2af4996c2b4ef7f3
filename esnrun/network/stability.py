"""Measures of a network's stability: the linearised closed loop, the echo state property and Lyapunov exponents."""

import numpy as np

from esnrun.network.compiled import as_compiled
from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, slice_signal

_STEPS_BETWEEN_QR = 5
_RELATIVE_PERTURBATION = 1e-7  # of the norm of the state
_SMALLEST_STATE_NORM = 1e-9


class LinearisedLoop:
    """The Jacobian at x = 0 of a network that runs on its own output, as a function of W_out.

        (1 - decay gain) I + gain (W + W_back W_out)

    Its spectral radius is the effective spectral radius, ESR (Song et al. 2010, eq. 6). That is the loop's growth
    rate at x = 0, and says nothing of other states.
    """

    def __init__(self, network: Network) -> None:
        self._by_state, self._by_feedback = as_compiled(network).jacobians_at_zero()
        self._state_columns = network.readout.columns.get("states")

    def jacobians(self, readouts: np.ndarray) -> np.ndarray:
        """Return ∂x(t)/∂x(t-1) at x = 0 of the free-running network, for each W_out in the stack `readouts`."""
        if self._state_columns is None or not self._by_feedback.size:
            return np.broadcast_to(self._by_state, (len(readouts), *self._by_state.shape))
        return self._by_state + self._by_feedback @ readouts[:, :, self._state_columns]


def echo_gap(network: Network, signal: Signal, rng: np.random.Generator) -> float:
    """Drive the zero state and a random state with one signal, and return their final over their initial distance.

    The ratio is near 0 for a reservoir with the echo state property.
    """
    size = network.reservoir.size
    signal = signal._replace(resets=np.zeros_like(signal.resets))
    from_zero = network.reservoir.zero_state()
    from_random = network.reservoir.state_from(rng.uniform(-1, 1, size))
    initial_distance = np.linalg.norm(from_random[:size])
    network.drive(signal, from_zero)
    network.drive(signal, from_random)
    return float(np.linalg.norm(from_random[:size] - from_zero[:size]) / initial_distance)


def lyapunov_exponents(
    network: Network, signal: Signal, state: State, rng: np.random.Generator, count: int
) -> np.ndarray:
    """Return the `count` largest Lyapunov exponents, per step, of the network's orbit from `state`.

    As in Benettin et al. (1980), `count` perturbed copies run beside the orbit. Every few steps a QR factorisation
    makes the perturbations small and orthogonal again, and the diagonal of R gives their growth. The first fifth of
    the run, in which they turn towards the fastest directions, is discarded. Exponents beyond the dimension of the
    state are -∞, and all are +∞ if the run diverges.
    """
    dynamic = _dynamic_indices(network, len(state))
    distance = _RELATIVE_PERTURBATION * max(float(np.linalg.norm(state[dynamic])), _SMALLEST_STATE_NORM)
    state = state.copy()
    offsets = np.zeros((min(count, len(dynamic)), len(state)))
    offsets[:, dynamic] = rng.standard_normal((len(offsets), len(dynamic)))
    r = np.linalg.qr(offsets[:, dynamic].T).R

    growth_rates = []
    last_start = max(len(signal.inputs) - _STEPS_BETWEEN_QR, 0)
    for start in range(0, last_start + 1, _STEPS_BETWEEN_QR):
        piece = slice_signal(signal, start, start + _STEPS_BETWEEN_QR)
        neighbours = np.ascontiguousarray(state + distance * np.linalg.solve(r.T, offsets))
        network.run(piece, state)
        for neighbour in neighbours:
            network.run(piece, neighbour)
        offsets = neighbours - state
        if not np.isfinite(offsets)[:, dynamic].all():
            return np.full(count, np.inf)

        r = np.linalg.qr(offsets[:, dynamic].T).R
        rank = int(np.append(np.diag(r) != 0, False).argmin())  # a neighbour may have merged with the others
        offsets = offsets[:rank]
        r = r[:rank, :rank]
        rates = np.full(count, -np.inf)
        if not rank:
            return rates
        rates[:rank] = np.log(np.abs(np.diag(r)) / distance) / len(piece.inputs)
        growth_rates.append(rates)
    return np.mean(growth_rates[len(growth_rates) // 5 :], axis=0)


def _dynamic_indices(network: Network, state_length: int) -> np.ndarray:
    """Return the indices of the state vector's entries to perturb when measuring Lyapunov exponents.

    These are the activations, and the fed-back outputs if the readout reads them directly.
    """
    reservoir = network.reservoir
    indices = np.arange(state_length)
    dynamic = reservoir.activations(indices)
    if network.readout.reads_feedback:
        dynamic = np.append(dynamic, reservoir.input_view(indices)[reservoir.inputs :])
    return dynamic
