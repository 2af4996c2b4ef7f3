"""Least mean squares."""

from typing import Annotated

from pydantic import Field

from esnrun.kernels.online import OnlineRule
from esnrun.trainers.online import OnlineTrainer
from esnrun.trainers.training_set import TrainingSet

_EPSILON = 1e-9  # ε in the update rule


class Lms(OnlineTrainer):
    """Normalised least mean squares: the cheapest online rule, and the slowest to converge.

    ΔW_out = -learning_rate e zᵀ / (ε + |z|²) (Lukoševičius 2012, section 27.4.8). Dividing by |z|² makes any
    rate below 2 stable, whatever the size of the reservoir.
    """

    method: str = "lms"
    learning_rate: Annotated[float, Field(gt=0, lt=2)] = 0.5
    """The fraction of each error that its update removes."""

    def configure(self, rule: OnlineRule, training_set: TrainingSet) -> OnlineRule:
        """Return `rule` set up for a normalised gradient step at this learning rate."""
        return rule._replace(learning_rate=self.learning_rate, regularisation=_EPSILON)
