"""Ridge regression, with the ridge given or chosen on validation rows."""

from typing import Literal

import numpy as np

from esnrun.activity import doing
from esnrun.settings import NonNegative
from esnrun.trainers.base import Fit
from esnrun.trainers.design import Design
from esnrun.trainers.regression import Regression
from esnrun.trainers.sums import Gram, Solver, Sums, Triangle, accumulate, triangle
from esnrun.trainers.windows import FreeRuns

_LEAST_FOR_GRAM = 1e-10
_WINDOW, _WINDOWS = 200, 8


class Ridge(Regression):
    """Ridge regression: the first choice.

    W_out = Y Zᵀ (Z Zᵀ + ridge I)⁻¹ (Lukoševičius 2012, eq. 27.9)
    """

    method: str = "ridge"
    ridge: NonNegative | Literal["auto"] = "auto"
    """The penalty on W_out; 0 gives Wiener-Hopf. `auto` chooses a power of ten on validation rows."""

    @property
    def validates(self) -> bool:
        return self.ridge == "auto"

    @property
    def matrices(self) -> int:
        if self.ridge == "auto":
            return 3
        return 2 if self.ridge >= _LEAST_FOR_GRAM else 8

    def solve(self, design: Design) -> Fit:
        if self.ridge != "auto":
            return Fit(design.network.with_readout(solve_ridge(design, self.ridge)), self.ridge)
        # A closed loop often wants less ridge than the Gram matrix can resolve.
        if design.closed_loop:
            ridge, solve = _choose(design, Triangle, 10.0 ** np.arange(-22, 3))
        else:
            ridge, solve = _choose(design, Gram, 10.0 ** np.arange(-10, 5))
        return Fit(design.network.with_readout(_or_precisely(solve(ridge), design, ridge)), ridge)


def solve_ridge(design: Design, ridge: float) -> np.ndarray:
    if ridge < _LEAST_FOR_GRAM:
        return _or_precisely(None, design, ridge)
    return _or_precisely(Gram.solver(list(accumulate(design, Gram).values()), design.width)(ridge), design, ridge)


def _or_precisely(w_out: np.ndarray | None, design: Design, ridge: float) -> np.ndarray:
    return Triangle.solver([triangle(design)], design.width)(ridge) if w_out is None else w_out


def _choose(design: Design, form: type[Sums], grid: np.ndarray) -> tuple[float, Solver]:
    """The ridge with the least validation error, and a solver for all rows. The sums serve every ridge."""
    parts = accumulate(design, form)
    errors, readouts = np.zeros(len(grid)), []
    for number, fold in enumerate(design.folds):
        solve = form.solver([sums for row, sums in parts.items() if fold.fits[row]], design.width)
        readouts.append(np.full((len(grid), design.targets.shape[1], design.width), np.nan))
        for at, ridge in enumerate(grid):
            doing("trying ridges", number + at / len(grid), len(design.folds))
            if (w_out := solve(ridge)) is not None:
                readouts[-1][at] = w_out
    if design.closed_loop:
        for fold, stack in zip(design.folds, readouts, strict=True):
            windows = FreeRuns(design, fold.scores, _WINDOW, _WINDOWS)
            errors += [windows.error(design.network.with_readout(w_out)) for w_out in stack]
    else:
        for part, table in design.blocks():
            for fold, stack in zip(design.folds, readouts, strict=True):
                if fold.scores[part]:
                    sums = table[:, : design.width] @ stack.reshape(-1, design.width).T
                    residuals = sums.reshape(len(table), len(grid), -1) - table[:, None, design.width :]
                    errors += np.square(residuals).sum(axis=(0, 2))
    # Where all fail or tie, the strongest ridge is the safest.
    best = len(grid) - 1 - np.where(np.isfinite(errors), errors, np.inf)[::-1].argmin()
    return float(grid[best]), form.solver(list(parts.values()), design.width)
