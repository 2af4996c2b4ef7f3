"""Refining a generator's readout on the error of its own free run."""

from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from esnrun.activity import report_progress
from esnrun.linalg.whitening import whitening_basis
from esnrun.network.network import Network
from esnrun.settings import OneOrMore, PositiveInt
from esnrun.trainers.accumulate import accumulate_qr
from esnrun.trainers.base import Fit, Trainer
from esnrun.trainers.training_set import TrainingSet
from esnrun.trainers.windows import FreeRunWindows
from esnrun.traits import CLOSED_LOOP_TASKS, TaskFilter

_RESIDUAL_LIMIT = 10  # times the largest target


class FreeRun(Trainer):
    """Least squares, then refined on its own free-run error over windows that grow. For small generators.

    Minimises Σ_windows Σ_t |y(t) - target(t)|², where each window starts from the teacher-forced state and then runs
    on its own output. Short windows have a smooth error surface, and give a starting point for longer ones. Each stage
    starts from the best earlier readout, so on the last windows the result is never worse than least squares.
    """

    method: str = "free_run"
    windows: OneOrMore[PositiveInt] = (4, 8, 16, 32, 64, 128, 200)
    """The window length of each stage. A window as long as the training rows has only one place to start."""
    starts: Annotated[PositiveInt, Field(le=10_000)] = 20
    """How many windows of each length are spread over the training rows."""
    steps: Annotated[PositiveInt, Field(le=100_000)] = 50
    """The maximum number of trust-region steps in a stage. Each runs the windows once for each weight of W_out."""

    tasks: ClassVar[TaskFilter] = CLOSED_LOOP_TASKS
    smoke_limits: ClassVar[dict[str, int]] = {"steps": 2, "starts": 4}

    @property
    def relative_cost(self) -> float:
        return 20.0 * self.steps * len(self.windows)

    def fit(self, training_set: TrainingSet) -> Fit:
        """Fit W_out by least squares, then minimise its free-run error on windows of the training rows.

        There is one stage for each length in `windows`. The result's history holds each stage's final MSE.
        """
        objective = _FreeRunObjective(training_set)
        all_rows = np.ones(len(training_set), bool)
        positions = [np.zeros(objective.dimensions)]  # the least-squares readout
        errors: list[float] = []
        if objective.dimensions:
            for length in self.windows:
                report_progress("refining the free run", len(errors), len(self.windows))
                windows = FreeRunWindows(training_set, all_rows, length, self.starts)
                position, mse = objective.minimise(windows, positions, self.steps)
                positions.append(position)
                errors.append(mse)
        history = {"step": np.arange(1, len(errors) + 1), "mse": np.array(errors)}
        return Fit(objective.network_at(positions[-1]), history=history)


class _FreeRunObjective:
    """The free-run error as a function of a position: W_out in whitened coordinates, with least squares at 0."""

    def __init__(self, training_set: TrainingSet) -> None:
        self._network = training_set.network
        self._centre, self._axes = whitening_basis(accumulate_qr(training_set), training_set.width)
        self._limit = _RESIDUAL_LIMIT * np.abs(training_set.targets).max()
        self.dimensions = len(self._centre) * len(self._axes)

    def network_at(self, position: np.ndarray) -> Network:
        """Return the network with the W_out that the optimiser's `position` stands for.

        A position is an offset from the least-squares W_out, along directions scaled to affect the error equally.
        """
        return self._network.with_w_out(self._centre + position.reshape(len(self._centre), -1) @ self._axes)

    def residuals(self, windows: FreeRunWindows, position: np.ndarray) -> np.ndarray:
        """Return the free-run errors on windows of the training rows, for the W_out at the optimiser's `position`.

        They are clipped, to stay finite if the run diverges.
        """
        residuals = windows.residuals(self.network_at(position))
        return np.nan_to_num(residuals, nan=self._limit).clip(-self._limit, self._limit)

    def minimise(self, windows: FreeRunWindows, starts: list[np.ndarray], max_steps: int) -> tuple[np.ndarray, float]:
        """Optimise W_out for its free-run MSE on these windows of the training rows. Return its position and that MSE.

        A position is W_out in the optimiser's coordinates. The search begins at the best of those in `starts`.
        """
        from scipy.optimize import least_squares

        residuals = partial(self.residuals, windows)
        best_start = np.argmin([np.linalg.norm(residuals(position)) for position in starts])
        result = least_squares(residuals, starts[best_start], max_nfev=max_steps, gtol=None)
        return result.x, 2 * result.cost
