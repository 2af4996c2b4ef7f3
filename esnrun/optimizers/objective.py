"""The one interface between an optimiser and the function that it minimises."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, NoReturn

import numpy as np

from esnrun.optimizers.curve import ConvergenceCurve

_ROUNDING = 1e-9  # a point may leave the box by this fraction of its width, and is then moved back


class Box(NamedTuple):
    """The region to search, and a starting point inside it. Each is a vector with one entry for each dimension."""

    low: np.ndarray
    high: np.ndarray
    initial: np.ndarray

    @classmethod
    def around_zero(cls, bound: float, initial: np.ndarray) -> "Box":
        """Return the box from -bound to bound in every dimension, with `initial` clipped to lie inside."""
        high = np.full(len(initial), float(bound))
        return cls(-high, high, initial.clip(-bound, bound))

    @property
    def dimensions(self) -> int:
        """The number of coordinates of a point."""
        return len(self.low)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw points uniformly from the box, one in each row."""
        return rng.uniform(self.low, self.high, (count, self.dimensions))


class Descent(NamedTuple):
    """One evaluation for a gradient method."""

    cost: float
    """The cost by which points are compared and the curve is recorded."""
    value: float
    """The smooth function to descend on, which may differ from the cost, for example by a penalty."""
    gradient: np.ndarray
    """The gradient of `value`."""


class InvalidPointsError(Exception):
    """An optimiser asked for the cost of points that it may not. The message continues "the optimiser ..."."""


class NoFiniteCostError(ArithmeticError):
    """No point that an optimiser tried had a finite cost."""


class _Stop(BaseException):
    """Ends an optimiser from inside its cost function. Like `KeyboardInterrupt`, it passes `except Exception`."""


Optimizer = Callable[["Objective", np.random.Generator], None]
"""A function that searches an objective's box by calling its `cost`. It returns nothing."""


class Objective:
    """A cost function over a box, which counts its evaluations against a budget and remembers the best point.

    `evaluate` maps points × dimensions to their costs. `descend`, where there is a gradient, evaluates one point.
    """

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], Any],
        box: Box,
        budget: int,
        descend: Callable[[np.ndarray], Descent] | None = None,
    ) -> None:
        self.box = box
        self.budget = budget
        self.curve = ConvergenceCurve()
        self.best_point: np.ndarray | None = None
        self.best_after_batch: list[float] = []
        self._evaluate = evaluate
        self._descend = descend
        self._failure: Exception | None = None

    def minimize(self, optimizer: Optimizer, rng: np.random.Generator) -> None:
        """Run the optimiser until it returns or has spent the budget. An error of the cost function is raised here."""
        with suppress(_Stop):
            optimizer(self, rng)
        if self._failure:
            raise self._failure

    def cost(self, points: Any) -> np.ndarray:
        """Return the cost of each row of `points`, with infinity for any that is not finite.

        The batch that reaches the budget is cut to fit, and then the optimiser is ended.
        """
        self._stop_if_finished()
        points = self._checked(points)[: self.budget - self.curve.evaluations]
        with self._shielded():
            costs = np.array(self._evaluate(points), float)
        return self._record(points, costs)

    def value_and_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the smooth function and its gradient at one point, which counts as one evaluation."""
        assert self._descend, "this objective has no gradient"
        self._stop_if_finished()
        points = self._checked(point[None])
        with self._shielded():
            descent = self._descend(points[0])
        self._record(points, np.array([descent.cost]))
        return descent.value, descent.gradient

    def fail(self, error: Exception) -> NoReturn:
        """End the optimiser, and have `minimize` raise this error. The optimiser cannot catch it."""
        self._failure = error
        raise _Stop from None

    def _record(self, points: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Count a batch, keep its best point, and return its costs, or end the optimiser if the budget is spent."""
        costs[~np.isfinite(costs)] = np.inf
        new_best = self.curve.record(costs)
        if new_best is not None:
            self.best_point = points[new_best].copy()
        self.best_after_batch.append(self.curve.best)
        self._stop_if_finished()
        return costs

    def _stop_if_finished(self) -> None:
        """End the optimiser if the budget is spent or the cost function has failed."""
        if self._failure or self.curve.evaluations >= self.budget:
            raise _Stop

    @contextmanager
    def _shielded(self) -> Iterator[None]:
        """Carry an error of the cost function past the optimiser, so that it is not taken for the optimiser's."""
        try:
            yield
        except Exception as error:
            self.fail(error)

    def _checked(self, points: Any) -> np.ndarray:
        """Return a copy of `points` as floats. Raise an `InvalidPointsError` unless they are rows inside the box."""
        low, high, _ = self.box
        try:
            points = np.array(points, float)
        except (TypeError, ValueError):
            raise InvalidPointsError("asked for the cost of something that is not an array of numbers.") from None
        if points.ndim != 2 or points.shape[1] != len(low) or not len(points):
            remedy = " For one point x, call cost(x[None])[0]." if points.shape == low.shape else ""
            raise InvalidPointsError(
                f"asked for the cost of an array of shape {points.shape}. It should be points × dimensions, with at "
                f"least one point and {len(low)} dimensions.{remedy}"
            )
        slack = _ROUNDING * (high - low)
        inside = (points >= low - slack) & (points <= high + slack)
        if not inside.all():
            row, column = np.argwhere(~inside)[0]
            raise InvalidPointsError(
                f"asked for a point outside the box: its coordinate {column} is {points[row, column]:g}, and should "
                f"be from {low[column]:g} to {high[column]:g}. Use np.clip(points, low, high)."
            )
        return points.clip(low, high)
