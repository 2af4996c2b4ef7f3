"""Tuning weights of W with an optimiser, which fits a ridge readout in every evaluation."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from esnrun.activity import report_progress
from esnrun.errors import SettingError
from esnrun.kernels.simd import LANES
from esnrun.network.esn import as_esn
from esnrun.optimizers.objective import Box, Descent, NoFiniteCostError, Objective
from esnrun.optimizers.swarm import DEFAULT_ACCELERATION, DEFAULT_INERTIA
from esnrun.settings import PositiveFloat, PositiveInt, UsageContext
from esnrun.trainers.base import Fit, ModelSetup
from esnrun.trainers.optimizing import OptimizerName, OptimizingTrainer, Particles, Steps
from esnrun.trainers.ridge import solve_ridge
from esnrun.trainers.training_set import TrainingSet
from esnrun.trainers.weight_gradient import WeightGradient
from esnrun.trainers.weight_variants import ReservoirVariants


class TunedReservoir(OptimizingTrainer):
    """An optimiser tunes some or all weights of W, scoring each candidate by the error of its ridge readout.

    Minimises MSE(W_out(W)) over M randomly chosen non-zero weights (Basterrech, Alba and Snášel 2014, algorithm 2),
    by default with the exact gradient in place of the paper's swarm.
    """

    method: str = "tuned_reservoir"
    optimizer: OptimizerName = "lbfgs"
    particles: Particles = 16
    steps: Steps = 60
    weights: PositiveInt | Literal["all"] = 10
    """The number of non-zero weights of W that are tuned, M in the paper. With `all`, the result is a trained
    recurrent network."""
    ridge: PositiveFloat = 1e-6
    """The penalty on W_out in every fit."""
    fitness: Literal["training", "validation"] | None = None
    """The rows whose error chooses the best weights. By default `training`, but with `weights: all` it is
    `validation`, which guards against overfitting."""
    bound: PositiveFloat = 1.0
    """Tuned weights stay within ± this."""
    inertia: Annotated[float, Field(ge=0, lt=1)] = DEFAULT_INERTIA
    """For `pso`: the fraction of its velocity that a particle keeps at each step."""
    acceleration: PositiveFloat = DEFAULT_ACCELERATION
    """For `pso`: the strength of a particle's pull towards its own best position, and towards the swarm's."""

    smoke_limits: ClassVar[dict[str, int]] = {"steps": 2, "particles": 8, "evaluations": 24}

    @model_validator(mode="before")
    @classmethod
    def _fill_fitness(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Fill in the default of `fitness`, which depends on `weights`."""
        if given.get("fitness") is not None:
            return given
        return given | {"fitness": "validation" if given.get("weights") == "all" else "training"}

    @property
    def uses_gradient(self) -> bool:
        """Whether the optimiser descends on the exact gradient."""
        return self.optimizer == "lbfgs"

    @property
    def tunes(self) -> str:
        return "1 weight of W" if self.weights == 1 else f"{self.weights} weights of W"

    @property
    def uses_validation(self) -> bool:
        return self.fitness == "validation"

    @property
    def relative_cost(self) -> float:
        return self.budget * (2.0 if self.uses_gradient else 0.5)

    @property
    def working_matrices(self) -> int:
        return 6 if self.uses_gradient else 2 + 2 * LANES

    @property
    def feature_tables(self) -> int:
        return 3 if self.uses_gradient else 0  # the features, the derivatives by the states, and a temporary

    def optimizer_values(self, links: int) -> int:
        tuned = links if self.weights == "all" else self.weights
        return tuned * max(50, 10 * self.particles)  # L-BFGS-B keeps about 40 vectors, and a population under 10 each

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        reasons = super().unused_keys_in(context)
        if self.optimizer != "pso":
            reasons |= dict.fromkeys(["trainer.inertia", "trainer.acceleration"], "trainer.optimizer is not pso")
        return reasons

    def check(self, model: ModelSetup) -> None:
        super().check(model)
        model.require_single_w("trainer.method")
        links = model.reservoir.link_count()
        if self.weights != "all" and self.weights > links:
            raise SettingError("trainer.weights", f"is more than the {links} weights of W. Lower it, or write `all`.")
        if self.uses_gradient:
            self._check_gradient(model)

    def _check_gradient(self, model: ModelSetup) -> None:
        """Raise a `SettingError` that names the setting for which there is no backward pass, if there is one."""
        remedy = "Change that, or choose another trainer.optimizer, such as cmaes."
        if not model.reservoir.slope_follows_from_output:
            raise SettingError("reservoir.activation", f"lbfgs has no gradient for sin units. {remedy}")
        if "states" not in model.readout.features:
            raise SettingError("readout.features", f"lbfgs needs `states` among them. {remedy}")
        if self.uses_validation and model.blocked_folds:
            cause = "blocked folds validate on every row, which leaves none for lbfgs to descend on"
            raise SettingError("task.folding", f"{cause}. {remedy}")

    def fit(self, training_set: TrainingSet) -> Fit:
        """Choose the weights of W to tune, optimise them from their drawn values, and fit the final ridge readout."""
        rng = training_set.streams("swarm")
        w = as_esn(training_set.network).w
        entries = np.arange(w.nnz) if self.weights == "all" else rng.permutation(w.nnz)[: self.weights]
        if not len(entries):
            raise SettingError("trainer.weights", "has nothing to tune, because W has no non-zero weight.")
        variants = ReservoirVariants(training_set, entries, self.ridge)
        objective = self._objective(variants, Box.around_zero(self.bound, w.data[entries]))
        objective.minimize(self.make_optimizer(inertia=self.inertia, acceleration=self.acceleration), rng)
        if objective.best_point is None:
            raise NoFiniteCostError("no weights that were tried had a finite cost. Scale the data or the weights down.")

        network = variants.network_at(objective.best_point)
        w_out = solve_ridge(training_set.with_network(network), self.ridge)
        history = {"step": np.arange(len(objective.best_after_batch)), "mse": np.array(objective.best_after_batch)}
        return Fit(network.with_w_out(w_out), self.ridge, history, convergence=objective.curve.columns())

    def _objective(self, variants: ReservoirVariants, box: Box) -> Objective:
        """Return the MSE as a function of the tuned weights, which reports its progress through the budget."""
        gradient = WeightGradient(variants) if self.uses_gradient else None

        def evaluate(positions: np.ndarray) -> np.ndarray:
            report_progress("tuning W", objective.curve.evaluations, self.budget)
            return variants.errors(positions)

        def descend(position: np.ndarray) -> Descent:
            assert gradient
            report_progress("tuning W", objective.curve.evaluations, self.budget)
            return gradient.evaluate(position)

        objective = Objective(evaluate, box, self.budget, descend)
        return objective


class PsoReservoir(TunedReservoir):
    """`tuned_reservoir` with a particle swarm as its default optimiser: the method of Basterrech et al. (2014)."""

    method: str = "pso_reservoir"
    optimizer: OptimizerName = "pso"
