"""Random weights and random orthogonal matrices."""

from typing import Literal

import numpy as np

Distribution = Literal["uniform", "normal", "two_valued", "constant"]


def sample_weights(distribution: Distribution, rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw unscaled weights: uniform within ±1, standard normal, exactly ±1 (`two_valued`), or all 1 (`constant`)."""
    if distribution == "uniform":
        return rng.uniform(-1, 1, shape)
    if distribution == "normal":
        return rng.standard_normal(shape)
    if distribution == "two_valued":
        return rng.choice([-1.0, 1.0], shape)
    return np.ones(shape)


def random_orthogonal(size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw an orthogonal matrix of this size from the uniform (Haar) distribution."""
    q, r = np.linalg.qr(rng.standard_normal((size, size)))
    return q * np.sign(np.diag(r))  # the signs make the draw uniform
