"""Backpropagation-decorrelation."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from esnrun.errors import SettingError
from esnrun.kernels.online import OnlineRule
from esnrun.network.esn import as_esn
from esnrun.trainers.base import ModelSetup
from esnrun.trainers.online import OnlineTrainer
from esnrun.trainers.training_set import TrainingSet

_EPSILON = 0.002  # ε in the update rule


class Bpdc(OnlineTrainer):
    """Backpropagation-decorrelation: an online rule of linear cost that tracks quick changes.

    ΔW_out = learning_rate γ zᵀ / (ε + |z|²), with γ(t) = J e(t-1) - e(t) (Steil 2004). J carries the last error
    one step on. Steil's output units are leaky and linked directly; ours are linked through the
    reservoir, so J = ∂y(t)/∂y(t-1) = W_out diag(gain f') W_back. Without feedback J = 0: normalised LMS.
    """

    method: str = "bpdc"
    learning_rate: Annotated[float, Field(gt=0, lt=2)] = 0.2
    """The learning rate, η in Steil's paper."""

    feeds_back_own_output: ClassVar[bool] = True

    def check(self, model: ModelSetup) -> None:
        """Raise a `SettingError` if BPDC cannot train the model, as in a closed loop through several layers."""
        super().check(model)
        if not model.traits.closed_loop:
            return
        if model.direct_feedback:
            obstacle = "the readout also reads its own output directly"
        elif model.reservoir.layered or not model.reservoir.slope_follows_from_output:
            obstacle = "the loop has layers, a leak matrix or sin units"
        else:
            return
        cause = f"bpdc traces an error through one plain layer, and here {obstacle}"
        raise SettingError("trainer.method", f"{cause}. Use force.")

    def configure(self, rule: OnlineRule, training_set: TrainingSet) -> OnlineRule:
        """Return `rule` set up for BPDC: a normalised gradient step, with W_back to trace errors in a closed loop."""
        if training_set.closed_loop:
            rule = rule._replace(w_back=np.ascontiguousarray(as_esn(training_set.network).w_back.T))
        return rule._replace(learning_rate=self.learning_rate, regularisation=_EPSILON)
