"""The `reservoir` block: the keys that every reservoir has, and what other code can ask of one."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from esnrun import limits
from esnrun.network.reservoir import Reservoir
from esnrun.network.signals import Signal
from esnrun.settings import PositiveInt, Settings
from esnrun.streams import RandomStreams


class ReservoirSettings(Settings):
    """The keys of any reservoir, including one that is not an echo state network."""

    topology: str
    """How the units are connected."""
    units: Annotated[PositiveInt, Field(le=limits.UNITS)] = 200
    """The number of units in the reservoir, or in each of its layers."""
    ensemble: Annotated[PositiveInt, Field(le=10_000)] = 1
    """Train this many reservoirs in each trial and average their outputs."""

    smoke_limits: ClassVar[dict[str, int]] = {"ensemble": 2}
    has_weight_matrix: ClassVar[bool] = False
    """Whether it is an echo state network, with a matrix W that trainers and metrics can inspect."""
    runs_user_code: ClassVar[bool] = False
    """Whether each step calls a user's function, which may be slow or keep a state of its own."""

    @property
    def size(self) -> int:
        """The number of units, over all layers."""
        return self.units

    @property
    def layered(self) -> bool:
        """Whether the reservoir has several layers or an orthogonal leak (ES2N), so that one W does not describe it."""
        return False

    @property
    def slope_follows_from_output(self) -> bool:
        """Whether the derivative of the units' activation function can be computed from its value."""
        return False

    @property
    def receives_feedback(self) -> bool:
        """Whether the fed-back output of a closed loop reaches the units."""
        return True

    @property
    def training_noise(self) -> float:
        """The amplitude of the noise that is added to the units during training."""
        return 0.0

    @property
    def pretraining_steps(self) -> int:
        """The number of steps of unsupervised training of the reservoir, such as intrinsic plasticity; 0 for none."""
        return 0

    @property
    def needs_dense_w(self) -> bool:
        """Whether drawing the reservoir takes all eigenvalues of W, and so memory for a dense matrix."""
        return False

    @property
    def input_signature(self) -> tuple[object, ...]:
        """The values on which `check_inputs` and `unused_keys_in` depend, so that their results can be reused."""
        return (self.topology,)

    def link_count(self) -> int:
        """Return the number of non-zero weights in one W, or an estimate of it."""
        return 3 * self.units

    def total_link_count(self) -> int:
        """Return the number of the reservoir's internal weights: in each W, between layers, and in ES2N's leaks."""
        return self.link_count()

    def check_inputs(self, inputs: int) -> None:
        """Raise a `SettingError` if these settings do not fit an input vector of this length."""

    def saturation_remedies(self, closed_loop: bool) -> dict[str, tuple[float, float]]:
        """Return the config keys to suggest lowering if the units saturate, each with its value and its default."""
        return {}

    def build(
        self, inputs: int, feedback: int, streams: RandomStreams, taps: Sequence[int] | None = None
    ) -> tuple[Reservoir, list[str]]:
        """Draw a reservoir with so many `inputs`, and return it with any warnings for the user.

        It keeps `feedback` past output values. Those at the indices `taps`, by default all, are connected to its units.
        """
        raise NotImplementedError

    def pretrain(self, reservoir: Reservoir, signal: Signal, fitted_steps: np.ndarray) -> Reservoir:
        """Return the reservoir after any unsupervised training, such as intrinsic plasticity, on the signal.

        It learns only at the steps that the mask `fitted_steps` selects.
        """
        return reservoir
