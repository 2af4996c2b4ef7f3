"""Random weights and random orthogonal matrices."""

from typing import Literal

import numpy as np

Distribution = Literal["uniform", "normal", "two_valued", "constant"]


def sample_weights(distribution: Distribution, rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Weights of unit scale: within ±1, with standard deviation 1, exactly ±1, or all 1."""
    if distribution == "uniform":
        return rng.uniform(-1, 1, shape)
    if distribution == "normal":
        return rng.standard_normal(shape)
    return rng.choice([-1.0, 1.0], shape) if distribution == "two_valued" else np.ones(shape)


def random_orthogonal(size: int, rng: np.random.Generator) -> np.ndarray:
    q, r = np.linalg.qr(rng.standard_normal((size, size)))
    return q * np.sign(np.diag(r))  # the signs make the draw uniform
