"""Ridge regression, with the ridge given or chosen on validation rows."""

from typing import Literal

import numpy as np

from esnrun.activity import report_progress
from esnrun.linalg.accumulators import Accumulator, GramAccumulator, QrAccumulator, Solver
from esnrun.settings import NonNegativeFloat
from esnrun.trainers.accumulate import accumulate, accumulate_qr
from esnrun.trainers.base import Fit
from esnrun.trainers.regression import RegressionTrainer
from esnrun.trainers.training_set import TrainingSet
from esnrun.trainers.windows import FreeRunWindows

_MIN_GRAM_RIDGE = 1e-10  # a smaller ridge is lost in the rounding of the Gram matrix
_OPEN_LOOP_RIDGES = 10.0 ** np.arange(-10, 5)
_CLOSED_LOOP_RIDGES = 10.0 ** np.arange(-22, 3)  # a closed loop often needs less than the Gram matrix can resolve

# A closed loop is validated by free runs over so many windows of this length.
_WINDOW_COUNT = 8
_WINDOW_LENGTH = 200


class Ridge(RegressionTrainer):
    """Ridge regression: the first choice.

    W_out = Y Zᵀ (Z Zᵀ + ridge I)⁻¹ (Lukoševičius 2012, eq. 27.9)
    """

    method: str = "ridge"
    ridge: NonNegativeFloat | Literal["auto"] = "auto"
    """The penalty β on W_out; 0 gives plain least squares. `auto` chooses a power of ten on validation rows."""

    @property
    def uses_validation(self) -> bool:
        return self.ridge == "auto"

    @property
    def working_matrices(self) -> int:
        if self.ridge == "auto":
            return 3
        return 2 if self.ridge >= _MIN_GRAM_RIDGE else 8

    def solve(self, training_set: TrainingSet) -> Fit:
        """Fit W_out by ridge regression on all training rows. For `auto`, first choose the ridge on validation rows."""
        network = training_set.network
        if self.ridge != "auto":
            return Fit(network.with_w_out(solve_ridge(training_set, self.ridge)), self.ridge)
        if training_set.closed_loop:
            ridge, solver = _choose_ridge(training_set, QrAccumulator, _CLOSED_LOOP_RIDGES)
        else:
            ridge, solver = _choose_ridge(training_set, GramAccumulator, _OPEN_LOOP_RIDGES)
        w_out = solver(ridge)
        if w_out is None:
            w_out = _solve_by_qr(training_set, ridge)
        return Fit(network.with_w_out(w_out), ridge)


def solve_ridge(training_set: TrainingSet, ridge: float) -> np.ndarray:
    """Return W_out by ridge regression on all rows: from the Gram matrix where that is precise enough, else by QR."""
    if ridge >= _MIN_GRAM_RIDGE:
        w_out = _solve_by_gram(training_set, ridge)
        if w_out is not None:
            return w_out
    return _solve_by_qr(training_set, ridge)


def _solve_by_gram(training_set: TrainingSet, ridge: float) -> np.ndarray | None:
    """Return W_out by ridge regression from the normal equations, or None if they are too ill-conditioned."""
    accumulators = list(accumulate(training_set, GramAccumulator).values())
    return GramAccumulator.solver(accumulators, training_set.width)(ridge)


def _solve_by_qr(training_set: TrainingSet, ridge: float) -> np.ndarray:
    """Return W_out by ridge regression from a QR factorisation, which is slower but works for any ridge."""
    return QrAccumulator.solver([accumulate_qr(training_set)], training_set.width)(ridge)


def _choose_ridge(
    training_set: TrainingSet, accumulator_type: type[Accumulator], ridges: np.ndarray
) -> tuple[float, Solver]:
    """Return the one of the ascending `ridges` with the lowest error on the validation rows, and a solver.

    The error is that of free runs in a closed loop, and otherwise of single steps. The solver is a function from a
    ridge to the W_out that is fitted on all training rows.
    """
    by_group = accumulate(training_set, accumulator_type)
    readouts_by_fold = []
    for number, fold in enumerate(training_set.folds):
        fitted = [accumulator for group, accumulator in by_group.items() if fold.fitted[group]]
        solver = accumulator_type.solver(fitted, training_set.width)
        readouts = np.full((len(ridges), training_set.targets.shape[1], training_set.width), np.nan)
        for index, ridge in enumerate(ridges):
            report_progress("trying ridges", number + index / len(ridges), len(training_set.folds))
            w_out = solver(ridge)
            if w_out is not None:
                readouts[index] = w_out
        readouts_by_fold.append(readouts)

    validate = _free_run_errors if training_set.closed_loop else _one_step_errors
    errors = validate(training_set, readouts_by_fold, len(ridges))
    errors[~np.isfinite(errors)] = np.inf
    best = len(ridges) - 1 - errors[::-1].argmin()  # where all fail or tie, the largest ridge is the safest
    return float(ridges[best]), accumulator_type.solver(list(by_group.values()), training_set.width)


def _free_run_errors(training_set: TrainingSet, readouts_by_fold: list[np.ndarray], candidates: int) -> np.ndarray:
    """Return the free-run MSE on the validation rows, summed over folds, for each of so many candidate ridges.

    `readouts_by_fold` holds for each fold a stack with the W_out of each candidate.
    """
    errors = np.zeros(candidates)
    for fold, readouts in zip(training_set.folds, readouts_by_fold, strict=True):
        windows = FreeRunWindows(training_set, fold.validated, _WINDOW_LENGTH, _WINDOW_COUNT)
        errors += [windows.mse(training_set.network.with_w_out(w_out)) for w_out in readouts]
    return errors


def _one_step_errors(training_set: TrainingSet, readouts_by_fold: list[np.ndarray], candidates: int) -> np.ndarray:
    """Return the squared one-step error, summed over validation rows and folds, for each of so many candidate ridges.

    `readouts_by_fold` holds for each fold a stack with the W_out of each candidate.
    """
    width = training_set.width
    errors = np.zeros(candidates)
    for group, table in training_set.blocks():
        for fold, readouts in zip(training_set.folds, readouts_by_fold, strict=True):
            if fold.validated[group]:
                predictions = table[:, :width] @ readouts.reshape(-1, width).T
                residuals = predictions.reshape(len(table), candidates, -1) - table[:, None, width:]
                errors += np.square(residuals).sum(axis=(0, 2))
    return errors
