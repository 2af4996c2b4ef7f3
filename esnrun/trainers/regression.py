"""The base class of the trainers that solve for W_out in one shot."""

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
    """A trainer that finds W_out by linear regression. A subclass implements `solve`.

    `retrain` and `relearn` are two ways to stabilise a feedback loop (Lukoševičius 2012, section 27.5.2).
    """

    retrain: Annotated[NonNegativeInt, Field(le=100)] = 0
    """Train this many more times, with the last readout's one-step predictions fed back instead of the targets."""
    relearn: PositiveFloat | None = None
    """First refit W, with this ridge, to give the same states from smaller weights. W becomes dense."""

    tasks: ClassVar[TaskFilter] = ANY_TASK
    can_share_states: ClassVar[bool] = True

    @property
    def makes_w_dense(self) -> bool:
        return bool(self.relearn)

    def check(self, model: ModelSetup) -> None:
        """Raise a `SettingError` if the model is unsuitable, as when `relearn` has no single W to refit."""
        super().check(model)
        if self.relearn:
            model.require_single_w("trainer.relearn")

    def solve(self, training_set: TrainingSet) -> Fit:
        """Solve the regression for W_out once, on the training set as it is given."""
        raise NotImplementedError

    def fit(self, training_set: TrainingSet) -> Fit:
        """Return the network with W_out found by regression, after any measures to stabilise a feedback loop.

        With `relearn`, W is first refitted to give the same states from smaller weights. The regression is repeated
        `retrain` times, with the last readout's one-step predictions fed back in place of the targets.
        """
        if self.relearn:
            training_set = _with_relearned_w(training_set, self.relearn)
        true_teacher = training_set.signal.teacher
        fit = self.solve(training_set)
        for _ in range(self.retrain):
            training_set = _with_predictions_fed_back(training_set, fit.network, true_teacher)
            fit = self.solve(training_set)
        return fit


def _with_predictions_fed_back(training_set: TrainingSet, network: Network, true_teacher: np.ndarray) -> TrainingSet:
    """Return the training set with the trained network's one-step predictions as the values that are fed back.

    `true_teacher` is kept at the start of a sequence, and after rows that were not fitted, such as the washout.
    """
    signal = training_set.signal
    outputs = network.run(signal, network.reservoir.zero_state())
    predicted_rows = np.flatnonzero((training_set.weights[:-1] > 0) & ~signal.resets[1:])
    fed_back = true_teacher[:, : outputs.shape[1]].copy()
    fed_back[predicted_rows + 1] = outputs[predicted_rows]
    return training_set.with_teacher(fed_back)


def _with_relearned_w(training_set: TrainingSet, ridge: float) -> TrainingSet:
    """Return the training set with W refitted to give nearly the same states X from smaller weights.

    W ← argmin ‖(W' - W) X‖² + ridge ‖W'‖² = W XXᵀ (XXᵀ + ridge I)⁻¹ (Reinhart and Steil 2011)
    """
    reservoir = as_esn(training_set.network)
    states_only = training_set.with_network(Network.untrained(reservoir, ("states",)))
    s, vt, _ = accumulate_qr(states_only).svd(reservoir.size)
    shrinkage = s**2 / (s**2 + ridge)
    w = sparse.csr_array((reservoir.w @ vt.T * shrinkage) @ vt)
    return training_set.with_network(replace(training_set.network, reservoir=replace(reservoir, w=w)))
