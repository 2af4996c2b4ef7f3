"""PSOESN: a swarm finds a readout that is accurate and keeps the closed loop stable."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from esnrun.activity import report_progress
from esnrun.errors import SettingError
from esnrun.linalg.whitening import whitening_basis
from esnrun.network.spectrum import swarm_radii
from esnrun.network.stability import LinearisedLoop
from esnrun.settings import OneOrMore, PositiveFloat, PositiveInt
from esnrun.trainers.accumulate import accumulate_qr
from esnrun.trainers.base import Fit, ModelSetup, Trainer
from esnrun.trainers.swarm import Particles, Steps, Swarm
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import CLOSED_LOOP_TASKS, TaskFilter

_CONSTRICTION, _ACCELERATION = 0.729, 2.05


def penalty(excess: np.ndarray) -> np.ndarray:
    """θ h^r2 (eqs. 15 and 16), where h is how far the effective spectral radius is above its limit."""
    h = np.maximum(excess, 0)
    return np.where(h <= 1, h, np.where(h <= 10, 10 * h**2, 30 * h**3))


class Psoesn(Trainer):
    """A swarm over W_out that keeps the effective spectral radius below 1. For small generators.

    Minimises Φ = MSE + step^1.5 θ h^r2 with h = max(0, ESR - 1) (Song, Feng and Lei 2010, eqs. 9 to 16).
    """

    method: str = "psoesn"
    particles: Particles = 30
    """The size of the swarm."""
    steps: Steps = 500
    """How often it moves."""
    start: Literal["whitened", "box"] = "whitened"
    """`box` is the paper's swarm in raw weights. `whitened` centres it on least squares and evens the valley."""
    spread: PositiveFloat | None = None
    """Particles start within ± this: by default 1 for `box` and 3 for `whitened`."""
    margin: Annotated[float, Field(ge=0, lt=1)] = 1e-7
    """The penalty starts this far below 1, because the swarm presses against its limit."""
    snapshots: OneOrMore[PositiveInt] | None = None
    """Steps at which the best readout so far is kept, to plot its output."""

    tasks: ClassVar[TaskFilter] = CLOSED_LOOP_TASKS
    metrics: ClassVar[tuple[str, ...]] = ("esr",)
    smoke_limits: ClassVar[dict[str, int]] = {"steps": 20}

    @property
    def relative_cost(self) -> float:
        return self.particles * self.steps

    @property
    def working_matrices(self) -> int:
        return 8 + 3 * self.particles

    def check(self, model: ModelSetup) -> None:
        super().check(model)
        model.require_weight_matrix("trainer.method")
        if model.direct_feedback:
            cause = "psoesn measures the loop through W_back alone, and here the readout also reads its own output"
            raise SettingError("trainer.method", f"{cause} directly. Use ridge.")
        if "states" not in model.readout.features:
            raise SettingError("readout.features", "needs `states` for psoesn, whose stability measure rests on them.")

    def fit(self, design: TrainingSet) -> Fit:
        network, width, outputs = design.network, design.width, design.targets.shape[1]
        sums, rng, limit = accumulate_qr(design), design.streams("swarm"), 1 - self.margin
        features, targets = sums.r[:, :width].T, sums.r[:, width:].T
        if self.start == "whitened":
            centre, axes = whitening_basis(sums, width)
        else:
            centre, axes = np.zeros((outputs, width)), np.eye(width)
        spread = self.spread or (3.0 if self.start == "whitened" else 1.0)
        positions = rng.uniform(-spread, spread, (self.particles, outputs * len(axes)))
        swarm = Swarm(positions, _CONSTRICTION, _CONSTRICTION * _ACCELERATION, rng)

        def readouts(positions: np.ndarray) -> np.ndarray:
            return centre + positions.reshape(len(positions), outputs, -1) @ axes

        loop, count = LinearisedLoop(network), design.weights.sum() * outputs
        best_mse, best_esr, best_penalty = np.full((3, self.particles), np.inf)
        feasible, feasible_mse, feasible_esr = None, np.inf, np.inf
        history, snapshots, wanted = np.empty((self.steps + 1, 2)), {}, self.snapshots or ()
        for step in range(self.steps + 1):
            report_progress("moving the swarm", step, self.steps)
            weight = max(step, 1) ** 1.5  # eq. 14
            swarm.best_costs = best_mse + weight * best_penalty  # it grows, so old bests are scored again
            w_out = readouts(swarm.positions)
            mse = np.square(w_out @ features - targets).sum(axis=(1, 2)) / count  # eq. 10
            # Φ ≥ MSE, so a particle that has lost on MSE alone needs no eigenvalues.
            hopeful, esr = mse < np.maximum(swarm.best_costs, feasible_mse), np.full(self.particles, np.inf)
            esr[hopeful] = swarm_radii(loop.matrices(w_out[hopeful]))
            penalties = penalty(esr - limit)
            new = swarm.tell(mse + weight * penalties)  # eq. 9
            best_mse[new], best_esr[new], best_penalty[new] = mse[new], esr[new], penalties[new]

            stable = np.where(esr <= limit, mse, np.inf)
            if stable[i := stable.argmin()] < feasible_mse:
                feasible, feasible_mse, feasible_esr = w_out[i], mse[i], esr[i]
            leader = swarm.leader
            history[step] = (best_mse[leader], best_esr[leader]) if feasible is None else (feasible_mse, feasible_esr)
            if step in wanted or step == self.steps:
                snapshots[step] = network.with_w_out(readouts(swarm.bests)[leader] if feasible is None else feasible)
            swarm.move()

        swarm.require_finite()
        notes = ("No particle had an effective spectral radius below 1; the least penalised was kept.",)
        return Fit(
            snapshots[self.steps],
            history={"step": np.arange(self.steps + 1), "mse": history[:, 0], "esr": history[:, 1]},
            snapshots={step: snapshots[step] for step in wanted if step in snapshots},
            notes=notes if history[-1, 1] >= 1 else (),
        )
