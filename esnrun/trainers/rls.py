"""Recursive least squares."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.kernels.online import OnlineRule
from esnrun.kernels.simd import aligned
from esnrun.settings import PositiveFloat
from esnrun.trainers.online import OnlineTrainer
from esnrun.trainers.training_set import TrainingSet


class Rls(OnlineTrainer):
    """Recursive least squares: online, and equal to ridge regression when `forgetting` is 1.

    Minimises Σ_j forgetting^(t-j) |e(j)|² (Lukoševičius 2012, eq. 27.17), from P = I / ridge.
    The ridge in P⁻¹ is never forgotten, so a constant input cannot make P diverge.
    """

    method: str = "rls"
    ridge: PositiveFloat = 1e-4
    """The regularisation: P starts as I / ridge, and stays near or below that."""
    forgetting: Annotated[float, Field(ge=0.5, le=1)] = 1.0
    """The forgetting factor, which multiplies a row's weight at each later step. The memory is about
    1 / (1 - forgetting) steps."""

    def configure(self, rule: OnlineRule, training_set: TrainingSet) -> OnlineRule:
        """Return `rule` set up for recursive least squares, with this forgetting factor and P = I / ridge."""
        p_root = aligned(training_set.width, rule.w_out.shape[1])
        np.fill_diagonal(p_root, self.ridge**-0.5)
        return rule._replace(p_root=p_root, forgetting=self.forgetting, regularisation=self.ridge)
