"""The 80% prediction interval: from the errors of earlier forecasts or, without any, from the series' own steps."""

import numpy as np
from scipy.special import stdtrit

_COVERAGE = 0.8
_STABILISING_POWER = 0.75
_PRIOR_GROWTH = 0.25  # errors grow as this power of the horizon: halfway between noise (0) and a random walk (0.5)


def from_past_errors(
    forecast: np.ndarray,
    past_forecasts: np.ndarray,
    actual: np.ndarray,
    horizons: np.ndarray,
    distinct_rows: int,
    non_negative: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper bounds of a forecast's 80% interval, from the errors of earlier forecasts.

    `past_forecasts`, `actual` and `horizons` have an entry for each value that was forecast earlier. Together these
    cover `distinct_rows` rows of the series. If it is `non_negative`, so are the bounds.
    """
    errors = _stabilise_variance(past_forecasts, non_negative) - _stabilise_variance(actual, non_negative)
    half_widths = _half_widths(abs(errors), horizons, distinct_rows, len(forecast))
    return _bounds(forecast, half_widths, non_negative)


def from_random_walk(forecast: np.ndarray, values: np.ndarray, non_negative: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the bounds of a forecast's 80% interval, as for a random walk with the step sizes of the past `values`."""
    changes = np.diff(_stabilise_variance(values, non_negative))
    count = len(changes)
    horizons = np.arange(1, len(forecast) + 1)
    spread = np.hypot.reduce(changes) * np.sqrt(horizons * (1 + 8 * horizons / count) / count)
    t_quantile = stdtrit(count - 1, (1 + _COVERAGE) / 2)
    return _bounds(forecast, t_quantile * spread, non_negative)


def _stabilise_variance(values: np.ndarray, non_negative: bool) -> np.ndarray:
    """Raise the values of a non-negative series, which vary more when large, to a power below 1. Leave others alone."""
    return values**_STABILISING_POWER if non_negative else values


def _bounds(forecast: np.ndarray, half_widths: np.ndarray, non_negative: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return forecast ± half-widths in the data's units.

    For a `non_negative` series the half-widths apply to the forecast raised to the power that stabilises its variance.
    """
    if not non_negative:
        return forecast - half_widths, forecast + half_widths
    stabilised = forecast**_STABILISING_POWER
    low = np.maximum(stabilised - half_widths, 0) ** (1 / _STABILISING_POWER)
    high = np.maximum(stabilised + half_widths, 0) ** (1 / _STABILISING_POWER)
    return np.minimum(low, forecast), np.maximum(high, forecast)


def _half_widths(errors: np.ndarray, horizons: np.ndarray, distinct_rows: int, horizon: int) -> np.ndarray:
    """Return the 80% interval's half-width for 1 to `horizon` steps ahead, from the absolute errors of past forecasts.

    `horizons` says how many steps ahead each error was made, and `distinct_rows` how many rows they cover. One horizon
    has too few errors for a quantile. So their size is fitted as a power of the horizon, and the quantile is taken over
    all horizons.
    """
    independent_windows = max(distinct_rows / horizon, 0.5)
    powers = np.linspace(0, 2 if independent_windows > 5 else 0.8, 41)
    mean_log_horizon = np.log(horizons).mean()
    # These are negative log-likelihoods under a Laplace distribution.
    losses = [np.log(np.mean(errors / horizons**power) + 1e-300) + power * mean_log_horizon for power in powers]
    growth = (independent_windows * powers[np.argmin(losses)] + _PRIOR_GROWTH) / (independent_windows + 1)

    one_step_width = np.quantile(errors / horizons**growth, _COVERAGE)
    small_sample_factor = 1 + 3 / distinct_rows  # few rows understate the spread
    return one_step_width * small_sample_factor * np.arange(1, horizon + 1) ** growth
