"""The contract between an objective and every optimiser, on functions whose minimum is known."""

import numpy as np
import pytest

from esnrun.optimizers import OPTIMIZERS, builtin_optimizer
from esnrun.optimizers.objective import Box, Descent, InvalidPointsError, Objective

BOX = Box(np.array([-1.0, 0.0, 2.0]), np.array([1.0, 5.0, 3.0]), np.array([0.9, 4.0, 2.1]))
CENTRE = np.array([0.3, 1.0, 4.0])  # the last coordinate lies outside, so the minimum is on the box's face


def bowl(points):
    return np.square(points - CENTRE[: points.shape[1]]).sum(axis=1)


def minimize(name, budget, function=bowl, box=BOX, seed=0):
    """Return the finished objective, and every point that was evaluated."""
    seen = []

    def evaluate(points):
        seen.extend(points)
        return function(points)

    def descend(point):
        cost = evaluate(point[None])[0]
        return Descent(cost, cost, 2 * (point - CENTRE[: len(point)]))

    objective = Objective(evaluate, box, budget, descend)
    objective.minimize(builtin_optimizer(name, 10), np.random.default_rng(seed))
    return objective, np.array(seen)


@pytest.mark.parametrize("budget", [1, 7, 10, 333])
@pytest.mark.parametrize("name", OPTIMIZERS)
def test_exactly_the_budget_is_spent_inside_the_box_and_the_curve_is_the_running_minimum(name, budget):
    objective, seen = minimize(name, budget)
    assert len(seen) == budget
    assert ((seen >= BOX.low) & (seen <= BOX.high)).all()
    running = np.minimum.accumulate(bowl(seen))
    curve = objective.curve.columns()
    improvements = np.flatnonzero(np.diff(running, prepend=np.inf) < 0) + 1
    assert curve["evaluations"].tolist() == sorted({*improvements, budget})
    np.testing.assert_array_equal(curve["best"], running[curve["evaluations"] - 1])
    np.testing.assert_array_equal(objective.best_point, seen[bowl(seen).argmin()])


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_the_minimum_is_found_and_a_seed_repeats_the_search(name):
    objective, seen = minimize(name, 1500)
    np.testing.assert_allclose(objective.best_point, [0.3, 1, 3], atol=0.5 if name == "random" else 0.02)
    np.testing.assert_array_equal(minimize(name, 1500)[1], seen)
    assert not np.array_equal(minimize(name, 1500, seed=1)[1], seen)


@pytest.mark.parametrize("name", OPTIMIZERS)
@pytest.mark.parametrize("value", [1.0, np.nan, np.inf])
def test_a_flat_or_undefined_cost_still_ends_at_the_budget(name, value):
    with np.errstate(all="ignore"):
        objective, seen = minimize(name, 200, lambda points: np.full(len(points), value))
    assert len(seen) == 200
    assert (objective.best_point is None) == (value != 1)


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_one_dimension_is_enough(name):
    objective, _ = minimize(name, 300, box=Box(*(vector[:1] for vector in BOX)))
    assert objective.best_point == pytest.approx([0.3], abs=0.02)


def test_cma_es_improves_on_its_start_in_many_dimensions():
    objective = Objective(lambda points: np.square(points).sum(axis=1), Box.around_zero(1, np.full(300, 0.8)), 2000)
    objective.minimize(builtin_optimizer("cmaes", 10), np.random.default_rng(0))
    assert objective.curve.best < 0.5 * 300 * 0.8**2


def test_restarts_leave_a_local_minimum():
    def descend(point):
        (x,) = point
        value = (x**2 - 0.25) ** 2 + 0.05 * x  # the well at -0.52 is deeper than the one at 0.47
        return Descent(value, value, np.array([4 * x * (x**2 - 0.25) + 0.05]))

    objective = Objective(None, Box.around_zero(1, np.array([0.47])), 100, descend)
    objective.minimize(builtin_optimizer("lbfgs", 1), np.random.default_rng(0))
    assert objective.best_point == pytest.approx([-0.523], abs=1e-3)


def test_an_optimizer_can_swallow_neither_the_budget_nor_an_error_of_the_cost():
    def stubborn(objective, rng):
        while True:
            try:
                objective.cost(objective.box.sample(3, rng))
            except Exception:
                continue

    objective = Objective(bowl, BOX, 10)
    objective.minimize(stubborn, np.random.default_rng(0))
    assert objective.curve.evaluations == 10
    with pytest.raises(ZeroDivisionError):
        Objective(lambda points: 1 / 0, BOX, 10).minimize(stubborn, np.random.default_rng(0))


def test_changing_the_points_afterwards_does_not_change_the_best():
    points = BOX.initial[None].copy()
    objective = Objective(bowl, BOX, 10)
    objective.cost(points)
    points[:] = 0
    np.testing.assert_array_equal(objective.best_point, BOX.initial)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([0, 1, 2.5], r"cost\(x\[None\]\)"),
        ([[0, 1]], "3 dimensions"),
        (np.empty((0, 3)), "at least one point"),
        ([[0, 1, 2.5], [0, 5.1, 2.5]], "coordinate 1 is 5.1, and should be from 0 to 5"),
        ([[np.nan, 1, 2.5]], "coordinate 0 is nan"),
        ("near the middle", "not an array of numbers"),
    ],
)
def test_invalid_points_are_refused_and_not_counted(points, words):
    objective = Objective(bowl, BOX, 10)
    with pytest.raises(InvalidPointsError, match=words):
        objective.cost(points)
    assert not objective.curve.evaluations
