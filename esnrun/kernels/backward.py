"""Backpropagation through time: the gradient of an error with respect to entries of W."""

import numpy as np

from esnrun.kernels.activation import derivative
from esnrun.kernels.jit import kernel
from esnrun.kernels.layout import SlicedMatrix, UnitParameters
from esnrun.kernels.update import multiply


@kernel
def backpropagate(
    units: UnitParameters,
    w_transposed: SlicedMatrix,
    table: np.ndarray,
    state_start: int,
    resets: np.ndarray,
    direct: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    by_state: np.ndarray,
    by_net_input: np.ndarray,
    scratch: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Add ∂C/∂W to `gradient`, for the entries of W at `rows` and `columns`, in one pass backwards over the steps.

        g(t) = direct(t) + keep g(t+1) + Wᵀ λ(t+1)
        λ(t) = gain f'(a(t)) ⊙ g(t)
        ∂C/∂W = Σ λ(t) x(t-1)ᵀ

    `table` holds x(t) from column `state_start`, and `direct` the derivative of C by x(t) through the readout alone.
    `by_state` and `by_net_input` are room for g and λ, and must start at zero.
    """
    for t in range(len(table) - 1, 0, -1):
        if resets[t]:  # x(t-1) counts as 0, so this step adds nothing and passes nothing back
            for i in range(units.size):
                by_state[i] = 0.0
                by_net_input[i] = 0.0
            continue
        x = table[t, state_start:]
        previous = table[t - 1, state_start:]
        multiply(w_transposed, by_net_input, scratch)
        for i in range(units.size):
            by_state[i] = direct[t, i] + units.keep[i] * by_state[i] + scratch[i]
            f = (x[i] - units.keep[i] * previous[i]) / units.gain[i]
            by_net_input[i] = units.gain[i] * derivative(units.activation, f) * by_state[i]
        for k in range(len(gradient)):
            gradient[k] += by_net_input[rows[k]] * previous[columns[k]]
