"""The base class of every topology: a way to connect the units of an echo state network."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from esnrun.errors import SettingError
from esnrun.network.compiled import CompiledReservoir
from esnrun.network.draw import draw_reservoir
from esnrun.network.esn_settings import EsnSettings
from esnrun.network.reservoir import Reservoir
from esnrun.network.signals import Signal
from esnrun.network.variants.plasticity import apply_plasticity
from esnrun.settings import UsageContext
from esnrun.streams import RandomStreams


class Topology(EsnSettings):
    """An echo state network's reservoir. A subclass names itself in `topology` and implements `connect`."""

    has_weight_matrix: ClassVar[bool] = True
    radius_needs_eigenvalues: ClassVar[bool] = False
    """Whether `radius_of` may compute all eigenvalues of a dense copy of W."""

    @property
    def layered(self) -> bool:
        return self.layers > 1 or self.leak_matrix != "identity"

    @property
    def slope_follows_from_output(self) -> bool:
        return self.activation != "sin"

    @property
    def receives_feedback(self) -> bool:
        return self.feedback_scaling > 0

    @property
    def training_noise(self) -> float:
        return self.noise

    @property
    def pretraining_steps(self) -> int:
        return self.plasticity.steps if self.plasticity else 0

    @property
    def needs_dense_w(self) -> bool:
        return bool(self.leaky_radius or (self.spectral_radius and self.radius_needs_eigenvalues))

    @property
    def input_signature(self) -> tuple[object, ...]:
        w_in_file = (self.input_path, self.units) if self.input_path else None
        return len(self.input_scaling), self.bias_scaling is None, self.layers == 1, w_in_file

    def total_link_count(self) -> int:
        leak_matrices = 0 if self.leak_matrix == "identity" else self.layers
        dense_matrices = self.layers - 1 + leak_matrices
        return self.layers * self.link_count() + dense_matrices * self.units**2

    def check_inputs(self, inputs: int) -> None:
        """Raise a `SettingError` if `input_scaling` or a W_in from a file does not fit this number of inputs."""
        scalings = len(self.input_scaling)
        if scalings not in (1, inputs):
            cause = f"has {scalings} values for {inputs} inputs, counting lags and a constant input"
            raise SettingError("reservoir.input_scaling", f"{cause}. Give one, or one for each.")
        w_in = self.loaded_w_in
        if w_in is not None and w_in.shape != (self.units, inputs):
            cause = f"holds {len(w_in)} × {w_in.shape[1]} weights"
            shape = f"{self.units} × {inputs}: a row for each unit, and a column for each input and lag"
            raise SettingError("reservoir.input_path", f"{cause}. W_in must be {shape}.")

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        reasons = {}
        if self.layers == 1:
            reasons["reservoir.inter_scaling"] = "there is only one layer"
        if not context.input_width and self.bias_scaling is not None:
            reasons["reservoir.input_scaling"] = "this generator has no inputs, and its bias has a scaling of its own"
        return reasons

    def saturation_remedies(self, closed_loop: bool) -> dict[str, tuple[float, float]]:
        if self.activation != "tanh":
            return {}
        return {
            "spectral_radius": (self.spectral_radius or 0, 0.9),
            "input_scaling": (max(self.input_scaling), 0.5),
            "bias_scaling": (self.bias_scaling or 0, 0.5),
            "feedback_scaling": (self.feedback_scaling if closed_loop else 0, 0.2),
        }

    def build(
        self, inputs: int, feedback: int, streams: RandomStreams, taps: Sequence[int] | None = None
    ) -> tuple[Reservoir, list[str]]:
        return draw_reservoir(self, inputs, feedback, streams, taps)

    def pretrain(self, reservoir: Reservoir, signal: Signal, fitted_steps: np.ndarray) -> Reservoir:
        """Return the reservoir after any intrinsic plasticity on the signal's steps in the mask `fitted_steps`."""
        if not self.plasticity:
            return reservoir
        assert isinstance(reservoir, CompiledReservoir)
        return apply_plasticity(reservoir, self.plasticity, signal, fitted_steps)
