"""What the one-shot methods share: two ways to steady a feedback loop (guide, section 27.5.2)."""

from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy import sparse

from esnrun.network.esn import as_esn
from esnrun.network.network import Network
from esnrun.settings import NonNegativeInt, PositiveFloat
from esnrun.trainers.accumulate import accumulate_qr
from esnrun.trainers.base import Fit, ModelSetup, Trainer
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import ANY_TASK, TaskFilter


class RegressionTrainer(Trainer):
    retrain: Annotated[NonNegativeInt, Field(le=100)] = 0
    """Train this many more times, feeding back the last readout's one-step predictions as the teacher."""
    relearn: PositiveFloat | None = None
    """First refit W, with this ridge, to give the same states from smaller weights. W becomes dense."""

    tasks: ClassVar[TaskFilter] = ANY_TASK
    can_share_states: ClassVar[bool] = True

    @property
    def makes_w_dense(self) -> bool:
        return bool(self.relearn)

    def check(self, model: ModelSetup) -> None:
        super().check(model)
        if self.relearn:
            model.require_single_w("trainer.relearn")

    def solve(self, design: TrainingSet) -> Fit:
        raise NotImplementedError

    def fit(self, design: TrainingSet) -> Fit:
        if self.relearn:
            design = _relearned(design, self.relearn)
        fit, truth = self.solve(design), design.signal
        for _ in range(self.retrain):
            outputs = fit.network.run(design.signal, fit.network.reservoir.zero_state())
            # In the washout the readout has not been fitted, so there the teacher stays.
            own = np.flatnonzero((design.weights[:-1] > 0) & ~truth.resets[1:])
            latest = truth.teacher[:, : outputs.shape[1]].copy()
            latest[own + 1] = outputs[own]
            design = design.with_teacher(latest)
            fit = self.solve(design)
        return fit


def _relearned(design: TrainingSet, ridge: float) -> TrainingSet:
    """W ← argmin ‖(W' - W) X‖² + ridge ‖W'‖² = W XXᵀ (XXᵀ + ridge I)⁻¹ (Reinhart and Steil 2011)."""
    reservoir = as_esn(design.network)
    s, vt, _ = accumulate_qr(design.with_network(Network.untrained(reservoir, ("states",)))).svd(reservoir.size)
    w = sparse.csr_array((reservoir.w @ vt.T * (s**2 / (s**2 + ridge))) @ vt)
    return design.with_network(replace(design.network, reservoir=replace(reservoir, w=w)))
