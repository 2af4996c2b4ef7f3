"""Comparison of models by their ranks over several problems (Demšar 2006). The problem is the sampling unit.

The Friedman test asks whether the mean ranks differ at all. The Nemenyi test then compares each pair: with k models and
N problems, two mean ranks differ significantly if they are CD = q(k) √(k (k + 1) / 12 N) apart, where q is the critical
value of the studentised range.
"""

from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr
from scipy.stats import studentized_range

from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL, friedman_test, nearly_equal


class RankTest(NamedTuple):
    """The comparison of two models over the problems, seen from the one with the better mean rank."""

    model: int
    other: int
    wins: int
    losses: int
    rank_difference: float
    p_corrected: float


class Ranks:
    """The ranks of models on problems, with the Friedman test and pairwise Nemenyi tests (Demšar 2006).

    `costs` is models × problems, and lower is better. Costs that are equal up to rounding share their mean rank.
    `search_p` is models × models: the p-value of an additional test that a lead must pass, or NaN where none can.
    """

    def __init__(self, costs: np.ndarray, search_p: np.ndarray | None = None) -> None:
        self.models, self.problems = costs.shape
        self._search_p = np.zeros((self.models, self.models)) if search_p is None else search_p
        tied = nearly_equal(costs[:, None], costs[None])
        worse = (costs[:, None] > costs[None]) & ~tied
        self.ranks = worse.sum(axis=1) + (tied.sum(axis=1) + 1) / 2
        self.means = self.ranks.mean(axis=1)
        self.order = np.argsort(self.means, kind="stable").tolist()  # the models, best first
        self.p = friedman_test(self.ranks)
        self._standard_error = np.sqrt(self.models * (self.models + 1) / (12 * self.problems))

    @cached_property
    def critical_difference(self) -> float:
        """The smallest difference of two mean ranks that is significant in the Nemenyi test (Nemenyi 1963)."""
        return float(studentized_range.isf(SIGNIFICANCE_LEVEL, self.models, np.inf) * self._standard_error)

    @cached_property
    def tests(self) -> list[RankTest]:
        """A test of the difference in mean rank for every pair of models, best-ranked models first."""
        return [self._test_pair(model, other) for model, other in combinations(self.order, 2)]

    def _test_pair(self, model: int, other: int) -> RankTest:
        """Test whether `model` ranks better than `other` over the benchmark problems; return wins, losses and p.

        The p-value is the largest of the Nemenyi test, a sign test, the Friedman test and the test across repeated
        hyperparameter searches. The Nemenyi test alone is too liberal on few problems, and depends on the other models.
        """
        differences = self.ranks[other] - self.ranks[model]
        mean_difference = float(self.means[other] - self.means[model])
        wins = int((differences > 0).sum())
        losses = int((differences < 0).sum())
        nemenyi_p = float(studentized_range.sf(mean_difference / self._standard_error, self.models, np.inf))
        sign_test_p = min(1.0, 2 * float(bdtr(losses, wins + losses, 0.5)))
        p = np.max([nemenyi_p, sign_test_p, self.p, self._search_p[model, other]])
        return RankTest(model, other, wins, losses, mean_difference, float(p))

    def beaten_by(self, model: int) -> list[int]:
        """Return the indices of the models that rank significantly worse than `model` over the benchmark problems."""
        return [test.other for test in self.tests if test.model == model and test.p_corrected < SIGNIFICANCE_LEVEL]

    def cliques(self) -> list[tuple[int, int]]:
        """Return the bars of a critical-difference diagram, each as its first and last place in the ranking, from 0.

        A bar joins a maximal run of consecutive models of which no two differ significantly.
        """
        beaten = [self.beaten_by(model) for model in self.order]
        cliques: list[tuple[int, int]] = []
        for first in range(self.models):
            last = first
            for candidate in range(first + 1, self.models):
                if any(self.order[candidate] in losers for losers in beaten[first:candidate]):
                    break
                last = candidate
            if last > first and (not cliques or last > cliques[-1][1]):
                cliques.append((first, last))
        return cliques
