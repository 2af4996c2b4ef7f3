"""Operations on [u; y], the inputs and the fed-back outputs of a network."""

import numpy as np

from esnrun.kernels.jit import inline


@inline
def write_products(factors: np.ndarray, external: np.ndarray, products: np.ndarray) -> None:
    """Fill `products` with the readout's product features, from `external`: the inputs and fed-back outputs [u; y].

    Row j of `factors` lists the indices of the entries to multiply for product j, padded with -1.
    """
    for j in range(len(factors)):
        product = external[factors[j, 0]]
        for k in range(1, factors.shape[1]):
            if factors[j, k] < 0:
                break
            product *= external[factors[j, k]]
        products[j] = product


@inline
def push_feedback(outputs: np.ndarray, y: np.ndarray) -> None:
    """Put the newest outputs at the front of the feedback buffer `y`, shifting the older ones towards its end."""
    for i in range(len(y) - 1, -1, -1):
        y[i] = outputs[i] if i < len(outputs) else y[i - len(outputs)]
