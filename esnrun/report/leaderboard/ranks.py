"""Comparing models over problems, in which a problem is the unit (Demšar 2006).

Friedman's test asks whether the mean ranks differ at all. Nemenyi's then compares each two: with k models and N
problems they differ significantly where they are CD = q(k) √(k (k + 1) / 12 N) apart, for the studentised range q.
"""

from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr
from scipy.stats import studentized_range

from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL, friedman_test, nearly_equal


class RankTest(NamedTuple):
    """From the side of the model with the better mean rank."""

    model: int
    other: int
    wins: int
    losses: int
    rank_difference: float
    p_corrected: float


class Ranks:
    def __init__(self, costs: np.ndarray, search_p: np.ndarray | None = None) -> None:
        """`costs` is models × problems, and less is better. Models that agree to rounding share a rank.

        `search_p` is models × models: the p of a further test that a lead must pass, or NaN where none can.
        """
        self._search_p = np.zeros((len(costs), len(costs))) if search_p is None else search_p
        level = nearly_equal(costs[:, None], costs[None])
        self.ranks = ((costs[:, None] > costs[None]) & ~level).sum(axis=1) + (level.sum(axis=1) + 1) / 2
        self.models, self.problems = costs.shape
        self.means = self.ranks.mean(axis=1)
        self.order = np.argsort(self.means, kind="stable").tolist()
        self.p = friedman_test(self.ranks)
        self._error = np.sqrt(self.models * (self.models + 1) / (12 * self.problems))

    @cached_property
    def critical_difference(self) -> float:
        return float(studentized_range.isf(SIGNIFICANCE_LEVEL, self.models, np.inf) * self._error)

    @cached_property
    def tests(self) -> list[RankTest]:
        return [self._test(model, other) for model, other in combinations(self.order, 2)]

    def _test(self, model: int, other: int) -> RankTest:
        """Nemenyi's p is too bold on few problems, and depends on the other models, so a sign test must agree."""
        gaps, gap = self.ranks[other] - self.ranks[model], float(self.means[other] - self.means[model])
        wins, losses = int((gaps > 0).sum()), int((gaps < 0).sum())
        nemenyi = float(studentized_range.sf(gap / self._error, self.models, np.inf))
        sign = min(1.0, 2 * float(bdtr(losses, wins + losses, 0.5)))
        p = np.max([nemenyi, sign, self.p, self._search_p[model, other]])
        return RankTest(model, other, wins, losses, gap, float(p))

    def beaten_by(self, model: int) -> list[int]:
        return [test.other for test in self.tests if test.model == model and test.p_corrected < SIGNIFICANCE_LEVEL]

    def cliques(self) -> list[tuple[int, int]]:
        """The first and last places in `order` of each longest run of models of which no two differ."""
        beaten = [self.beaten_by(model) for model in self.order]
        found: list[tuple[int, int]] = []
        for first in range(self.models):
            last = first
            while last + 1 < self.models and not any(self.order[last + 1] in own for own in beaten[first : last + 1]):
                last += 1
            if last > first and (not found or last > found[-1][1]):
                found.append((first, last))
        return found
