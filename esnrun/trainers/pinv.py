"""The pseudo-inverse."""

import numpy as np

from esnrun.linalg.accumulators import QrAccumulator
from esnrun.trainers.base import Fit
from esnrun.trainers.regression import RegressionTrainer
from esnrun.trainers.ridge import solve_ridge
from esnrun.trainers.training_set import TrainingSet


class Pinv(RegressionTrainer):
    """Least squares by QR and SVD: the most precise, with no regularisation.

    W_out = Y Z⁺ (Lukoševičius 2012, eq. 27.12)
    """

    method: str = "pinv"
    correct: bool = False
    """Regress the residual too and add the result, (Y - W_out Z) Z⁺, which recovers digits lost to rounding."""

    @property
    def relative_cost(self) -> float:
        return 3.0

    def solve(self, training_set: TrainingSet) -> Fit:
        """Fit W_out by least squares without a ridge. With `correct`, add a second fit to its residuals."""
        w_out = solve_ridge(training_set, 0.0)
        if self.correct:
            w_out = w_out + _regress_residuals(training_set, w_out)
        return Fit(training_set.network.with_w_out(w_out))


def _regress_residuals(training_set: TrainingSet, w_out: np.ndarray) -> np.ndarray:
    """Return the correction to add to `w_out`: a least-squares fit of its training errors on the same features."""
    width = training_set.width
    accumulator = QrAccumulator(width + len(w_out))
    for block in training_set.blocks():
        table = block.table.copy()  # the training set may keep the block
        table[:, width:] -= table[:, :width] @ w_out.T
        accumulator.add(table)
    return QrAccumulator.solver([accumulator], width)(0.0)
