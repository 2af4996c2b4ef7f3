"""The pseudo-inverse."""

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

    def solve(self, design: TrainingSet) -> Fit:
        w_out, width = solve_ridge(design, 0.0), design.width
        if self.correct:
            residuals = QrAccumulator(width + len(w_out))
            for _, kept in design.blocks():
                table = kept.copy()
                table[:, width:] -= table[:, :width] @ w_out.T
                residuals.add(table)
            w_out = w_out + QrAccumulator.solver([residuals], width)(0.0)
        return Fit(design.network.with_w_out(w_out))
