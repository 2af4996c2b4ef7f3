"""Particle swarm optimisation. The caller scores `positions`, passes the costs to `record_costs`, and calls `move`."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.settings import PositiveInt

Particles = Annotated[PositiveInt, Field(le=10_000)]
Steps = Annotated[PositiveInt, Field(le=1_000_000)]


class SwarmError(ArithmeticError):
    """The error raised when no particle of a swarm ever had a finite cost."""


class Swarm:
    """A particle swarm that minimises a cost, with a row of `positions` for each particle, kept within ± `bound`.

        v ← inertia v + U(0, acceleration) (own best - p) + U(0, acceleration) (swarm's best - p),  p ← p + v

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
        self.best_positions = self.positions.copy()
        self.best_costs = np.full(len(positions), np.inf)
        self._velocities = np.zeros_like(positions)
        self._inertia = inertia
        self._acceleration = acceleration
        self._rng = rng
        self._bound = bound

    @property
    def best_particle(self) -> int:
        """The index of the particle that has found the lowest cost so far."""
        return int(self.best_costs.argmin())

    def record_costs(self, costs: np.ndarray) -> np.ndarray:
        """Update each particle's best from the cost of its position, and return a mask of those that improved.

        A cost that is not finite never counts as an improvement.
        """
        improved = (costs < self.best_costs) & np.isfinite(costs)
        self.best_positions[improved] = self.positions[improved]
        self.best_costs[improved] = costs[improved]
        return improved

    def move(self) -> None:
        """Update the velocities and move every particle one step. A coordinate that hits the bound stops there."""
        cognitive, social = self._rng.uniform(0, self._acceleration, (2, *self.positions.shape))
        to_own_best = self.best_positions - self.positions
        to_swarm_best = self.best_positions[self.best_particle] - self.positions
        self._velocities *= self._inertia
        self._velocities += cognitive * to_own_best + social * to_swarm_best
        self.positions = self.positions + self._velocities
        if self._bound < np.inf:
            self._velocities[np.abs(self.positions) > self._bound] = 0
            self.positions = self.positions.clip(-self._bound, self._bound)

    def require_finite(self) -> None:
        """Raise a `SwarmError` if no particle has had a finite cost."""
        if not np.isfinite(self.best_costs[self.best_particle]):
            raise SwarmError("no particle of the swarm had a finite cost. Scale the data or the weights down.")
