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

_EPSILON = 0.002


class Bpdc(OnlineTrainer):
    """Backpropagation-decorrelation: an online rule of linear cost that tracks quick changes.

    ΔW_out = learning_rate γ zᵀ / (ε + |z|²), with γ(t) = J e(t-1) - e(t) (Steil 2004). J carries the last error
    one step on. Steil's output units are leaky and linked directly; ours reach themselves through the
    reservoir, so J = ∂y(t)/∂y(t-1) = W_out diag(gain f') W_back. Without feedback J = 0: normalised LMS.
    """

    method: str = "bpdc"
    learning_rate: Annotated[float, Field(gt=0, lt=2)] = 0.2
    """Steil's η."""

    feeds_back_own_output: ClassVar[bool] = True

    def check(self, model: ModelSetup) -> None:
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

    def configure(self, rule: OnlineRule, design: TrainingSet) -> OnlineRule:
        w_back = np.ascontiguousarray(as_esn(design.network).w_back.T) if design.closed_loop else rule.w_back
        return rule._replace(rate=self.learning_rate, floor=_EPSILON, w_back=w_back)
