"""PSOESN: particle swarm optimisation of a readout that is accurate and keeps the closed loop stable."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from esnrun.activity import report_progress
from esnrun.errors import SettingError
from esnrun.optimizers.objective import Box, NoFiniteCostError, Objective
from esnrun.optimizers.swarm import Swarm
from esnrun.settings import OneOrMore, PositiveFloat, PositiveInt
from esnrun.trainers.base import Fit, ModelSetup
from esnrun.trainers.optimizing import OptimizingTrainer, Particles, Steps
from esnrun.trainers.readout_cost import ReadoutCost, ScoredReadout, Scores
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import CLOSED_LOOP_TASKS, TaskFilter

_CONSTRICTION = 0.729  # χ in eq. 12
_ACCELERATION = 2.05  # c₁ and c₂ in eq. 12
_DEFAULT_SPREAD = {"whitened": 3.0, "box": 1.0}


class Psoesn(OptimizingTrainer):
    """A particle swarm over W_out that keeps the effective spectral radius below 1. For small generators.

    Minimises Φ = MSE + step^1.5 θ h^r2 with h = max(0, ESR - 1) (Song, Feng and Lei 2010, eqs. 9 to 16). With any
    optimiser, a step is `particles` evaluations.
    """

    method: str = "psoesn"
    particles: Particles = 30
    steps: Steps = 500
    start: Literal["whitened", "box"] = "whitened"
    """`box` searches the raw weights, as the paper does. `whitened` centres the swarm on the least-squares readout,
    in coordinates in which the error grows equally fast in every direction."""
    spread: PositiveFloat | None = None
    """Particles start within ± this, and other optimisers stay within it. By default 1 for `box`, 3 for `whitened`."""
    margin: Annotated[float, Field(ge=0, lt=1)] = 1e-7
    """The penalty starts this far below 1, because the best readouts lie right at the limit."""
    snapshots: OneOrMore[PositiveInt] | None = None
    """Steps at which the best readout so far is kept, to plot its output."""

    tasks: ClassVar[TaskFilter] = CLOSED_LOOP_TASKS
    metrics: ClassVar[tuple[str, ...]] = ("esr",)
    smoke_limits: ClassVar[dict[str, int]] = {"steps": 20, "evaluations": 630}

    @property
    def tunes(self) -> str:
        return "W_out"

    @property
    def relative_cost(self) -> float:
        return self.budget

    @property
    def working_matrices(self) -> int:
        return 8 + 3 * self.particles

    def check(self, model: ModelSetup) -> None:
        super().check(model)
        model.require_weight_matrix("trainer.method")
        if self.optimizer == "lbfgs":
            cause = "lbfgs needs a gradient, and psoesn's stability penalty has none"
            raise SettingError("trainer.optimizer", f"{cause}. Choose another, such as cmaes.")
        if model.direct_feedback:
            cause = "psoesn measures the loop through W_back alone, and here the readout also reads its own output"
            raise SettingError("trainer.method", f"{cause} directly. Use ridge.")
        if "states" not in model.readout.features:
            raise SettingError("readout.features", "needs `states` for psoesn, whose stability measure rests on them.")

    def fit(self, training_set: TrainingSet) -> Fit:
        """Optimise the readout under a growing stability penalty, and return the most accurate stable one found."""
        cost = ReadoutCost(training_set, self.start == "whitened", 1 - self.margin)
        search = _ReadoutSearch(self, cost)
        box = Box.around_zero(self.spread or _DEFAULT_SPREAD[self.start], np.zeros(cost.dimensions))
        rng = training_set.streams("swarm")
        if self.optimizer == "pso":
            search.run_swarm(box, rng)
        else:
            Objective(search.evaluate, box, self.budget).minimize(self.make_optimizer(), rng)

        best = search.best
        if not np.isfinite([best.mse, best.esr]).all():
            raise NoFiniteCostError("no readout that was tried had a finite cost. Scale the data or the weights down.")
        notes: tuple[str, ...] = ()
        if best.esr >= 1:
            notes = ("No particle had an effective spectral radius below 1; the least penalised was kept.",)
        network = training_set.network
        mse, esr = np.array(list(search.history.values())).T.copy()
        return Fit(
            network.with_w_out(best.w_out),
            history={"step": np.array(list(search.history)), "mse": mse, "esr": esr},
            snapshots={step: network.with_w_out(w_out) for step, w_out in search.snapshots()},
            notes=notes,
            convergence=cost.curve.columns(),
        )


class _ReadoutSearch:
    """The progress of one PSOESN optimisation: its penalty weight, its best readout, and their history by step."""

    best: ScoredReadout
    """The most accurate stable readout so far, or the one with the lowest Φ if none was stable."""

    def __init__(self, settings: Psoesn, cost: ReadoutCost) -> None:
        self._settings = settings
        self._cost = cost
        self._least_penalised = np.zeros((1, cost.dimensions))
        self._least_penalised_scores = Scores(*np.full((3, 1), np.inf))
        self._snapshots: dict[int, np.ndarray] = {}
        self.history: dict[int, tuple[float, float]] = {}
        """The MSE and the effective spectral radius of `best`, by step."""

    def snapshots(self) -> list[tuple[int, np.ndarray]]:
        """Return the W_out of `best` at each requested step that was reached, in the order of the request."""
        return [(step, self._snapshots[step]) for step in self._settings.snapshots or () if step in self._snapshots]

    def run_swarm(self, box: Box, rng: np.random.Generator) -> None:
        """Run the paper's swarm. Unlike other optimisers it may leave the box, and rescores its bests at each step."""
        particles = self._settings.particles
        swarm = Swarm(box.sample(particles, rng), _CONSTRICTION, _CONSTRICTION * _ACCELERATION, rng)
        bests = Scores(*np.full((3, particles), np.inf))
        for spent in range(0, self._settings.budget, particles):
            weight = self._penalty_weight()
            count = min(particles, self._settings.budget - spent)
            swarm.best_costs = bests.costs(weight)
            scores = self._cost.score(swarm.positions[:count], swarm.best_costs[:count])
            costs = np.pad(scores.costs(weight), (0, particles - count), constant_values=np.inf)
            improved = np.flatnonzero(swarm.record_costs(costs))
            for kept, new in zip(bests, scores, strict=True):
                kept[improved] = new[improved]
            self._record(swarm.best_positions, bests, swarm.best_particle)
            swarm.move()  # eqs. 12 and 13

    def evaluate(self, positions: np.ndarray) -> np.ndarray:
        """Return Φ at each position under the current penalty weight. This is the objective of any other optimiser."""
        weight = self._penalty_weight()
        scores = self._cost.score(positions)
        costs = scores.costs(weight)
        lowest = int(np.nan_to_num(costs, nan=np.inf).argmin())
        if costs[lowest] < self._least_penalised_scores.costs(weight)[0]:
            self._least_penalised = positions[[lowest]]
            self._least_penalised_scores = Scores(*(values[[lowest]] for values in scores))
        self._record(self._least_penalised, self._least_penalised_scores, 0)
        return costs

    def _penalty_weight(self) -> float:
        """Return step^1.5 for the next batch (Song et al. 2010, eq. 14), counting steps from the evaluations spent."""
        return max(self._cost.curve.evaluations // self._settings.particles, 1) ** 1.5

    def _record(self, positions: np.ndarray, scores: Scores, lowest: int) -> None:
        """Update `best` and the history after a batch. Row `lowest` of `positions` has the lowest Φ so far."""
        settings = self._settings
        evaluations = self._cost.curve.evaluations
        report_progress("tuning the readout", evaluations, settings.budget)
        self.best = self._cost.best_stable or ScoredReadout(
            self._cost.readouts_at(positions)[lowest], scores.mse[lowest], scores.esr[lowest]
        )
        step = (evaluations - 1) // settings.particles
        self.history[step] = self.best.mse, self.best.esr
        for wanted in settings.snapshots or ():
            if wanted == step or (wanted < step and wanted not in self._snapshots):
                self._snapshots[wanted] = self.best.w_out
