"""What the trainers that run an optimiser share: the choice of optimiser and its budget."""

from typing import Annotated

from pydantic import Field

from esnrun.optimizers import OPTIMIZERS, builtin_optimizer
from esnrun.optimizers.objective import Optimizer
from esnrun.optimizers.plugin import PluginOptimizer
from esnrun.plugin.settings import PluginSettings
from esnrun.settings import PositiveInt, UsageContext
from esnrun.trainers.base import Trainer

OptimizerName = Annotated[str, Field(json_schema_extra={"enum": [*OPTIMIZERS]})]
Particles = Annotated[PositiveInt, Field(le=10_000)]
Steps = Annotated[PositiveInt, Field(le=1_000_000)]


class OptimizingTrainer(Trainer):
    """A trainer that hands an objective to an interchangeable optimiser, with a budget of evaluations."""

    optimizer: OptimizerName = "pso"
    """The [optimiser](../guides/optimizers.md): `pso`, `cmaes`, `de`, `random`, `lbfgs` (not for `psoesn`) or a
    plug-in."""
    evaluations: Annotated[PositiveInt, Field(le=1_000_000_000)] | None = None
    """The optimiser's budget, in evaluations of the error. By default `particles` × (`steps` + 1)."""
    particles: Particles
    """The size of the population of `pso` and `de`."""
    steps: Steps
    """The number of iterations of the swarm, which sets the default budget."""

    @property
    def tunes(self) -> str:
        """What the optimiser varies, in words for the report."""
        raise NotImplementedError

    @property
    def budget(self) -> int:
        """The number of evaluations that the optimiser may spend on one network."""
        return self.evaluations or self.particles * (self.steps + 1)

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        if not self.evaluations or self.steps == self.smoke_limits["steps"]:  # `--smoke` lowers both keys
            return {}
        return {"trainer.steps": "trainer.evaluations sets the budget"}

    def make_optimizer(self, **swarm_options: float) -> Optimizer:
        """Return the optimiser that `optimizer` names. `swarm_options` apply only to `pso`."""
        if isinstance(self, PluginSettings):
            return PluginOptimizer(self, self.budget)
        return builtin_optimizer(self.optimizer, self.particles, **swarm_options)
