import numpy as np

from esnrun import plugin


@plugin.optimizer
def hill_climber(cost, low, high, evaluations, rng, initial, children: int = 8, step: float = 0.2):
    """Mutate the best point so far, with a step that shrinks as the budget is spent."""
    # cost(points) takes points × dimensions and returns their costs. esnrun ends this function at the budget.
    best = initial
    best_cost = cost(best[None])[0]
    for spent in range(1, evaluations, children):
        size = step * (1 - spent / evaluations) * (high - low)
        points = np.clip(rng.normal(best, size, (children, len(best))), low, high)
        costs = cost(points)
        if costs.min() < best_cost:
            best = points[costs.argmin()]
            best_cost = costs.min()
