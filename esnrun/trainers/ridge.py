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

_LEAST_FOR_GRAM = 1e-10
_WINDOW, _WINDOWS = 200, 8


class Ridge(RegressionTrainer):
    """Ridge regression: the first choice.

    W_out = Y Zᵀ (Z Zᵀ + ridge I)⁻¹ (Lukoševičius 2012, eq. 27.9)
    """

    method: str = "ridge"
    ridge: NonNegativeFloat | Literal["auto"] = "auto"
    """The penalty on W_out; 0 gives Wiener-Hopf. `auto` chooses a power of ten on validation rows."""

    @property
    def uses_validation(self) -> bool:
        return self.ridge == "auto"

    @property
    def working_matrices(self) -> int:
        if self.ridge == "auto":
            return 3
        return 2 if self.ridge >= _LEAST_FOR_GRAM else 8

    def solve(self, design: TrainingSet) -> Fit:
        if self.ridge != "auto":
            return Fit(design.network.with_w_out(solve_ridge(design, self.ridge)), self.ridge)
        # A closed loop often wants less ridge than the Gram matrix can resolve.
        if design.closed_loop:
            ridge, solve = _choose(design, QrAccumulator, 10.0 ** np.arange(-22, 3))
        else:
            ridge, solve = _choose(design, GramAccumulator, 10.0 ** np.arange(-10, 5))
        return Fit(design.network.with_w_out(_or_precisely(solve(ridge), design, ridge)), ridge)


def solve_ridge(design: TrainingSet, ridge: float) -> np.ndarray:
    if ridge < _LEAST_FOR_GRAM:
        return _or_precisely(None, design, ridge)
    return _or_precisely(
        GramAccumulator.solver(list(accumulate(design, GramAccumulator).values()), design.width)(ridge), design, ridge
    )


def _or_precisely(w_out: np.ndarray | None, design: TrainingSet, ridge: float) -> np.ndarray:
    return QrAccumulator.solver([accumulate_qr(design)], design.width)(ridge) if w_out is None else w_out


def _choose(design: TrainingSet, form: type[Accumulator], grid: np.ndarray) -> tuple[float, Solver]:
    """The ridge with the least validation error, and a solver for all rows. The sums serve every ridge."""
    parts = accumulate(design, form)
    errors, readouts = np.zeros(len(grid)), []
    for number, fold in enumerate(design.folds):
        solve = form.solver([sums for row, sums in parts.items() if fold.fitted[row]], design.width)
        readouts.append(np.full((len(grid), design.targets.shape[1], design.width), np.nan))
        for at, ridge in enumerate(grid):
            report_progress("trying ridges", number + at / len(grid), len(design.folds))
            if (w_out := solve(ridge)) is not None:
                readouts[-1][at] = w_out
    if design.closed_loop:
        for fold, stack in zip(design.folds, readouts, strict=True):
            windows = FreeRunWindows(design, fold.validated, _WINDOW, _WINDOWS)
            errors += [windows.error(design.network.with_w_out(w_out)) for w_out in stack]
    else:
        for part, table in design.blocks():
            for fold, stack in zip(design.folds, readouts, strict=True):
                if fold.validated[part]:
                    sums = table[:, : design.width] @ stack.reshape(-1, design.width).T
                    residuals = sums.reshape(len(table), len(grid), -1) - table[:, None, design.width :]
                    errors += np.square(residuals).sum(axis=(0, 2))
    # Where all fail or tie, the strongest ridge is the safest.
    best = len(grid) - 1 - np.where(np.isfinite(errors), errors, np.inf)[::-1].argmin()
    return float(grid[best]), form.solver(list(parts.values()), design.width)
