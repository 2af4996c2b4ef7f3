"""The `trainer` block: what all methods share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from esnrun.errors import SettingError
from esnrun.network.network import Network
from esnrun.network.readout import ReadoutSettings
from esnrun.network.reservoir import State
from esnrun.network.settings import ReservoirSettings
from esnrun.network.signals import Signal
from esnrun.settings import Settings
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import STEP_TASKS, TaskFilter, TaskTraits


@dataclass(frozen=True)
class Fit:
    network: Network
    ridge: float = 0.0
    history: dict[str, np.ndarray] = field(default_factory=dict)  # `step`, `mse`, ...
    snapshots: dict[int, Network] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    states: dict[int, State] = field(default_factory=dict)  # after so many rows, where the trainer drove them
    adapt: Callable[[Signal, np.ndarray, np.ndarray, State], np.ndarray] | None = None
    """Predict one sequence while learning from it. Every call starts from the readout with which training ended."""


@dataclass(frozen=True)
class ModelSetup:
    """The settings outside the `trainer` block on which a trainer's requirements can depend."""

    reservoir: ReservoirSettings
    readout: ReadoutSettings
    traits: TaskTraits
    horizon: int
    direct_feedback: bool
    """Whether the readout reads the fed-back output directly, as well as through the reservoir."""

    def require_weight_matrix(self, key: str) -> None:
        """Raise an error about `key` unless the reservoir is an echo state network."""
        reservoir = self.reservoir
        if reservoir.has_weight_matrix:
            return
        found = f"{reservoir.topology} is a reservoir of another kind" if reservoir.size else "`none` has none"
        cause = f"needs the weights of an echo state network, and {found}"
        raise SettingError(key, f"{cause}. Use plain ridge or pinv, or a trainer of your own.")

    def require_single_w(self, key: str) -> None:
        """Raise an error about `key` unless the reservoir is an echo state network with one layer and a plain leak."""
        self.require_weight_matrix(key)
        if self.reservoir.layered:
            raise SettingError(key, "changes one plain W, so it cannot go with `layers` or `leak_matrix`. Remove one.")


class Trainer(Settings):
    method: str
    """How the network is trained."""

    tasks: ClassVar[TaskFilter] = STEP_TASKS
    """The tasks that it can train a network for."""
    metrics: ClassVar[tuple[str, ...]] = ()
    """Reported whenever this method runs."""
    baseline: ClassVar[bool] = False
    copies_input: ClassVar[bool] = False
    """Passes an input on as it is, and learns nothing."""
    feeds_back_own_output: ClassVar[bool] = False
    """A generator hears its own output while it learns, not the teacher."""
    supports_tanh_readout: ClassVar[bool] = True
    """Can train a tanh readout."""
    holds_all_features: ClassVar[bool] = False
    """Holds the features of all rows at once."""
    can_share_states: ClassVar[bool] = False
    """Whether trials that differ only in this trainer's keys can use the same reservoir states."""

    @property
    def adapts(self) -> bool:
        """Whether it keeps learning during the test."""
        return False

    @property
    def makes_w_dense(self) -> bool:
        """Whether it replaces W by a dense matrix."""
        return False

    @property
    def supports_row_weights(self) -> bool:
        """Can let some rows count more than others."""
        return True

    @property
    def uses_validation(self) -> bool:
        """Chooses something on validation rows."""
        return False

    @property
    def relative_cost(self) -> float:
        """Roughly, in ridge fits."""
        return 1.0

    @property
    def working_matrices(self) -> int:
        """About how many arrays of features × features it holds at once."""
        return 8

    def check(self, model: ModelSetup) -> None:
        """Raise a `SettingError` if this trainer cannot train the model."""
        if model.readout.activation == "tanh" and not self.supports_tanh_readout:
            raise SettingError("readout.activation", f"{self.method} trains a linear readout only. Remove it.")

    def fit(self, design: TrainingSet) -> Fit:
        raise NotImplementedError
