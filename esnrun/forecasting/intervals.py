"""The 80% interval: from the errors of earlier forecasts or, lacking those, from the size of the series' steps."""

import numpy as np
from scipy.special import stdtrit

_COVERAGE = 0.8
_POWER = 0.75


def tested(
    forecast: np.ndarray, tried: np.ndarray, actual: np.ndarray, distances: np.ndarray, rows: int, amounts: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Low and high, from values that were `tried` at these `distances` ahead, on so many different `rows`."""
    errors = _evened(tried, amounts) - _evened(actual, amounts)
    return _around(forecast, _half_widths(abs(errors), distances, rows, len(forecast)), amounts)


def untested(forecast: np.ndarray, values: np.ndarray, amounts: bool) -> tuple[np.ndarray, np.ndarray]:
    """Low and high, as for a random walk with the series' steps and a drift that may change."""
    steps, distances = np.diff(_evened(values, amounts)), np.arange(1, len(forecast) + 1)
    spread = np.hypot.reduce(steps) * np.sqrt(distances * (1 + 8 * distances / len(steps)) / len(steps))
    return _around(forecast, stdtrit(len(steps) - 1, (1 + _COVERAGE) / 2) * spread, amounts)


def _evened(values: np.ndarray, amounts: bool) -> np.ndarray:
    """`amounts` are never negative and vary more when large, so they are compared on a power below 1."""
    return values**_POWER if amounts else values


def _around(forecast: np.ndarray, half: np.ndarray, amounts: bool) -> tuple[np.ndarray, np.ndarray]:
    if not amounts:
        return forecast - half, forecast + half
    low, high = (np.maximum(forecast**_POWER + side, 0) ** (1 / _POWER) for side in (-half, half))
    return np.minimum(low, forecast), np.maximum(high, forecast)


def _half_widths(sizes: np.ndarray, distances: np.ndarray, rows: int, horizon: int) -> np.ndarray:
    """For each step of the horizon.

    One step has too few errors for a quantile. So their size is fitted as a power of the distance, and the
    quantile is taken over all steps.
    """
    separate = max(rows / horizon, 0.5)
    # By Laplace's likelihood, pulled to halfway between pure noise (0) and a random walk (0.5).
    powers = np.linspace(0, 2 if separate > 5 else 0.8, 41)
    losses = [np.log(np.mean(sizes / distances**p) + 1e-300) + p * np.log(distances).mean() for p in powers]
    power = (separate * powers[np.argmin(losses)] + 0.25) / (separate + 1)
    # Few rows understate the spread, as a small sample does that of a normal variable.
    return np.quantile(sizes / distances**power, _COVERAGE) * (1 + 3 / rows) * np.arange(1, horizon + 1) ** power
