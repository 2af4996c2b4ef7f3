"""Nonparametric significance tests, and corrections for multiple comparisons."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import chdtrc, ndtr

SIGNIFICANCE_LEVEL = 0.05
MIN_SAMPLE_SIZE = 6  # with fewer, no test can be significant and a median has no 95% interval
BATCH_VALUES = 1_000_000  # values held in memory at once while resampling
_MAX_EXACT_PAIRS = 50  # beyond this the normal approximation is good to the digits that matter
_MAX_SIGN_PATTERNS = 4096  # every pattern up to 13 trials, and a random sample of them beyond


def nearly_equal(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return where two arrays of scores are equal up to rounding error. Infinity equals infinity."""
    return np.isclose(first, second, rtol=1e-9, atol=0)


def signed_rank_test(differences: np.ndarray) -> tuple[float, float]:
    """Return the two-sided p-value of the Wilcoxon signed-rank test (Wilcoxon 1945), and the effect size.

    The effect size is the rank-biserial correlation (Kerby 2014), from -1 (all differences negative) to 1.
    Zeros are dropped and ties get their mean rank, so infinite differences share the highest rank.
    """
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0, 0.0
    ranks = _doubled_ranks(abs(differences))
    total = int(ranks.sum())
    positive = int(ranks[differences > 0].sum())
    if len(ranks) <= _MAX_EXACT_PAIRS:
        tail = _signed_rank_cdf(tuple(sorted(ranks.tolist())))[min(positive, total - positive)]
    else:
        tail = ndtr(-abs(2 * positive - total) / np.linalg.norm(ranks))
    return min(1.0, 2 * float(tail)), (2 * positive - total) / total


def _doubled_ranks(values: np.ndarray) -> np.ndarray:
    """Return twice the rank of each value. Ties get their mean rank, which doubling makes an integer."""
    ordered = np.sort(values)
    return ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1


@lru_cache(maxsize=256)
def _signed_rank_cdf(ranks: tuple[int, ...]) -> np.ndarray:
    """Return the exact null distribution of Wilcoxon's W, the sum of the positive ranks: element w is P(W <= w)."""
    counts = np.zeros(sum(ranks) + 1)
    counts[0] = 1
    for rank in ranks:
        counts[rank:] = counts[rank:] + counts[:-rank]
    return np.cumsum(counts) / 2.0 ** len(ranks)


def min_significant_pairs(tests: int) -> int:
    """Return the fewest paired scores with which a signed-rank test can reach 5% after correction for `tests` tests.

    The smallest two-sided p-value of n pairs is 2^(1 - n).
    """
    return math.floor(math.log2(max(tests, 1) / SIGNIFICANCE_LEVEL)) + 2


def holm_correction(p: np.ndarray, untested: int = 0) -> np.ndarray:
    """Return p-values adjusted for multiple comparisons by the Holm step-down method (Holm 1979).

    A NaN is not counted as a test. `untested` further members of the family count as tests with p = 1.
    """
    order = np.argsort(p)[: np.sum(~np.isnan(p))]
    factors = len(order) + untested - np.arange(len(order))
    corrected = np.full(len(p), np.nan)
    corrected[order] = np.maximum.accumulate(p[order] * factors)
    return np.minimum(corrected, 1)


def max_t_correction(differences: np.ndarray) -> np.ndarray:
    """Return each row's signed-rank p-value, adjusted by the max-T permutation method (Westfall and Young 1993).

    `differences` is comparisons × trials. p = P(the largest |T| of any row >= this row's |T|), when the signs of a
    trial flip together in all rows. Perfectly correlated rows therefore cost no more power than one.
    """
    signed_ranks = np.zeros(differences.shape)
    for row_ranks, row in zip(signed_ranks, differences, strict=True):
        nonzero = abs(row) > 0
        if nonzero.any():
            ranks = _doubled_ranks(abs(row[nonzero]))
            row_ranks[nonzero] = np.sign(row[nonzero]) * ranks / np.linalg.norm(ranks)
    batch_size = max(1, BATCH_VALUES // max(signed_ranks.shape))
    batches = _sign_patterns(differences.shape[1], batch_size)
    null_maxima = np.sort(np.concatenate([abs(signed_ranks @ signs.T).max(axis=0) for signs in batches]))
    observed = abs(signed_ranks.sum(axis=1))
    return 1 - null_maxima.searchsorted(observed - 1e-9) / len(null_maxima)


def _sign_patterns(trials: int, batch_size: int) -> Iterator[np.ndarray]:
    """Yield the sign flips of a permutation test, in batches of patterns × trials of ±1. The first flips nothing."""
    rng = np.random.default_rng(0)
    possible = 2 ** (trials - 1)  # a pattern and its opposite give the same |T|
    count = min(possible, _MAX_SIGN_PATTERNS)
    for start in range(0, count, batch_size):
        numbers = np.arange(start, min(start + batch_size, count))[:, None]
        if possible <= _MAX_SIGN_PATTERNS:
            flipped = (numbers >> np.arange(trials)) & 1
        else:
            flipped = np.where(numbers > 0, rng.integers(2, size=(len(numbers), trials)), 0)
        yield 1.0 - 2 * flipped


def friedman_test(values: np.ndarray) -> float:
    """Return the p-value of the Friedman test (Friedman 1937) that the rows of treatments × blocks differ.

    The test uses the chi-squared approximation with a correction for ties, and skips any block that has a NaN.
    """
    blocks = values.T[~np.isnan(values).any(axis=0)]
    centred_ranks = np.array([_doubled_ranks(block) for block in blocks]) - (len(values) + 1.0)
    if not centred_ranks.any():
        return 1.0
    degrees_of_freedom = len(values) - 1
    chi_squared = degrees_of_freedom * np.sum(centred_ranks.sum(axis=0) ** 2) / np.sum(centred_ranks**2)
    return float(chdtrc(degrees_of_freedom, chi_squared))
