"""Models without a reservoir, to show beside the networks."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from esnrun.trainers.base import Fit, Trainer
from esnrun.trainers.design import Design
from esnrun.trainers.ridge import solve_ridge


class Baseline(Trainer):
    baseline: ClassVar[bool] = True
    ignores: ClassVar[frozenset[str]] = frozenset({"reservoir", "readout"})


class LastValue(Baseline):
    """Baseline: repeat the last known value, y(t + horizon) = y(t)."""

    method: str = "last_value"

    kinds: ClassVar[tuple[str, ...]] = ("predict",)
    verbatim: ClassVar[bool] = True
    ignores: ClassVar[frozenset[str]] = Baseline.ignores | {"task.squash", "task.components", "task.difference"}

    def fit(self, design: Design) -> Fit:
        network = replace(design.network, features=("inputs",))
        return Fit(network.with_readout(np.eye(network.width)[list(design.echoes)]))


class Linear(Baseline):
    """Baseline: least squares on the inputs and their `task.lags`, y = W_out [1; u]."""

    method: str = "linear"

    kinds: ClassVar[tuple[str, ...]] = ("predict", "label")

    def fit(self, design: Design) -> Fit:
        network = replace(design.network, features=("constant", "inputs"))
        return Fit(network.with_readout(solve_ridge(design.of(network), 0.0)))
