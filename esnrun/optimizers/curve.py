"""The convergence curve of an optimisation: the best cost so far against the number of evaluations."""

import math

import numpy as np


class ConvergenceCurve:
    """A count of evaluations, with a record of each one that lowered the best cost."""

    def __init__(self) -> None:
        self.evaluations = 0
        self.best = math.inf
        self._improvements: dict[int, float] = {}

    def record(self, costs: np.ndarray) -> int | None:
        """Count a batch of evaluations. Return the index of its lowest cost if that is a new best, and else None."""
        new_best = None
        for index in np.flatnonzero(costs < self.best).tolist():
            if costs[index] < self.best:
                self.best = float(costs[index])
                self._improvements[self.evaluations + index + 1] = self.best
                new_best = index
        self.evaluations += len(costs)
        return new_best

    def columns(self) -> dict[str, np.ndarray]:
        """Return `evaluations` and `best` at every improvement, and at the last evaluation."""
        corners = self._improvements | {self.evaluations: self.best}
        return {"evaluations": np.array(list(corners)), "best": np.array(list(corners.values()))}
