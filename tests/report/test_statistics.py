from itertools import product

import numpy as np
import pytest
from scipy import stats

from esnrun.report.statistics.estimates import bootstrap_interval, clopper_pearson_interval, describe, quantile
from esnrun.report.statistics.significance import friedman_test, holm_correction, max_t_correction, signed_rank_test

INF, NAN = np.inf, np.nan


def test_description_agrees_with_scipy():
    values = np.random.default_rng(1).lognormal(size=(3, 20))
    values[1, 5:9] = NAN
    actual = describe(values)
    for row, scores in enumerate(values):
        scores = scores[~np.isnan(scores)]
        low, high = stats.ttest_1samp(scores, 0).confidence_interval()
        expected = {"trials": len(scores), "mean": scores.mean(), "sd": scores.std(ddof=1), "ci_low": low}
        expected |= {"ci_high": high, "median": np.median(scores), "variance": scores.var(ddof=1)}
        assert {name: actual[name][row] for name in expected} == pytest.approx(expected, rel=1e-12)
        assert quantile(values, 0.25)[row] == pytest.approx(np.quantile(scores, 0.25))


@pytest.mark.parametrize(
    ("values", "mean", "sd", "median"),
    [
        ([1, 2, INF], INF, INF, 2),
        ([1, INF, INF, INF], INF, INF, INF),
        ([1, 2, -INF], -INF, INF, 1),
        ([1e200, 3e200], 2e200, 2**0.5 * 1e200, 2e200),
        ([0.1] * 30, 0.1, 0, 0.1),
        ([0, 0], 0, 0, 0),
        ([4, NAN], 4, NAN, 4),
        ([NAN, NAN], NAN, NAN, NAN),
    ],
)
def test_description_at_the_edges(values, mean, sd, median):
    actual = describe(np.array([values], float))
    assert [actual[name][0] for name in ("mean", "sd", "median")] == pytest.approx(
        [mean, sd, median], rel=1e-15, abs=0, nan_ok=True
    )


@pytest.mark.parametrize(("pairs", "method"), [(6, "exact"), (30, "exact"), (200, "approx")])
def test_signed_rank_agrees_with_scipy(pairs, method):
    differences = np.random.default_rng(pairs).normal(0.3, size=pairs)
    assert signed_rank_test(differences)[0] == pytest.approx(stats.wilcoxon(differences, method=method).pvalue)


def test_signed_rank_is_exact_with_ties_zeros_and_infinities():
    finite = np.array([1, 1, -1, 2, 2, 3, -3, 99, 99, 0, 0.0])
    expected = stats.wilcoxon(finite[:-2], method=stats.PermutationMethod()).pvalue
    p, effect = signed_rank_test(np.where(finite == 99, INF, finite))
    assert p == pytest.approx(expected)
    assert effect == pytest.approx((36.5 - 8.5) / 45)
    assert signed_rank_test(np.zeros(9)) == (1, 0)


def test_many_tied_pairs_agree_with_scipy():
    differences = np.random.default_rng(2).integers(-3, 5, 150).astype(float)
    assert signed_rank_test(differences)[0] == pytest.approx(stats.wilcoxon(differences, method="approx").pvalue)


def test_holm():
    assert holm_correction(np.array([0.04, NAN, 0.01, 0.03, 0.6])) == pytest.approx(
        [0.09, NAN, 0.04, 0.09, 0.6], nan_ok=True
    )
    assert holm_correction(np.array([0.01, 0.2]), untested=8) == pytest.approx([0.1, 1])


@pytest.mark.parametrize("count", [6, 9, 20, 101])
def test_the_interval_of_the_median_agrees_with_scipy(count):
    scores = np.random.default_rng(count).lognormal(size=count)
    actual = describe(np.array([[*scores, NAN, NAN]]))
    assert (actual["median_low"][0], actual["median_high"][0]) == tuple(
        stats.quantile_test(scores).confidence_interval()
    )


def test_five_trials_bound_no_median_and_a_diverged_one_moves_no_bound():
    actual = describe(np.array([[1, 2, 3, 4, 5, *[NAN] * 5], [*range(1, 10), INF]]))
    assert [*actual["median_low"], *actual["median_high"]] == pytest.approx([NAN, 2, NAN, 9], nan_ok=True)


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_the_interval_of_a_share_agrees_with_scipy(hits):
    expected = stats.binomtest(hits, 20).proportion_ci()
    assert np.ravel(clopper_pearson_interval(np.array([hits]), np.array([20]))) == pytest.approx(list(expected))


def test_the_bootstrap_is_seeded_and_close_to_scipys():
    scores = np.random.default_rng(4).normal(5, size=600)
    first, again = (bootstrap_interval(lambda picks: scores[picks].mean(axis=1), len(scores)) for _ in range(2))
    expected = stats.bootstrap([scores], np.mean, method="percentile", n_resamples=4000, random_state=1)
    assert first == again == pytest.approx(tuple(expected.confidence_interval), abs=0.01)


def test_friedman_agrees_with_scipy():
    values = np.random.default_rng(5).integers(0, 4, (4, 12)).astype(float)
    assert friedman_test(np.c_[values, [NAN, 1, 2, 3]]) == pytest.approx(stats.friedmanchisquare(*values).pvalue)
    assert friedman_test(np.ones((3, 8))) == 1


def test_max_t_agrees_with_trying_every_pattern_of_signs():
    differences = np.random.default_rng(6).normal(0.6, size=(4, 8))
    scores = np.sign(differences) * stats.rankdata(abs(differences), axis=1)
    largest = np.array([abs(scores @ signs).max() for signs in product([-1, 1], repeat=8)])
    assert max_t_correction(differences) == pytest.approx([np.mean(largest >= abs(row.sum())) for row in scores])


@pytest.mark.parametrize("trials", [10, 30])
def test_max_t_charges_nothing_for_a_row_that_is_repeated(trials):
    row = np.random.default_rng(7).normal(0.4, size=trials)
    assert max_t_correction(np.tile(row, (50, 1))) == pytest.approx(signed_rank_test(row)[0], abs=0.01)


def test_the_bootstrap_leaves_a_fortieth_on_each_side():
    assert bootstrap_interval(lambda picks: np.linspace(0, 1, len(picks)), 10) == pytest.approx((0.025, 0.975))


def test_max_t_counts_the_signs_that_were_seen_and_so_is_never_zero():
    assert max_t_correction(np.ones((2, 40))) == pytest.approx([1 / 4096] * 2)
