"""Plug-ins of each kind for the drawn cases. The reference calls these functions itself."""

from types import SimpleNamespace

import numpy as np

from esnrun import plugin


@plugin.topology
def banded(units, rng, width: int = 2):
    return np.triu(np.tril(rng.uniform(-1, 1, (units, units)), width - 1), 1 - width)


@plugin.reservoir
def rotors(units, inputs, rng, damping: float = 0.3, plain: bool = False):
    w, w_in = rng.uniform(-0.4, 0.4, (units, units)), rng.uniform(-1, 1, (units, inputs))

    def step(x, u):
        return damping * x + 0.5 * np.sin(w @ x + w_in @ u + 0.2)

    return (lambda x, u: step(x, u).tolist()) if plain else step


@plugin.trainer
def shrunk(features, targets, weights, form: str = "matrix"):
    weighted = features.T * weights
    w_out = np.linalg.solve(weighted @ features + 0.1 * np.eye(len(weighted)), weighted @ targets).T
    if form == "matrix":
        return w_out
    return SimpleNamespace(predict=lambda z: z @ w_out.T if form == "linear" else np.arcsinh(z @ w_out.T))


@plugin.metric(better="lower")
def worst(targets, outputs, times: float = 1.0):
    return times * np.abs(outputs - targets).max()
