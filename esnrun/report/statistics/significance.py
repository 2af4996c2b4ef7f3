"""Statistics over trials, which lie along the last axis. NaN is an absent trial, and infinity is a result."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.special import bdtr, betaincinv, chdtrc, ndtr, stdtrit

SIGNIFICANCE_LEVEL = 0.05
EXACT_PAIRS = 50  # beyond this the normal approximation is good to the digits that matter
MIN_SAMPLE_SIZE = 6  # fewer can neither reach `LEVEL` nor bound a median
RESAMPLES = 2000
FLIPS = 4096  # every pattern of signs up to 13 trials, and a sample of them beyond
_BATCH = 1_000_000  # values held at once while resampling


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """As `numpy.nanquantile`, whose interpolation turns an infinite neighbour into NaN."""
    ordered = np.sort(values, axis=-1)
    place = share * np.maximum(np.sum(~np.isnan(values), axis=-1, keepdims=True) - 1, 0)
    low, high = (np.take_along_axis(ordered, side(place).astype(int), -1) for side in (np.floor, np.ceil))
    weight = place % 1
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, (1 - weight) * low + weight * high)[..., 0]


def describe(values: np.ndarray) -> dict[str, np.ndarray]:
    """Count, means, sample sd and variance, median, extremes, and 95% intervals of the mean and the median."""
    count = np.sum(~np.isnan(values), axis=-1)
    low, high = np.fmin.reduce(values, axis=-1), np.fmax.reduce(values, axis=-1)
    median_low, median_high = _median_interval(values, count)
    with np.errstate(all="ignore"):
        # Dividing by a power of two is exact, and keeps the square of a diverged error from overflowing.
        unit = np.ldexp(1.0, np.frexp(np.fmax(abs(low), abs(high)))[1] - 1)
        scaled = values / unit[..., None]
        mean = np.where(low == high, low / unit, np.nansum(scaled, axis=-1) / count)
        sd = np.sqrt(np.nansum((scaled - mean[..., None]) ** 2, axis=-1) / (count - 1)) * unit
        mean = mean * unit
        sd = np.where(count < 2, np.nan, np.where(np.isinf(mean), np.inf, sd))
        margin = np.where(np.isinf(sd), 0, stdtrit(count - 1, 1 - SIGNIFICANCE_LEVEL / 2) * sd / np.sqrt(count))
        logs = np.nansum(np.log(values), axis=-1) / count
        return {
            "trials": count,
            "mean": mean,
            "geometric_mean": np.where((values < 0).any(axis=-1), np.nan, np.exp(logs)),
            "sd": sd,
            "variance": sd**2,
            "median": quantile(values, 0.5),
            "min": low,
            "max": high,
            "ci_low": mean - margin,
            "ci_high": mean + margin,
            "median_low": median_low,
            "median_high": median_high,
        }


def _median_interval(values: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The k-th smallest and k-th largest of n, for the largest k with P(Binomial(n, 1/2) < k) <= 2.5%."""
    counts, places = np.unique(count, return_inverse=True)
    depths = np.array([np.sum(bdtr(np.arange(n), n, 0.5) <= SIGNIFICANCE_LEVEL / 2) for n in counts], int)
    depth, ordered = depths[places].reshape(count.shape), np.sort(values, axis=-1)

    def pick(place: np.ndarray) -> np.ndarray:
        picked = np.take_along_axis(ordered, np.where(depth > 0, place, 0)[..., None], -1)[..., 0]
        return np.where(depth > 0, picked, np.nan)

    return pick(depth - 1), pick(count - depth)


