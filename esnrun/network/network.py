"""A reservoir with a readout: y(t) = g(W_out z(t)), with z drawn from [1; u; x; x²; products]."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from esnrun.kernels.layout import FeatureLayout
from esnrun.network.reservoir import Reservoir, State
from esnrun.network.signals import EMPTY, Signal

Activation = Literal["tanh", "identity"]
UnitActivation = Literal["tanh", "identity", "sigmoid", "relu", "sin"]
Feature = Literal["constant", "inputs", "states", "squares"]


class Estimator(NamedTuple):
    """A readout that is no matrix, such as a forest that a plug-in trained."""

    predict: Callable[[np.ndarray], np.ndarray]  # from rows × features to rows × outputs
    outputs: int


@dataclass(frozen=True, eq=False)
class Network:
    reservoir: Reservoir
    features: tuple[Feature, ...] = ("constant", "inputs", "states")
    activation: Activation = "identity"
    w_out: np.ndarray = None  # type: ignore[assignment]  # outputs × features, once trained
    estimator: Estimator | None = None  # in its place
    terms: np.ndarray = field(default_factory=lambda: np.zeros((0, 1), np.int64))
    """For each product in z, the places of its factors in [u; y], and then -1."""
    echoes: tuple[int, ...] = ()
    """Where the readout gives an increment: for each output, the place in [u; y] of the value that it adds to."""

    def with_w_out(self, w_out: np.ndarray) -> "Network":
        return replace(self, w_out=w_out, estimator=None)

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each feature in use lies in z."""
        units = self.reservoir.size
        sizes = {"constant": 1, "inputs": self.reservoir.inputs, "states": units, "squares": units}
        found: dict[str, slice] = {}
        start = 0
        for name, size in sizes.items():
            if name in self.features:
                found[name] = slice(start, start := start + size)
        if len(self.terms):
            found["products"] = slice(start, start + len(self.terms))
        return found

    @property
    def width(self) -> int:
        return max(part.stop for part in self.columns.values())

    @property
    def outputs(self) -> int:
        return self.estimator.outputs if self.estimator else len(self.w_out)

    @cached_property
    def layout(self) -> FeatureLayout:
        starts = {name: self.columns[name].start if name in self.columns else -1 for name in FeatureLayout._fields[:-2]}
        return FeatureLayout(**starts, product_factors=self.terms, increment_bases=np.array(self.echoes, np.int64))

    @property
    def hears_output(self) -> bool:
        """Whether the fed-back output reaches the readout directly, and not only through the units."""
        return max(self.terms.max(initial=-1), *self.echoes, -1) >= self.reservoir.inputs

    def products(self, heard: np.ndarray) -> np.ndarray:
        """For each row of [u; y]."""
        return np.column_stack([heard, np.ones(len(heard))])[:, self.terms].prod(axis=2)

    def base(self, signal: Signal) -> np.ndarray:
        """What an increment adds to, at each step of a forced signal."""
        return np.hstack([signal.inputs, signal.teacher])[:, self.echoes]

    @cached_property
    def readout(self) -> Any:
        return self.reservoir.packed(self)

    def squash(self, sums: np.ndarray) -> np.ndarray:
        """g"""
        return np.tanh(sums) if self.activation == "tanh" else sums

    def unsquash(self, targets: np.ndarray) -> np.ndarray:
        """g⁻¹, kept finite where a target touches ±1."""
        return np.arctanh(np.clip(targets, -1 + 1e-15, 1 - 1e-15)) if self.activation == "tanh" else targets

    def answer(self, z: np.ndarray) -> np.ndarray:
        """y for each row of features, or its increment."""
        return self.squash(self.estimator.predict(z) if self.estimator else z @ self.w_out.T)

    def drive(self, signal: Signal, state: State, spare_columns: int = 0) -> np.ndarray:
        """z(t) for each step, with the teacher fed back, and room on the right for the caller."""
        table = np.empty((len(signal.inputs), self.width + spare_columns))
        self.reservoir.drive(self, signal, state, table)
        return table

    def run(
        self, signal: Signal, state: State, disturbance: np.ndarray | None = None, origins: np.ndarray = EMPTY
    ) -> np.ndarray:
        """y(t) for each step. A disturbance is added to y before it is fed back; resets go to `origins`."""
        outputs = np.zeros((len(signal.inputs), self.outputs)) if disturbance is None else disturbance.copy()
        self._runner.run(self.reservoir, self, signal, state, outputs, origins)
        return outputs

    def run_sequences(self, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray:
        return self._runner.run_sequences(self.reservoir, self, inputs, teacher)

    @property
    def _runner(self) -> type[Reservoir]:
        """A reservoir's own loops know only W_out."""
        return Reservoir if self.estimator else type(self.reservoir)
