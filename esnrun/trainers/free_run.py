"""Refining a readout on the error that matters to a generator: that of its own free run."""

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


class FreeRun(Trainer):
    """Least squares, then refined on its own free-run error over windows that grow. For small generators.

    Minimises Σ_windows Σ_t |y(t) - target(t)|², where each window starts from the teacher's state and then runs
    on its own output. Short windows have a smooth error surface, and lead the way for longer ones. A stage starts
    from the earlier readout that suits it best, so on the last windows the result is never worse than least squares.
    """

    method: str = "free_run"
    windows: OneOrMore[PositiveInt] = (4, 8, 16, 32, 64, 128, 200)
    """The lengths of the windows, stage by stage. One that fills the training rows has only one place to start."""
    starts: Annotated[PositiveInt, Field(le=10_000)] = 20
    """How many windows of each length are spread over the training rows."""
    steps: Annotated[PositiveInt, Field(le=100_000)] = 50
    """The most trust-region steps in a stage. Each runs the windows once for every weight of W_out."""

    tasks: ClassVar[TaskFilter] = CLOSED_LOOP_TASKS
    smoke_limits: ClassVar[dict[str, int]] = {"steps": 2, "starts": 4}

    @property
    def relative_cost(self) -> float:
        return 20.0 * self.steps * len(self.windows)

    def fit(self, design: TrainingSet) -> Fit:
        from scipy.optimize import least_squares

        centre, axes = whitening_basis(accumulate_qr(design), design.width)
        ceiling = 10 * np.abs(design.targets).max()

        def network(position: np.ndarray) -> Network:
            return design.network.with_w_out(centre + position.reshape(len(centre), -1) @ axes)

        def residuals(windows: FreeRunWindows, position: np.ndarray) -> np.ndarray:
            # The optimiser needs finite numbers, even from a run that blew up.
            return np.nan_to_num(windows.residuals(network(position)), nan=ceiling).clip(-ceiling, ceiling)

        positions, errors = [np.zeros(len(centre) * len(axes))], list[float]()
        for length in self.windows if len(axes) else ():
            report_progress("refining the free run", len(errors), len(self.windows))
            stage = partial(residuals, FreeRunWindows(design, np.ones(len(design), bool), length, self.starts))
            start = positions[np.argmin([np.linalg.norm(stage(position)) for position in positions])]
            found = least_squares(stage, start, max_nfev=self.steps, gtol=None)
            positions.append(found.x)
            errors.append(2 * found.cost)
        return Fit(network(positions[-1]), history={"step": np.arange(1, len(errors) + 1), "mse": np.array(errors)})
