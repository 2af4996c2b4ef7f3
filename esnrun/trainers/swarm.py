"""A particle swarm that leaves evaluation to its caller: score `positions`, `tell` the costs, `move`."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.settings import PositiveInt

Particles = Annotated[PositiveInt, Field(le=10_000)]
Steps = Annotated[PositiveInt, Field(le=1_000_000)]


class SwarmError(ArithmeticError):
    pass


class Swarm:
    """v ← inertia v + U(0, acceleration) (own best - p) + U(0, acceleration) (swarm's best - p),  p ← p + v

    Constriction by χ with coefficients c is inertia χ with acceleration χc (Eberhart and Shi 2000).
    """

    def __init__(
        self,
        positions: np.ndarray,
        inertia: float,
        acceleration: float,
        rng: np.random.Generator,
        bound: float = np.inf,
    ) -> None:
        self.positions = positions.clip(-bound, bound)
        self.bests = self.positions.copy()
        self.best_costs = np.full(len(positions), np.inf)
        self._velocities = np.zeros_like(positions)
        self._inertia, self._acceleration, self._rng, self._bound = inertia, acceleration, rng, bound

    @property
    def leader(self) -> int:
        return int(self.best_costs.argmin())

    def tell(self, costs: np.ndarray) -> np.ndarray:
        """Returns which particles have a new best. A cost that is not finite never is one."""
        improved = (costs < self.best_costs) & np.isfinite(costs)
        self.bests[improved], self.best_costs[improved] = self.positions[improved], costs[improved]
        return improved

    def move(self) -> None:
        own, social = self._rng.uniform(0, self._acceleration, (2, *self.positions.shape))
        self._velocities *= self._inertia
        self._velocities += own * (self.bests - self.positions) + social * (self.bests[self.leader] - self.positions)
        self.positions = self.positions + self._velocities
        if self._bound < np.inf:
            self._velocities[np.abs(self.positions) > self._bound] = 0
            self.positions = self.positions.clip(-self._bound, self._bound)

    def require_finite(self) -> None:
        if not np.isfinite(self.best_costs[self.leader]):
            raise SwarmError("no particle of the swarm had a finite cost. Scale the data or the weights down.")
