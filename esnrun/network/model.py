"""A reservoir with a readout: y(t) = g(W_out z(t)), with z drawn from [1; u; x; x²]."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from esnrun.kernels.layout import Features
from esnrun.network.reservoir import Reservoir, State
from esnrun.network.signals import NOTHING, Signal

Activation = Literal["tanh", "identity"]
Feature = Literal["constant", "inputs", "states", "squares"]


@dataclass(frozen=True, eq=False)
class Network:
    reservoir: Reservoir
    features: tuple[Feature, ...] = ("constant", "inputs", "states")
    activation: Activation = "identity"
    w_out: np.ndarray = None  # type: ignore[assignment]  # outputs × features, once trained

    def with_readout(self, w_out: np.ndarray) -> "Network":
        return replace(self, w_out=w_out)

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
        return found

    @property
    def width(self) -> int:
        return max(part.stop for part in self.columns.values())

    @cached_property
    def layout(self) -> Features:
        return Features(*(self.columns[name].start if name in self.columns else -1 for name in Features._fields))

    @cached_property
    def readout(self) -> Any:
        return self.reservoir.packed(self)

    def squash(self, sums: np.ndarray) -> np.ndarray:
        """g"""
        return np.tanh(sums) if self.activation == "tanh" else sums

    def unsquash(self, targets: np.ndarray) -> np.ndarray:
        """g⁻¹, kept finite where a target touches ±1."""
        return np.arctanh(np.clip(targets, -1 + 1e-15, 1 - 1e-15)) if self.activation == "tanh" else targets

    def drive(self, signal: Signal, state: State, spare_columns: int = 0) -> np.ndarray:
        """z(t) for each step, with the teacher fed back, and room on the right for the caller."""
        table = np.empty((len(signal.inputs), self.width + spare_columns))
        self.reservoir.drive(self, signal, state, table)
        return table

    def run(
        self, signal: Signal, state: State, disturbance: np.ndarray | None = None, origins: np.ndarray = NOTHING
    ) -> np.ndarray:
        """y(t) for each step. A disturbance is added to y before it is fed back; resets go to `origins`."""
        outputs = np.zeros((len(signal.inputs), len(self.w_out))) if disturbance is None else disturbance.copy()
        self.reservoir.run(self, signal, state, outputs, origins)
        return outputs

    def run_sequences(self, inputs: np.ndarray, teacher: np.ndarray) -> np.ndarray:
        return self.reservoir.run_sequences(self, inputs, teacher)
