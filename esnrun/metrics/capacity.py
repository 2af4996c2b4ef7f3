"""Information processing capacity (Dambre, Verstraeten, Schrauwen and Massar 2012).

The input is uniform noise. Each target is a product of Legendre polynomials of its past values, Π_k P_(d_k)(u(t-k)),
of degree Σ d_k. A target's capacity is the share of it that the best linear readout of the states explains.
The targets are orthogonal, so their capacities add up to at most the number of independent states.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import chdtri

from esnrun.experiment import TrialOutcome
from esnrun.metrics.base import MOST_PARTS, MetricCost, MetricSettings
from esnrun.metrics.memory import probing
from esnrun.network.network import Network
from esnrun.settings import PositiveFloat, PositiveInt

_PATIENCE = 4  # a degree ends after so many delays in a row that add nothing
_BATCH_VALUES = 2**22


class CapacitySettings(MetricSettings):
    degree: Annotated[PositiveInt, Field(le=MOST_PARTS)] = 5
    """The highest degree. Each gets a column, `processing_capacity_1` and so on."""
    steps: Annotated[PositiveInt, Field(ge=1000, le=10_000_000)] = 50_000
    """How long the noise is. More steps find smaller capacities."""
    input_range: PositiveFloat = 1.0
    """The noise is uniform within ± this."""
    targets: PositiveInt = 5000
    """A degree takes no further delay once so many of its targets have been tried."""

    def cost(self, units: int) -> MetricCost:
        return MetricCost(values=5 * self.steps * (units + 100), seconds=1e-10 * self.steps * units * self.targets)

    def parts(self) -> range:
        return range(1, self.degree + 1)


def processing_capacity(outcome: TrialOutcome, keys: CapacitySettings) -> dict[int, float]:
    """How many independent functions of past inputs the states hold, in all and by degree (Dambre et al. 2012)."""
    reservoir = outcome.members[0].network.reservoir
    washout = max(500, 3 * reservoir.size)
    noise = outcome.streams("capacity").uniform(-1, 1, washout + keys.steps)
    driving = probing(reservoir, keys.input_range * noise, len(outcome.dataset.channels))
    states = Network.untrained(reservoir, ("states",)).drive(driving, reservoir.zero_state())[washout:]
    if not np.isfinite(states).all():
        return dict.fromkeys(range(keys.degree + 1), 0.0)
    u, s, _ = np.linalg.svd(states - states.mean(axis=0), full_matrices=False)
    basis = np.ascontiguousarray(u[:, s > 1e-14 * np.linalg.norm(states)])
    legendre = np.ascontiguousarray(np.polynomial.legendre.legvander(noise, keys.degree).T)
    found = {}
    for degree in keys.parts():
        found[degree], cut = _of_degree(degree, basis, legendre, keys.targets)
        if cut:
            outcome.notes.append(f"processing_capacity ran out of targets at degree {degree}. Raise its `targets`.")
    return {0: sum(found.values())} | found


def _of_degree(degree: int, basis: np.ndarray, legendre: np.ndarray, most: int) -> tuple[float, bool]:
    """The sum over targets that reach ever further back, and whether the last of them still added a good part."""
    steps, rank = basis.shape
    if not rank:
        return 0.0, False
    # Chance alone explains χ²(rank) / steps. The paper's threshold is twice a rare value of that.
    chance, threshold = rank / steps, 2 * chdtri(rank, 1e-3) / steps
    total, tried, idle = 0.0, 0, 0
    for delay in range(legendre.shape[1] - steps):
        shares = np.concatenate([_explained(basis, batch) for batch in _targets(degree, delay, legendre, steps)])
        added = float(np.sum((shares[shares > threshold] - chance) / (1 - chance)))
        total, tried, idle = total + added, tried + len(shares), 0 if added else idle + 1
        if idle >= _PATIENCE:
            break
        if tried >= most:
            return total, added > 0.01 * total
    return total, False


def _targets(degree: int, delay: int, legendre: np.ndarray, steps: int) -> Iterator[np.ndarray]:
    """Batches of those whose longest delay is this one."""
    others = list(combinations_with_replacement(range(delay + 1), degree - 1))
    start, size = legendre.shape[1] - steps, max(_BATCH_VALUES // steps, 1)
    for first in range(0, len(others), size):
        batch = np.ones((len(others[first : first + size]), steps))
        for target, delays in zip(batch, others[first : first + size], strict=True):
            for back, power in Counter((*delays, delay)).items():
                target *= legendre[power, start - back : start - back + steps]
        yield batch


def _explained(basis: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.square(targets @ basis).sum(axis=1) / np.einsum("kt,kt->k", targets, targets)
