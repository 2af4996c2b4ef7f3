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
from esnrun.metrics.base import MAX_PARTS, MetricCost, MetricSettings
from esnrun.metrics.probing import collect_states, noise_signal
from esnrun.settings import PositiveFloat, PositiveInt

_MIN_WASHOUT = 500
_RANK_TOLERANCE = 1e-14  # singular values below this share of the states' norm are rounding noise
_SIGNIFICANCE = 1e-3  # the tail probability behind the threshold below which a capacity counts as chance
_PATIENCE = 4  # a degree ends after this many consecutive delays that add nothing
_NOTABLE_SHARE = 0.01  # a degree was cut short if its last delay still added this share of its capacity
_BATCH_VALUES = 2**22


class CapacitySettings(MetricSettings):
    """The config keys of `processing_capacity`."""

    degree: Annotated[PositiveInt, Field(le=MAX_PARTS)] = 5
    """The highest polynomial degree. Each degree gets a column, `processing_capacity_1` and so on."""
    steps: Annotated[PositiveInt, Field(ge=1000, le=10_000_000)] = 50_000
    """Length of the noise input. More steps detect smaller capacities."""
    input_range: PositiveFloat = 1.0
    """The noise is uniform within ± this."""
    targets: PositiveInt = 5000
    """Once this many target functions of a degree have been tried, longer delays are left out for that degree."""

    def part_numbers(self) -> range:
        """Return the polynomial degrees, each of which gets a column such as `processing_capacity_2`."""
        return range(1, self.degree + 1)

    def cost(self, units: int) -> MetricCost:
        return MetricCost(values=5 * self.steps * (units + 100), seconds=1e-10 * self.steps * units * self.targets)


def processing_capacity(outcome: TrialOutcome, settings: CapacitySettings) -> dict[int, float]:
    """How many independent functions of past inputs the states hold, in all and by degree (Dambre et al. 2012).

    Return the capacity of each degree, and their sum under 0.
    """
    reservoir = outcome.members[0].network.reservoir
    washout = max(_MIN_WASHOUT, 3 * reservoir.size)
    noise = outcome.streams("capacity").uniform(-1, 1, washout + settings.steps)
    signal = noise_signal(reservoir, settings.input_range * noise, len(outcome.dataset.channels))
    states = collect_states(reservoir, signal)[washout:]
    if not np.isfinite(states).all():
        return dict.fromkeys(range(settings.degree + 1), 0.0)
    basis = _orthonormal_basis(states)
    legendre = np.ascontiguousarray(np.polynomial.legendre.legvander(noise, settings.degree).T)
    by_degree = {}
    for degree in settings.part_numbers():
        by_degree[degree], cut_short = _capacity_of_degree(degree, basis, legendre, settings.targets)
        if cut_short:
            outcome.notes.append(f"processing_capacity ran out of targets at degree {degree}. Raise its `targets`.")
    return {0: sum(by_degree.values())} | by_degree


def _orthonormal_basis(states: np.ndarray) -> np.ndarray:
    """Return orthonormal columns, as steps × rank, that span the time courses of the centred states."""
    left_vectors, singular_values, _ = np.linalg.svd(states - states.mean(axis=0), full_matrices=False)
    return np.ascontiguousarray(left_vectors[:, singular_values > _RANK_TOLERANCE * np.linalg.norm(states)])


def _capacity_of_degree(degree: int, basis: np.ndarray, legendre: np.ndarray, max_targets: int) -> tuple[float, bool]:
    """Return the processing capacity of one polynomial degree, and whether it was cut short while still growing.

    It is summed over target functions, products of Legendre polynomials of past inputs, with ever longer delays until
    they add nothing or `max_targets` have been tried. `basis` holds orthonormal columns that span the states' time
    courses, and `legendre[d]` is the polynomial P_d of the input, including the washout.
    """
    steps, rank = basis.shape
    if not rank:
        return 0.0, False
    # Chance alone explains χ²(rank) / steps. The paper's threshold is twice a rare value of that.
    chance = rank / steps
    threshold = 2 * chdtri(rank, _SIGNIFICANCE) / steps
    washout = legendre.shape[1] - steps
    total = 0.0
    targets_tried = 0
    delays_without_gain = 0
    for delay in range(washout):
        batches = _target_batches(degree, delay, legendre, steps)
        shares = np.concatenate([_explained_shares(basis, batch) for batch in batches])
        gain = float(np.sum((shares[shares > threshold] - chance) / (1 - chance)))
        total += gain
        targets_tried += len(shares)
        delays_without_gain = 0 if gain else delays_without_gain + 1
        if delays_without_gain >= _PATIENCE:
            break
        if targets_tried >= max_targets:
            return total, gain > _NOTABLE_SHARE * total
    return total, False


def _target_batches(degree: int, longest_delay: int, legendre: np.ndarray, steps: int) -> Iterator[np.ndarray]:
    """Yield the target functions of processing capacity that have this total degree and longest delay.

    Each is a product of Legendre polynomials of past inputs, over the last `steps` steps, and they come in batches of
    targets × steps. `legendre[d]` is the polynomial P_d of the input at every step.
    """
    # A target is a multiset of `degree` delays: a delay that occurs d times contributes the factor P_d.
    other_delays = list(combinations_with_replacement(range(longest_delay + 1), degree - 1))
    washout = legendre.shape[1] - steps
    batch_size = max(_BATCH_VALUES // steps, 1)
    for first in range(0, len(other_delays), batch_size):
        batch_delays = other_delays[first : first + batch_size]
        batch = np.ones((len(batch_delays), steps))
        for target, delays in zip(batch, batch_delays, strict=True):
            for delay, factor_degree in Counter((*delays, longest_delay)).items():
                target *= legendre[factor_degree, washout - delay : washout - delay + steps]
        yield batch


def _explained_shares(basis: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the share of each target's sum of squares that lies in the span of an orthonormal basis."""
    return np.square(targets @ basis).sum(axis=1) / np.einsum("kt,kt->k", targets, targets)
