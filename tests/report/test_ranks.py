"""Ranks over problems, against SciPy, Demšar's table and simulation."""

import numpy as np
import pytest
from scipy import stats

from esnrun.report.leaderboard.ranks import Ranks


@pytest.mark.parametrize("seed", range(10))
def test_ranks_and_friedmans_test_are_scipys(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 6, (rng.integers(3, 9), rng.integers(2, 14))).astype(float)
    costs[costs == 5] = np.inf
    ranks = Ranks(costs)
    np.testing.assert_array_equal(ranks.ranks, stats.rankdata(costs, axis=0))
    assert ranks.p == pytest.approx(stats.friedmanchisquare(*costs).pvalue)


@pytest.mark.parametrize(("models", "q"), [(2, 1.960), (4, 2.569), (8, 3.031)])
def test_the_critical_difference_follows_demsars_table(models, q):
    ranks = Ranks(np.random.default_rng(0).random((models, 10))).critical_difference
    assert ranks == pytest.approx(q * np.sqrt(models * (models + 1) / 60), abs=1e-3)


def test_models_in_a_fixed_order_differ_where_they_are_a_critical_difference_apart():
    ranks = Ranks(np.arange(8.0)[:, None] * np.ones(10))
    assert ranks.beaten_by(0) == [4, 5, 6, 7] and ranks.cliques() == [(first, first + 3) for first in range(5)]
    assert ranks.tests[3].p_corrected == pytest.approx(stats.studentized_range.sf(4 / np.sqrt(0.6), 8, np.inf))


def test_five_problems_show_nothing_and_six_can():
    def p(problems):
        return Ranks(np.arange(2.0)[:, None] * np.ones(problems)).tests[0].p_corrected

    assert p(5) == pytest.approx(stats.binomtest(5, 5).pvalue) and p(6) < 0.05 < p(5)


def test_equal_models_are_seldom_significantly_different():
    rng = np.random.default_rng(0)
    runs = [Ranks(rng.random((4, 10))) for _ in range(400)]
    assert 0 < sum(any(map(ranks.beaten_by, range(4))) for ranks in runs if ranks.p < 0.05) <= 20


def test_the_sign_test_counts_losses_too():
    """The two lie far apart in rank where the first wins, and close where it loses."""
    won, lost = np.arange(12.0), np.array([11.0, *range(10), 10])
    ranks = Ranks(np.column_stack([won] * 8 + [lost] * 2))
    (test,) = (test for test in ranks.tests if (test.model, test.other) == (0, 11))
    assert (test.wins, test.losses) == (8, 2)
    assert test.p_corrected == pytest.approx(stats.binomtest(8, 10).pvalue)
