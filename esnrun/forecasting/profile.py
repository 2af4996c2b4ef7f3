"""The seasonal component of a series, estimated so that noise and outliers stay out of it."""

import numpy as np
from scipy.special import fdtrc

from esnrun.forecasting.seasons import YEAR

_HALF_LIFE = 5  # in cycles; profiles drift, so recent cycles count more
_YEARLY_HARMONICS = 4
_SIGNIFICANCE = 0.003
_HUBER_ITERATIONS = 2


def seasonal_component(
    values: np.ndarray, measured: np.ndarray, cycles: tuple[float, ...], length: int
) -> tuple[np.ndarray, tuple[float, ...]]:
    """Return the sum of a series' significant seasonal patterns, continued to `length` steps, and their cycles.

    `cycles` are lengths in steps. `measured` is 1 for the values to use, and 0 for the others.
    """
    count = len(values)
    component = np.zeros(length)
    significant = []
    for cycle in cycles:
        if count < 2 * cycle:
            continue
        period = round(cycle)
        phases = cycle_phases(cycle, length)
        remainder = detrend(values - component[:count], period)
        if _cycle_p_value(remainder, measured, phases[:count], period) < _SIGNIFICANCE:
            harmonics = _YEARLY_HARMONICS if cycle == YEAR else period
            component += _fit_profile(remainder, measured, phases[:count], period, harmonics)[phases]
            significant.append(cycle)
    return component, tuple(significant)


def cycle_phases(cycle: float, length: int) -> np.ndarray:
    """Return the integer position of each of `length` steps within a cycle, whose own length may be fractional."""
    period = round(cycle)
    return (np.arange(length) * period / cycle + 0.5).astype(int) % period


def detrend(values: np.ndarray, period: int) -> np.ndarray:
    """Subtract a centred moving average over one period, which is held constant at both ends."""
    sums = np.append(0, values.cumsum())
    means = (sums[period:] - sums[:-period]) / period
    if period % 2 == 0:  # an even window has no middle step
        means = (means[1:] + means[:-1]) / 2
    return values - means.take(np.arange(len(values)) - period // 2, mode="clip")


def _cycle_p_value(values: np.ndarray, measured: np.ndarray, phases: np.ndarray, period: int) -> float:
    """Return the probability that noise alone would make the means of the phases differ so much.

    This is the smaller of two F tests: of all harmonics together, and of the strongest one. `phases` gives each value's
    position in a cycle of `period` steps. Only the values where `measured` is 1 count.
    """
    counts = np.maximum(np.bincount(phases, measured, period), 1)

    def phase_means(column: np.ndarray) -> np.ndarray:
        return np.bincount(phases, measured * column, period) / counts

    # The tests assume white noise, so the autocorrelation of a wandering series is removed first.
    residuals = measured * (values - phase_means(values)[phases])
    autocorrelation = residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)
    whitened = values - autocorrelation * np.append(0, values[:-1])

    means = phase_means(whitened)
    degrees_of_freedom = max(measured.sum() - period, 1)
    noise_variance = measured @ np.square(whitened - means[phases]) / degrees_of_freedom
    variance_of_means = noise_variance * period / max(measured.sum(), 1) + 1e-28
    strongest_power = np.square(abs(np.fft.rfft(means)[1:])).max() / period
    p_all = fdtrc(period - 1, degrees_of_freedom, means.var(ddof=1) / variance_of_means)
    p_strongest = period * fdtrc(2, degrees_of_freedom, strongest_power / variance_of_means)
    return min(p_all, p_strongest)


def _fit_profile(
    values: np.ndarray, measured: np.ndarray, phases: np.ndarray, period: int, harmonics: int
) -> np.ndarray:
    """Return a cycle's value at each phase: a robust mean that favours recent cycles, with noise filtered out.

    `phases` gives each value's position in a cycle of `period` steps. Only the values where `measured` is 1 count, and
    only the first `harmonics` harmonics are kept.
    """
    ages = np.arange(len(values))[::-1]
    recency = measured * 0.5 ** (ages / period / _HALF_LIFE)

    def phase_means(weights: np.ndarray) -> np.ndarray:
        return np.bincount(phases, weights * values, period) / (np.bincount(phases, weights, period) + 1e-300)

    means = phase_means(recency)
    for _ in range(_HUBER_ITERATIONS):
        errors = abs(values - means[phases])
        huber_weights = 1 / np.maximum(1, errors / (2 * np.median(errors) + 1e-12))
        means = phase_means(recency * huber_weights)

    # Each harmonic keeps the fraction of its power that cycle-to-cycle noise cannot explain (a Wiener filter).
    residuals = (values - means[phases]) * huber_weights * measured
    effective_cycles = recency.sum() ** 2 / (recency @ recency) / period
    noise_power = _noise_power(residuals, period, effective_cycles)
    spectrum = np.fft.rfft(means)
    gains = np.maximum(0, 1 - noise_power / (abs(spectrum) ** 2 + 1e-30))
    gains[0] = 0
    gains[harmonics + 1 :] = 0
    return np.fft.irfft(spectrum * gains, period)


def _noise_power(residuals: np.ndarray, period: int, effective_cycles: float) -> np.ndarray:
    """Return the power that noise adds to each harmonic of a seasonal pattern averaged over `effective_cycles` cycles.

    `residuals` are the series minus that pattern, which is `period` steps long.
    """
    by_cycle = np.append(residuals, np.zeros(-len(residuals) % period)).reshape(-1, period)
    power = (abs(np.fft.rfft(by_cycle)) ** 2).sum(axis=0) / effective_cycles / (len(residuals) / period - 1)
    width = period // 24 | 1  # an odd number of neighbouring harmonics to average over
    if width > 1:
        power = np.convolve(np.pad(power, width // 2, "symmetric"), np.ones(width) / width, "valid")
    return power
