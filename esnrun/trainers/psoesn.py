"""PSOESN: particle swarm optimisation of a readout that is accurate and keeps the closed loop stable."""

from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from esnrun.activity import report_progress
from esnrun.errors import SettingError
from esnrun.linalg.whitening import whitening_basis
from esnrun.network.spectrum import fast_spectral_radii
from esnrun.network.stability import LinearisedLoop
from esnrun.settings import OneOrMore, PositiveFloat, PositiveInt
from esnrun.trainers.accumulate import accumulate_qr
from esnrun.trainers.base import Fit, ModelSetup, Trainer
from esnrun.trainers.swarm import Particles, Steps, Swarm
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import CLOSED_LOOP_TASKS, TaskFilter

_CONSTRICTION = 0.729  # χ in eq. 12
_ACCELERATION = 2.05  # c₁ and c₂ in eq. 12
_DEFAULT_SPREAD = {"whitened": 3.0, "box": 1.0}


def penalty(excess: np.ndarray) -> np.ndarray:
    """Return the stability penalty θ h^r2 (Song et al. 2010, eqs. 15 and 16), with h = max(0, `excess`).

    `excess` is how far the effective spectral radius lies above its limit.
    """
    h = np.maximum(excess, 0)
    return np.where(h <= 1, h, np.where(h <= 10, 10 * h**2, 30 * h**3))


class Psoesn(Trainer):
    """A particle swarm over W_out that keeps the effective spectral radius below 1. For small generators.

    Minimises Φ = MSE + step^1.5 θ h^r2 with h = max(0, ESR - 1) (Song, Feng and Lei 2010, eqs. 9 to 16).
    """

    method: str = "psoesn"
    particles: Particles = 30
    """The size of the swarm."""
    steps: Steps = 500
    """The number of iterations of the swarm."""
    start: Literal["whitened", "box"] = "whitened"
    """`box` searches the raw weights, as the paper does. `whitened` centres the swarm on the least-squares readout,
    in coordinates in which the error grows equally fast in every direction."""
    spread: PositiveFloat | None = None
    """Particles start within ± this: by default 1 for `box` and 3 for `whitened`."""
    margin: Annotated[float, Field(ge=0, lt=1)] = 1e-7
    """The penalty starts this far below 1, because the best readouts lie right at the limit."""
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

    def fit(self, training_set: TrainingSet) -> Fit:
        """Run the swarm under a growing stability penalty, and return the most accurate stable readout it found."""
        search = _ReadoutSearch(self, training_set)
        network = training_set.network
        snapshot_steps = self.snapshots or ()
        snapshots = {}
        mse = np.empty(self.steps + 1)
        esr = np.empty(self.steps + 1)
        for step in range(self.steps + 1):
            report_progress("moving the swarm", step, self.steps)
            search.evaluate(penalty_weight=max(step, 1) ** 1.5)  # eq. 14
            mse[step], esr[step] = search.best_mse_and_esr()
            if step in snapshot_steps:
                snapshots[step] = network.with_w_out(search.best_w_out())
            search.swarm.move()  # eqs. 12 and 13

        search.swarm.require_finite()
        notes: tuple[str, ...] = ()
        if esr[-1] >= 1:
            notes = ("No particle had an effective spectral radius below 1; the least penalised was kept.",)
        return Fit(
            network.with_w_out(search.best_w_out()),
            history={"step": np.arange(self.steps + 1), "mse": mse, "esr": esr},
            snapshots={step: snapshots[step] for step in snapshot_steps if step in snapshots},
            notes=notes,
        )


class _ScoredReadout(NamedTuple):
    """A readout with its training error and its effective spectral radius."""

    w_out: np.ndarray
    mse: float
    esr: float


class _ReadoutSearch:
    """The state of a PSOESN search: the swarm, the scores of each particle's best, and the best stable readout."""

    def __init__(self, settings: Psoesn, training_set: TrainingSet) -> None:
        width = training_set.width
        outputs = training_set.targets.shape[1]
        accumulator = accumulate_qr(training_set)
        # The few rows of R give the same squared error as all training rows.
        self._features = accumulator.r[:, :width].T
        self._targets = accumulator.r[:, width:].T
        self._total_weight = training_set.weights.sum() * outputs
        self._loop = LinearisedLoop(training_set.network)
        self._esr_limit = 1 - settings.margin

        if settings.start == "whitened":
            self._centre, self._axes = whitening_basis(accumulator, width)
        else:
            self._centre = np.zeros((outputs, width))
            self._axes = np.eye(width)
        rng = training_set.streams("swarm")
        spread = settings.spread or _DEFAULT_SPREAD[settings.start]
        positions = rng.uniform(-spread, spread, (settings.particles, outputs * len(self._axes)))
        self.swarm = Swarm(positions, _CONSTRICTION, _CONSTRICTION * _ACCELERATION, rng)

        self._best_mse = np.full(settings.particles, np.inf)
        self._best_esr = np.full(settings.particles, np.inf)
        self._best_penalty = np.full(settings.particles, np.inf)
        self._best_stable: _ScoredReadout | None = None

    def evaluate(self, penalty_weight: float) -> None:
        """Score the particles by Φ = MSE + penalty_weight × penalty, and update their bests and the best stable one."""
        swarm = self.swarm
        swarm.best_costs = self._best_mse + penalty_weight * self._best_penalty  # the weight grows with each step
        w_out = self._readouts_at(swarm.positions)
        mse = np.square(w_out @ self._features - self._targets).sum(axis=(1, 2)) / self._total_weight  # eq. 10

        # Φ ≥ MSE, so a particle that has lost on MSE alone needs no eigenvalues.
        mse_to_beat = self._best_stable.mse if self._best_stable else np.inf
        contenders = mse < np.maximum(swarm.best_costs, mse_to_beat)
        esr = np.full(len(mse), np.inf)
        esr[contenders] = fast_spectral_radii(self._loop.jacobians(w_out[contenders]))  # eq. 6
        penalties = penalty(esr - self._esr_limit)

        improved = swarm.record_costs(mse + penalty_weight * penalties)  # eq. 9
        self._best_mse[improved] = mse[improved]
        self._best_esr[improved] = esr[improved]
        self._best_penalty[improved] = penalties[improved]

        stable_mse = np.where(esr <= self._esr_limit, mse, np.inf)
        best = stable_mse.argmin()
        if stable_mse[best] < mse_to_beat:
            self._best_stable = _ScoredReadout(w_out[best], mse[best], esr[best])

    def best_w_out(self) -> np.ndarray:
        """Return the most accurate stable readout so far, or the one with the lowest Φ if none was stable."""
        if self._best_stable:
            return self._best_stable.w_out
        return self._readouts_at(self.swarm.best_positions)[self.swarm.best_particle]

    def best_mse_and_esr(self) -> tuple[float, float]:
        """Return the training error and the effective spectral radius of the readout that `best_w_out` returns."""
        if self._best_stable:
            return self._best_stable.mse, self._best_stable.esr
        particle = self.swarm.best_particle
        return self._best_mse[particle], self._best_esr[particle]

    def _readouts_at(self, positions: np.ndarray) -> np.ndarray:
        """Convert the particles' positions from search coordinates to a stack of W_out matrices."""
        return self._centre + positions.reshape(len(positions), len(self._centre), -1) @ self._axes
