"""Particle swarm optimisation (Kennedy and Eberhart 1995)."""

import numpy as np

from esnrun.optimizers.objective import Objective

DEFAULT_INERTIA = 0.729  # with the acceleration below, the constricted swarm of Eberhart and Shi (2000)
DEFAULT_ACCELERATION = 1.494


def particle_swarm(
    objective: Objective,
    rng: np.random.Generator,
    particles: int,
    inertia: float,
    acceleration: float,
) -> None:
    """Run a swarm that starts uniformly in the box and stays inside it, until the budget is spent."""
    box = objective.box
    swarm = Swarm(box.sample(particles, rng), inertia, acceleration, rng, box.low, box.high)
    while True:
        swarm.record_costs(objective.cost(swarm.positions))
        swarm.move()


class Swarm:
    """A particle swarm that minimises a cost, with a row of `positions` for each particle, between `low` and `high`.

        v ← inertia v + U(0, acceleration) (own best - p) + U(0, acceleration) (swarm's best - p),  p ← p + v

    Constriction by χ with coefficients c is inertia χ with acceleration χc (Eberhart and Shi 2000).
    """

    def __init__(
        self,
        positions: np.ndarray,
        inertia: float,
        acceleration: float,
        rng: np.random.Generator,
        low: np.ndarray | float = -np.inf,
        high: np.ndarray | float = np.inf,
    ) -> None:
        self.positions = positions.copy()
        self.best_positions = self.positions.copy()
        self.best_costs = np.full(len(positions), np.inf)
        self._velocities = np.zeros_like(positions)
        self._inertia = inertia
        self._acceleration = acceleration
        self._rng = rng
        self._low = low
        self._high = high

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
        self._velocities[(self.positions < self._low) | (self.positions > self._high)] = 0
        self.positions = self.positions.clip(self._low, self._high)