def split_by_search(values: np.ndarray, trials: np.ndarray, repeats: int) -> np.ndarray:
    """Split the last axis, whose trials have these numbers, into searches × their trials, padded with NaN."""
    _, rounds = np.unique(trials // repeats, return_inverse=True)
    grouped = np.full((*values.shape[:-1], repeats, rounds.max() + 1), np.nan)
    grouped[..., trials % repeats, rounds] = values
    return grouped


def clopper_pearson_interval(hits: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's exact 95% interval of the share hits / count."""
    low = np.where(hits == 0, 0, betaincinv(hits, count - hits + 1, SIGNIFICANCE_LEVEL / 2))
    high = np.where(hits == count, 1, betaincinv(hits + 1, count - hits, 1 - SIGNIFICANCE_LEVEL / 2))
    return low, high


def bootstrap_interval(
    statistic: Callable[[np.ndarray], np.ndarray], units: int, width: int = 1
) -> tuple[float, float]:
    """The 95% percentile interval of a statistic, which gets resamples × units of indices. The seed is fixed.

    A unit is a trial, or a search with `width` trials.
    """
    rng = np.random.default_rng(0)
    size = max(1, _BATCH // (units * width))
    sizes = (min(size, RESAMPLES - done) for done in range(0, RESAMPLES, size))
    values = np.concatenate([statistic(rng.integers(units, size=(rows, units))) for rows in sizes])
    return float(quantile(values, SIGNIFICANCE_LEVEL / 2)), float(quantile(values, 1 - SIGNIFICANCE_LEVEL / 2))


def nearly_equal(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Where two scores differ by no more than rounding can. Infinity is like infinity."""
    return np.isclose(ours, theirs, rtol=1e-9, atol=0)


def signed_rank_test(differences: np.ndarray) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and the rank-biserial correlation, from -1 (all negative) to 1 (all positive).

    Zeros are dropped and equal sizes share their rank, so infinite differences share the highest.
    """
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0, 0.0
    ranks = _doubled_ranks(abs(differences))
    total, positive = int(ranks.sum()), int(ranks[differences > 0].sum())
    if len(ranks) <= EXACT_PAIRS:
        tail = _rank_sum_cdf(tuple(sorted(ranks.tolist())))[min(positive, total - positive)]
    else:
        tail = ndtr(-abs(2 * positive - total) / np.linalg.norm(ranks))
    return min(1.0, 2 * float(tail)), (2 * positive - total) / total


def _doubled_ranks(values: np.ndarray) -> np.ndarray:
    """Twice each value's rank, which is whole even where equal values share one."""
    ordered = np.sort(values)
    return ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1


@lru_cache(maxsize=256)
def _rank_sum_cdf(ranks: tuple[int, ...]) -> np.ndarray:
    """The distribution of the sum of the positive ranks, when each sign is the toss of a coin."""
    ways = np.zeros(sum(ranks) + 1)
    ways[0] = 1
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return np.cumsum(ways) / 2.0 ** len(ranks)


def min_significant_pairs(tests: int) -> int:
    """Return the fewest pairs with which a signed-rank test can be significant after correction for `tests` tests.

    The least two-sided p of n pairs is 2^(1 - n).
    """
    return math.floor(math.log2(max(tests, 1) / SIGNIFICANCE_LEVEL)) + 2


def holm_correction(p: np.ndarray, untested: int = 0) -> np.ndarray:
    """Holm's step-down correction. NaN is no test; `untested` members of the family count as p = 1."""
    order = np.argsort(p)[: np.sum(~np.isnan(p))]
    corrected = np.full(len(p), np.nan)
    corrected[order] = np.maximum.accumulate(p[order] * (len(order) + untested - np.arange(len(order))))
    return np.minimum(corrected, 1)


def max_t_correction(differences: np.ndarray) -> np.ndarray:
    """The signed-rank p of each row, corrected for having looked at every row (Westfall and Young 1993).

    p = P(the largest |T| of any row >= this row's |T|), when each trial's signs flip together in all rows.
    Rows that tell the same story therefore cost no more than one.
    """
    scores = np.zeros(differences.shape)
    for score, row in zip(scores, differences, strict=True):
        if (differ := abs(row) > 0).any():
            ranks = _doubled_ranks(abs(row[differ]))
            score[differ] = np.sign(row[differ]) * ranks / np.linalg.norm(ranks)
    batches = _flips(len(scores.T), max(1, _BATCH // max(scores.shape)))
    largest = np.sort(np.concatenate([abs(scores @ signs.T).max(axis=0) for signs in batches]))
    return 1 - largest.searchsorted(abs(scores.sum(axis=1)) - 1e-9) / len(largest)


def _flips(trials: int, size: int) -> Iterator[np.ndarray]:
    """Batches of patterns × trials of ±1. The first pattern flips nothing."""
    rng, patterns = np.random.default_rng(0), 2 ** (trials - 1)  # a pattern and its opposite give one |T|
    for start in range(0, min(patterns, FLIPS), size):
        numbers = np.arange(start, min(start + size, patterns, FLIPS))[:, None]
        if patterns <= FLIPS:
            flipped = numbers >> np.arange(trials) & 1
        else:
            flipped = np.where(numbers > 0, rng.integers(2, size=(len(numbers), trials)), 0)
        yield 1.0 - 2 * flipped


def friedman_test(values: np.ndarray) -> float:
    """Friedman's p that the rows differ, from the trials that every row has: chi-squared, allowing for ties."""
    trials = values.T[~np.isnan(values).any(axis=0)]
    ranks = np.array([_doubled_ranks(trial) for trial in trials]) - (len(values) + 1.0)
    if not ranks.any():
        return 1.0
    return float(chdtrc(len(values) - 1, (len(values) - 1) * np.sum(ranks.sum(axis=0) ** 2) / np.sum(ranks**2)))
