"""What a network hears, [u; y]: products of its entries, and feeding an output back into it."""

import numpy as np

from esnrun.kernels.jit import inline


@inline
def multiply_out(terms: np.ndarray, heard: np.ndarray, products: np.ndarray) -> None:
    for j in range(len(terms)):
        product = heard[terms[j, 0]]
        for k in range(1, terms.shape[1]):
            if terms[j, k] < 0:
                break
            product *= heard[terms[j, k]]
        products[j] = product


@inline
def feed(outputs: np.ndarray, y: np.ndarray) -> None:
    """The newest output goes first, and the others move on."""
    for i in range(len(y) - 1, -1, -1):
        y[i] = outputs[i] if i < len(outputs) else y[i - len(outputs)]
