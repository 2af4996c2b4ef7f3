"""Descriptive statistics and confidence intervals.

Trials lie along the last axis. NaN marks a missing trial, whereas infinity is a valid result.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import bdtr, betaincinv, stdtrit

from esnrun.report.statistics.significance import BATCH_VALUES, SIGNIFICANCE_LEVEL

RESAMPLES = 2000  # of the bootstrap
_TAIL = SIGNIFICANCE_LEVEL / 2  # the probability beyond each end of a confidence interval


def quantile(values: np.ndarray, probability: float) -> np.ndarray:
    """Return the sample quantile along the last axis, ignoring NaN (type 7 of Hyndman and Fan 1996).

    This equals `numpy.nanquantile`, except that an infinite neighbour does not turn the result into NaN.
    """
    ordered = np.sort(values, axis=-1)
    count = np.sum(~np.isnan(values), axis=-1, keepdims=True)
    position = probability * np.maximum(count - 1, 0)
    low = np.take_along_axis(ordered, np.floor(position).astype(int), -1)
    high = np.take_along_axis(ordered, np.ceil(position).astype(int), -1)
    weight = position % 1
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, (1 - weight) * low + weight * high)[..., 0]


def describe(values: np.ndarray) -> dict[str, np.ndarray]:
    """Return the descriptive statistics of the trials along the last axis, by name.

    `sd` and `variance` are the sample estimates, with n - 1. `ci_low` and `ci_high` are the 95% t interval of the mean
    (Student 1908). `median_low` and `median_high` are the distribution-free 95% interval of the median.
    """
    count = np.sum(~np.isnan(values), axis=-1)
    minimum = np.fmin.reduce(values, axis=-1)
    maximum = np.fmax.reduce(values, axis=-1)
    median_low, median_high = _median_interval(values, count)
    with np.errstate(all="ignore"):
        # Dividing by a power of two is exact, and keeps the square of a diverged error from overflowing.
        scale = np.ldexp(1.0, np.frexp(np.fmax(abs(minimum), abs(maximum)))[1] - 1)
        scaled = values / scale[..., None]
        scaled_mean = np.where(minimum == maximum, minimum / scale, np.nansum(scaled, axis=-1) / count)
        mean = scaled_mean * scale
        sd = np.sqrt(np.nansum((scaled - scaled_mean[..., None]) ** 2, axis=-1) / (count - 1)) * scale
        sd = np.where(np.isinf(mean), np.inf, sd)
        sd = np.where(count < 2, np.nan, sd)
        margin = np.where(np.isinf(sd), 0, stdtrit(count - 1, 1 - _TAIL) * sd / np.sqrt(count))
        mean_log = np.nansum(np.log(values), axis=-1) / count
        return {
            "trials": count,
            "mean": mean,
            "geometric_mean": np.where((values < 0).any(axis=-1), np.nan, np.exp(mean_log)),
            "sd": sd,
            "variance": sd**2,
            "median": quantile(values, 0.5),
            "min": minimum,
            "max": maximum,
            "ci_low": mean - margin,
            "ci_high": mean + margin,
            "median_low": median_low,
            "median_high": median_high,
        }


def _median_interval(values: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distribution-free 95% confidence interval of the median, from order statistics (Thompson 1936).

    Its ends are the k-th smallest and k-th largest of the n = `count` values, for the largest k with
    P(Binomial(n, 1/2) < k) <= 2.5%. They are NaN if n is too small for any k.
    """
    distinct_counts, inverse = np.unique(count, return_inverse=True)
    distinct_k = np.array([np.sum(bdtr(np.arange(n), n, 0.5) <= _TAIL) for n in distinct_counts], int)
    k = distinct_k[inverse].reshape(count.shape)
    ordered = np.sort(values, axis=-1)

    def order_statistic(position: np.ndarray) -> np.ndarray:
        picked = np.take_along_axis(ordered, np.where(k > 0, position, 0)[..., None], -1)[..., 0]
        return np.where(k > 0, picked, np.nan)

    return order_statistic(k - 1), order_statistic(count - k)


def clopper_pearson_interval(successes: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact 95% confidence interval of the proportion successes / count (Clopper and Pearson 1934)."""
    low = np.where(successes == 0, 0, betaincinv(successes, count - successes + 1, _TAIL))
    high = np.where(successes == count, 1, betaincinv(successes + 1, count - successes, 1 - _TAIL))
    return low, high


def bootstrap_interval(
    statistic: Callable[[np.ndarray], np.ndarray], units: int, trials_per_unit: int = 1
) -> tuple[float, float]:
    """Return the 95% percentile bootstrap interval of a statistic (Efron 1979), with a fixed seed.

    `units` is the number of independent units to resample: trials, or searches of `trials_per_unit` trials each.
    `statistic` takes resamples × units of indices, and returns one value for each resample.
    """
    rng = np.random.default_rng(0)
    batch_size = max(1, BATCH_VALUES // (units * trials_per_unit))
    batches = []
    for start in range(0, RESAMPLES, batch_size):
        resamples = min(batch_size, RESAMPLES - start)
        batches.append(statistic(rng.integers(units, size=(resamples, units))))
    values = np.concatenate(batches)
    return float(quantile(values, _TAIL)), float(quantile(values, 1 - _TAIL))
