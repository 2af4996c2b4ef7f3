"""Gradient descent by L-BFGS-B, with restarts."""

import numpy as np

from esnrun.optimizers.objective import Objective

_RESTART_DISTANCE = 2.0  # from the initial point, in widths of the box; 0.5 to 4 do about as well
_OVERFLOW_VALUE = 1e3  # above the logarithm of any float, so that the line search steps back


def lbfgs(objective: Objective, rng: np.random.Generator) -> None:
    """Descend from the initial point with SciPy's L-BFGS-B (Byrd, Lu, Nocedal and Zhu 1995).

    Whenever it converges, it starts again from a random perturbation of the initial point, until the budget is spent.
    """
    from scipy import optimize  # slow to import

    def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective.value_and_gradient(point)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return value, gradient
        return _OVERFLOW_VALUE, np.zeros_like(point)

    low, high, initial = objective.box
    bounds = optimize.Bounds(low, high)
    limits = {"maxfun": objective.budget, "maxiter": objective.budget}
    deviation = _RESTART_DISTANCE * (high - low) / np.sqrt(len(low))
    start = initial
    while True:
        optimize.minimize(value_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
        start = np.clip(rng.normal(initial, deviation), low, high)
