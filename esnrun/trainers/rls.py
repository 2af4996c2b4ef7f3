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
    """Recursive least squares: online, and equal to ridge regression when it forgets nothing.

    Minimises Σ_j forgetting^(t-j) |e(j)|² (Lukoševičius 2012, eq. 27.17), from P = I / ridge.
    The ridge in P⁻¹ is never forgotten, so flat input cannot blow P up.
    """

    method: str = "rls"
    ridge: PositiveFloat = 1e-4
    """The regularisation: P starts as I / ridge, and stays near or below that."""
    forgetting: Annotated[float, Field(ge=0.5, le=1)] = 1.0
    """A row counts this much less at each later step: it lasts about 1 / (1 - forgetting) steps."""

    def configure(self, rule: OnlineRule, design: TrainingSet) -> OnlineRule:
        root = aligned(design.width, rule.w_out.shape[1])
        np.fill_diagonal(root, self.ridge**-0.5)
        return rule._replace(root=root, forgetting=self.forgetting, floor=self.ridge)
