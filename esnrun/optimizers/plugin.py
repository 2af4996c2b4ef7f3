"""An optimiser that is a user's function."""

from typing import Any

import numpy as np

from esnrun.optimizers.objective import Box, InvalidPointsError, Objective
from esnrun.plugin.settings import PluginSettings

_DRY_RUN_EVALUATIONS = 100
_DRY_RUN_DIMENSIONS = 4


class PluginOptimizer:
    """Calls the `@plugin.optimizer` of some settings, and reports its mistakes with their file and line.

    `budget` is the number of evaluations that the function is told that it has.
    """

    def __init__(self, settings: PluginSettings, budget: int) -> None:
        self._plugin = settings.plugin
        self._keys = settings.key_values
        self._budget = budget

    def __call__(self, objective: Objective, rng: np.random.Generator) -> None:
        plugin = self._plugin

        def cost(points: Any) -> np.ndarray:
            try:
                return objective.cost(points)
            except InvalidPointsError as error:
                objective.fail(plugin.make_error(str(error), plugin.current_line()))

        low, high, initial = (vector.copy() for vector in objective.box)
        plugin(self._keys, cost=cost, low=low, high=high, evaluations=self._budget, rng=rng, initial=initial)
        if not objective.curve.evaluations:
            raise plugin.make_error("returned without evaluating any point. Call cost(points).")

    def dry_run(self) -> None:
        """Run the start of an optimisation on a small quadratic function, so that a mistake shows before any trial."""
        box = Box.around_zero(1.0, np.full(_DRY_RUN_DIMENSIONS, 0.5))
        budget = min(self._budget, _DRY_RUN_EVALUATIONS)
        Objective(lambda points: np.square(points).sum(axis=1), box, budget).minimize(self, np.random.default_rng(0))
