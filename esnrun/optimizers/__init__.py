"""Optimisers: each minimises a function over a box within a budget of evaluations, and knows nothing of networks.

An optimiser is a function `(objective, rng)`. The `Objective` counts its evaluations, ends it at the budget, and keeps
the best point and the convergence curve.
"""

from functools import partial

from esnrun.optimizers.evolution import cma_es, differential_evolution, random_search
from esnrun.optimizers.lbfgs import lbfgs
from esnrun.optimizers.objective import Optimizer
from esnrun.optimizers.swarm import DEFAULT_ACCELERATION, DEFAULT_INERTIA, particle_swarm

OPTIMIZERS = {
    "pso": "Particle swarm optimisation.",
    "cmaes": "The covariance matrix adaptation evolution strategy.",
    "de": "Differential evolution.",
    "random": "Uniform random search: the baseline that any optimiser should beat.",
    "lbfgs": "L-BFGS-B on the exact gradient, with restarts. Only for weights of W.",
}
"""A summary of each built-in optimiser, by name."""


def builtin_optimizer(
    name: str, population: int, inertia: float = DEFAULT_INERTIA, acceleration: float = DEFAULT_ACCELERATION
) -> Optimizer:
    """Return the optimiser of this name. `pso`, `de` and `random` evaluate `population` points at a time."""
    optimizers: dict[str, Optimizer] = {
        "pso": partial(particle_swarm, particles=population, inertia=inertia, acceleration=acceleration),
        "cmaes": cma_es,
        "de": partial(differential_evolution, population=population),
        "random": partial(random_search, batch=population),
        "lbfgs": lbfgs,
    }
    return optimizers[name]
