"""Exponential smoothing with a damped trend and two seasons: the baseline that a forecasting network corrects.

    e = y(t) - l - φ b - drift - s₁(t - m₁) - s₂(t - m₂)
    l ← l + φ b + drift + α e,   b ← φ b + α β ē,   sᵢ(t) = sᵢ(t - mᵢ) + γᵢ (1 - α) ē

ē is e clipped to ± a bound, so that a jump to a new level is not taken for a trend or a season.
"""

import numpy as np

from esnrun.kernels.jit import inline, kernel


@inline
def _fill_states(y: np.ndarray, seasons: np.ndarray, rates: np.ndarray, states: np.ndarray) -> None:
    """Run exponential smoothing over the series `y`, and write its level, trend and seasonal terms into `states`.

    `seasons` holds the two periods, and `rates` the smoothing parameters. See `smooth` for the layout of the arrays.
    """
    alpha = rates[0]
    beta = rates[1]
    phi = rates[2]
    gain1 = rates[3] * (1 - alpha)
    gain2 = rates[4] * (1 - alpha)
    drift = rates[5]
    bound = rates[6]
    m1, m2 = seasons[0], seasons[1]
    offset = states.shape[1] - len(y)
    level = states[0, offset - 1]
    slope = states[1, offset - 1]
    for t in range(offset, offset + len(y)):
        expected = level + phi * slope + drift
        error = y[t - offset] - states[2, t - m1] - states[3, t - m2] - expected
        clipped = min(max(error, -bound), bound)
        level = expected + alpha * error
        slope = phi * slope + alpha * beta * clipped
        states[0, t] = level
        states[1, t] = slope
        states[2, t] = states[2, t - m1] + gain1 * clipped
        states[3, t] = states[3, t - m2] + gain2 * clipped


@kernel
def smooth(y: np.ndarray, seasons: np.ndarray, rates: np.ndarray, states: np.ndarray) -> None:
    """Run exponential smoothing over the series `y`, and write the components after each step into `states`.

    `seasons` holds the two periods, and `rates` holds α, β, φ, γ₁, γ₂, the drift and the bound on the error.
    The rows of `states` are the level, the trend and the two seasonal terms. Its last len(y) columns are filled.
    The columns before those, at least a season of them, must hold the initial values.
    """
    _fill_states(y, seasons, rates, states)


@kernel
def score_smoothing_parameters(
    y: np.ndarray,
    observed: np.ndarray,
    seasons: np.ndarray,
    grid: np.ndarray,
    horizons: np.ndarray,
    states: np.ndarray,
    losses: np.ndarray,
) -> None:
    """Write into `losses` the error with which exponential smoothing forecasts `y`, for each row of `grid`.

    A row of `grid` is one candidate for the `rates` of `smooth`. Its loss is the mean, over `horizons`, of the log of
    the summed absolute error that many steps ahead. Steps at which `observed` is 0 do not count. `seasons` holds the
    two periods. `states` holds the initial components and room for the rest, as for `smooth`.
    """
    offset = states.shape[1] - len(y)
    for row in range(len(grid)):
        _fill_states(y, seasons, grid[row], states)
        phi = grid[row, 2]
        drift = grid[row, 5]
        loss = 0.0
        for horizon in horizons:
            damping = phi * (1 - phi**horizon) / (1 - phi)
            lag1 = -horizon % seasons[0]
            lag2 = -horizon % seasons[1]
            total_error = 1e-300  # keeps the logarithm finite
            for t in range(offset, offset + len(y) - horizon):
                trend = states[0, t] + damping * states[1, t] + horizon * drift
                forecast = trend + states[2, t - lag1] + states[3, t - lag2]
                target = t - offset + horizon
                total_error += observed[target] * abs(y[target] - forecast)
            loss += np.log(total_error)
        losses[row] = loss / len(horizons)


@kernel
def exponential_moving_average(values: np.ndarray, rate: float, means: np.ndarray) -> None:
    """Fill `means[t]` with the weighted mean of `values[: t + 1]`, where a row k steps back weighs (1 - rate)^k."""
    total = 0.0
    for t in range(len(values)):
        total = (1 - rate) * total + 1
        for k in range(values.shape[1]):
            before = means[t - 1, k] if t else 0.0
            means[t, k] = before + (values[t, k] - before) / total
