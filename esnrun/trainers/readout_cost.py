"""The cost that PSOESN minimises: a readout's training error, plus a growing penalty for an unstable closed loop."""

from typing import NamedTuple

import numpy as np

from esnrun.linalg.whitening import whitening_basis
from esnrun.network.spectrum import fast_spectral_radii
from esnrun.network.stability import LinearisedLoop
from esnrun.optimizers.curve import ConvergenceCurve
from esnrun.trainers.accumulate import accumulate_qr
from esnrun.trainers.training_set import TrainingSet


def penalty(excess: np.ndarray) -> np.ndarray:
    """Return the stability penalty θ h^r2 (Song et al. 2010, eqs. 15 and 16), with h = max(0, `excess`).

    `excess` is how far the effective spectral radius lies above its limit.
    """
    h = np.maximum(excess, 0)
    return np.where(h <= 1, h, np.where(h <= 10, 10 * h**2, 30 * h**3))


class ScoredReadout(NamedTuple):
    """A readout with its training error and its effective spectral radius."""

    w_out: np.ndarray
    mse: float
    esr: float


class Scores(NamedTuple):
    """The training error, the effective spectral radius and the penalty of each readout in a batch."""

    mse: np.ndarray
    esr: np.ndarray
    penalty: np.ndarray

    def costs(self, penalty_weight: float) -> np.ndarray:
        """Return Φ = MSE + penalty_weight × penalty (Song et al. 2010, eq. 9)."""
        return self.mse + penalty_weight * self.penalty


class ReadoutCost:
    """Scores readouts that are given as positions in search coordinates, and keeps the most accurate stable one.

    With `whitened`, the coordinates are centred on the least-squares readout. Otherwise they are the weights.
    """

    def __init__(self, training_set: TrainingSet, whitened: bool, esr_limit: float) -> None:
        width = training_set.width
        outputs = training_set.targets.shape[1]
        accumulator = accumulate_qr(training_set)
        # The few rows of R give the same squared error as all training rows.
        self._features = accumulator.r[:, :width].T
        self._targets = accumulator.r[:, width:].T
        self._total_weight = training_set.weights.sum() * outputs
        self._loop = LinearisedLoop(training_set.network)
        self._esr_limit = esr_limit
        if whitened:
            self._centre, self._axes = whitening_basis(accumulator, width)
        else:
            self._centre = np.zeros((outputs, width))
            self._axes = np.eye(width)
        self.dimensions = outputs * len(self._axes)
        self.best_stable: ScoredReadout | None = None
        self.curve = ConvergenceCurve()
        """The MSE of the best stable readout against the evaluations."""

    def readouts_at(self, positions: np.ndarray) -> np.ndarray:
        """Convert positions from search coordinates to a stack of W_out matrices."""
        return self._centre + positions.reshape(len(positions), len(self._centre), -1) @ self._axes

    def score(self, positions: np.ndarray, cost_to_beat: np.ndarray | float = np.inf) -> Scores:
        """Score a batch of positions, which counts as that many evaluations.

        Φ ≥ MSE, so a position whose MSE beats neither `cost_to_beat` nor the best stable readout needs no eigenvalues.
        Its radius and penalty are returned as infinity.
        """
        w_out = self.readouts_at(positions)
        mse = np.square(w_out @ self._features - self._targets).sum(axis=(1, 2)) / self._total_weight  # eq. 10
        contenders = mse < np.maximum(cost_to_beat, self.curve.best)
        esr = np.full(len(mse), np.inf)
        esr[contenders] = fast_spectral_radii(self._loop.jacobians(w_out[contenders]))  # eq. 6

        best = self.curve.record(np.where(esr <= self._esr_limit, mse, np.inf))
        if best is not None:
            self.best_stable = ScoredReadout(w_out[best], mse[best], esr[best])
        return Scores(mse, esr, penalty(esr - self._esr_limit))
