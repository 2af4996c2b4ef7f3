"""Population methods that need only the cost: CMA-ES, differential evolution and random search."""

import numpy as np

from esnrun.optimizers.objective import Objective

_INITIAL_STEP = 0.25  # of CMA-ES, as a fraction of the box's width
_MAX_FULL_COVARIANCE = 200  # dimensions; a full matrix costs their cube at each generation
_MIN_DE_POPULATION = 5  # SciPy's minimum


def random_search(objective: Objective, rng: np.random.Generator, batch: int) -> None:
    """Evaluate points drawn uniformly from the box, `batch` at a time, until the budget is spent."""
    while True:
        objective.cost(objective.box.sample(batch, rng))


def cma_es(objective: Objective, rng: np.random.Generator) -> None:
    """Run the covariance matrix adaptation evolution strategy (Hansen 2016) of the `cmaes` package.

    It starts at the initial point, with the package's population size, and restarts from a random point when it has
    converged. Above 200 dimensions it adapts only the diagonal of the covariance (Ros and Hansen 2008).
    """
    import cmaes  # slow to import

    low, high, initial = objective.box
    strategy_class = cmaes.CMA if len(low) <= _MAX_FULL_COVARIANCE else cmaes.SepCMA
    unit_bounds = np.tile([0.0, 1.0], (len(low), 1))
    # With many dimensions almost every sample leaves the box somewhere, so redrawing it would only cost time.
    redraws = 100 if len(low) <= 10 else 1
    mean = (initial - low) / (high - low)
    while True:
        strategy = strategy_class(mean, _INITIAL_STEP, unit_bounds, redraws, int(rng.integers(2**31)))
        while True:
            samples = np.array([strategy.ask() for _ in range(strategy.population_size)])
            costs = objective.cost(low + samples * (high - low))
            strategy.tell(list(zip(samples, costs, strict=True)))
            if strategy.should_stop():
                break
        mean = rng.random(len(low))


def differential_evolution(objective: Objective, rng: np.random.Generator, population: int) -> None:
    """Run SciPy's differential evolution (Storn and Price 1997) with its default strategy, best/1/bin.

    The first population is uniform in the box, apart from the initial point. A population that has collapsed to one
    cost is drawn again.
    """
    from scipy import optimize  # slow to import

    box = objective.box
    size = max(population, _MIN_DE_POPULATION)
    members = box.sample(size, rng)
    members[0] = box.initial
    while True:
        optimize.differential_evolution(
            lambda columns: objective.cost(columns.T),
            optimize.Bounds(box.low, box.high),
            init=members,
            maxiter=objective.budget,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=rng,
        )
        members = box.sample(size, rng)
