"""Exponential smoothing with a damped trend and two seasons, the reference that a forecast corrects.

    e = y(t) - l - φ b - drift - s₁(t - m₁) - s₂(t - m₂)
    l ← l + φ b + drift + α e,   b ← φ b + α β ē,   sᵢ(t) = sᵢ(t - mᵢ) + γᵢ (1 - α) ē

ē is e held within ± a bound, so that a jump to a new level is not taken for a trend or a season. `rates` are
α, β, φ, γ₁, γ₂, the drift and that bound. The rows of `states` are l, b, s₁ and s₂: column t + `lead` holds
them after step t, and the `lead` columns before that, at least a season, hold their starting values.
"""

import numpy as np

from esnrun.kernels.jit import inline, kernel


@inline
def _follow(y: np.ndarray, seasons: np.ndarray, rates: np.ndarray, states: np.ndarray) -> None:
    alpha, beta, phi, drift, bound = rates[0], rates[1], rates[2], rates[5], rates[6]
    gain1, gain2 = rates[3] * (1 - alpha), rates[4] * (1 - alpha)
    m1, m2, lead = seasons[0], seasons[1], states.shape[1] - len(y)
    level, slope = states[0, lead - 1], states[1, lead - 1]
    for t in range(lead, lead + len(y)):
        expected = level + phi * slope + drift
        error = y[t - lead] - states[2, t - m1] - states[3, t - m2] - expected
        held = min(max(error, -bound), bound)
        level, slope = expected + alpha * error, phi * slope + alpha * beta * held
        states[0, t], states[1, t] = level, slope
        states[2, t], states[3, t] = states[2, t - m1] + gain1 * held, states[3, t - m2] + gain2 * held


@kernel
def smooth(y: np.ndarray, seasons: np.ndarray, rates: np.ndarray, states: np.ndarray) -> None:
    """Fill `states`."""
    _follow(y, seasons, rates, states)


@kernel
def try_rates(
    y: np.ndarray,
    real: np.ndarray,
    seasons: np.ndarray,
    grid: np.ndarray,
    reaches: np.ndarray,
    states: np.ndarray,
    losses: np.ndarray,
) -> None:
    """For each row of rates in `grid`: the mean, over `reaches`, of the log absolute error that far ahead."""
    lead = states.shape[1] - len(y)
    for row in range(len(grid)):
        _follow(y, seasons, grid[row], states)
        phi, drift, loss = grid[row, 2], grid[row, 5], 0.0
        for reach in reaches:
            damped, total = phi * (1 - phi**reach) / (1 - phi), 1e-300
            back1, back2 = -reach % seasons[0], -reach % seasons[1]
            for t in range(lead, lead + len(y) - reach):
                trend = states[0, t] + damped * states[1, t] + reach * drift
                ahead = trend + states[2, t - back1] + states[3, t - back2]
                total += real[t - lead + reach] * abs(y[t - lead + reach] - ahead)
            loss += np.log(total)
        losses[row] = loss / len(reaches)


@kernel
def fade(values: np.ndarray, rate: float, means: np.ndarray) -> None:
    """Fill each row of `means` with the mean of the rows up to it, under weights that fall by `rate` a row."""
    total = 0.0
    for t in range(len(values)):
        total = (1 - rate) * total + 1
        for k in range(values.shape[1]):
            before = means[t - 1, k] if t else 0.0
            means[t, k] = before + (values[t, k] - before) / total
