"""The part of a series that repeats, estimated so that noise and outliers stay out of it."""

import numpy as np
from scipy.special import fdtrc

from esnrun.forecasting.seasons import YEAR

_HALF_LIFE = 5  # in cycles: shapes drift, so recent ones count more
_YEARLY_HARMONICS = 4
_BY_CHANCE = 0.003  # a cycle is used if noise would show it so clearly less often than this


def repeating_part(
    values: np.ndarray, real: np.ndarray, cycles: tuple[float, ...], length: int
) -> tuple[np.ndarray, tuple[float, ...]]:
    """The sum of the cycles' profiles over `length` steps, and those of the cycles that the values show."""
    count, total, shown = len(values), np.zeros(length), []
    for cycle in cycles:
        if count < 2 * cycle:
            continue
        period, phases = round(cycle), phases_of(cycle, length)
        rest = detrended(values - total[:count], period)
        if _chance(rest, real, phases[:count], period) < _BY_CHANCE:
            harmonics = _YEARLY_HARMONICS if cycle == YEAR else period
            total += _profile(rest, real, phases[:count], period, harmonics)[phases]
            shown.append(cycle)
    return total, tuple(shown)


def phases_of(cycle: float, length: int) -> np.ndarray:
    """Each step's place in a cycle, whose length need not be whole."""
    period = round(cycle)
    return (np.arange(length) * period / cycle + 0.5).astype(int) % period


def detrended(values: np.ndarray, period: int) -> np.ndarray:
    """Less a centred mean over one period, which is level at the ends."""
    sums = np.append(0, values.cumsum())
    means = (sums[period:] - sums[:-period]) / period
    centred = means if period % 2 else (means[1:] + means[:-1]) / 2
    return values - centred.take(np.arange(len(values)) - period // 2, mode="clip")


def _chance(values: np.ndarray, real: np.ndarray, phases: np.ndarray, period: int) -> float:
    """That noise would set the phases so far apart: by an F test of all harmonics, or of the strongest."""
    counts = np.maximum(np.bincount(phases, real, period), 1)
    # The test takes the noise to be white. That of a wandering series is not, until it is made so.
    left = real * (values - (np.bincount(phases, real * values, period) / counts)[phases])
    values = values - left[1:] @ left[:-1] / (left @ left + 1e-300) * np.append(0, values[:-1])
    means, freedom = np.bincount(phases, real * values, period) / counts, max(real.sum() - period, 1)
    noise = real @ np.square(values - means[phases]) / freedom * period / max(real.sum(), 1) + 1e-28
    strongest = np.square(abs(np.fft.rfft(means)[1:])).max() / period
    return min(fdtrc(period - 1, freedom, means.var(ddof=1) / noise), period * fdtrc(2, freedom, strongest / noise))


def _profile(values: np.ndarray, real: np.ndarray, phases: np.ndarray, period: int, harmonics: int) -> np.ndarray:
    recency = real * 0.5 ** (np.arange(len(values))[::-1] / period / _HALF_LIFE)
    trust = np.ones(len(values))
    for last in (False, False, True):  # Huber's weights
        weights = recency * trust
        means = np.bincount(phases, weights * values, period) / (np.bincount(phases, weights, period) + 1e-300)
        residuals = values - means[phases]
        if not last:
            trust = 1 / np.maximum(1, abs(residuals) / (2 * np.median(abs(residuals)) + 1e-12))

    # Each harmonic keeps the share of its power that cycle-to-cycle noise cannot explain (a Wiener filter).
    repeats = recency.sum() ** 2 / (recency @ recency) / period  # what the cycles are worth, so weighted
    by_cycle = np.append(residuals * trust * real, np.zeros(-len(values) % period)).reshape(-1, period)
    noise = (abs(np.fft.rfft(by_cycle)) ** 2).sum(axis=0) / repeats / (len(values) / period - 1)
    if (width := period // 24 | 1) > 1:
        noise = np.convolve(np.pad(noise, width // 2, "symmetric"), np.ones(width) / width, "valid")
    waves = np.fft.rfft(means)
    kept = np.maximum(0, 1 - noise / (abs(waves) ** 2 + 1e-30))
    kept[0] = kept[harmonics + 1 :] = 0
    return np.fft.irfft(waves * kept, period)
