"""The interface that every trainer implements, and the result that it returns."""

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
    """The result of training: the trained network, and what was recorded on the way."""

    network: Network
    ridge: float = 0.0
    """The ridge that was used, whether given or chosen."""
    history: dict[str, np.ndarray] = field(default_factory=dict)
    """The learning curve of an iterative method, as columns such as `step` and `mse`."""
    snapshots: dict[int, Network] = field(default_factory=dict)
    """Intermediate networks, by the optimiser's step."""
    notes: tuple[str, ...] = ()
    """Remarks for the user."""
    states: dict[int, State] = field(default_factory=dict)
    """The reservoir's state after so many rows, where the trainer ran the network itself."""
    adapt: Callable[[Signal, np.ndarray, np.ndarray, State], np.ndarray] | None = None
    """A function of a signal, its targets, its row weights and a state, which predicts one sequence while learning
    from it. Every call starts from the readout with which training ended."""
    convergence: dict[str, np.ndarray] = field(default_factory=dict)
    """Where an optimiser ran: the `best` MSE so far against the number of `evaluations`."""


@dataclass(frozen=True)
class ModelSetup:
    """The settings outside the `trainer` block on which a trainer's requirements can depend."""

    reservoir: ReservoirSettings
    readout: ReadoutSettings
    traits: TaskTraits
    horizon: int
    direct_feedback: bool
    """Whether the readout reads the fed-back output directly, as well as through the reservoir."""
    blocked_folds: bool
    """Whether validation uses blocked folds, in which every training row is validated once."""

    def require_weight_matrix(self, key: str) -> None:
        """Raise a `SettingError` that blames the config key `key`, unless the reservoir has a weight matrix W."""
        reservoir = self.reservoir
        if reservoir.has_weight_matrix:
            return
        actual = f"{reservoir.topology} is a reservoir of another kind" if reservoir.size else "`none` has none"
        cause = f"needs the weights of an echo state network, and {actual}"
        raise SettingError(key, f"{cause}. Use plain ridge or pinv, or a trainer of your own.")

    def require_single_w(self, key: str) -> None:
        """Raise a `SettingError` that blames the config key `key`, unless the reservoir has one W and a plain leak."""
        self.require_weight_matrix(key)
        if self.reservoir.layered:
            raise SettingError(key, "changes one plain W, so it cannot go with `layers` or `leak_matrix`. Remove one.")


class Trainer(Settings):
    """A method of training a network, with its config keys. A subclass sets `method` and implements `fit`."""

    method: str
    """How the network is trained."""

    tasks: ClassVar[TaskFilter] = STEP_TASKS
    """The tasks that it can train a network for."""
    metrics: ClassVar[tuple[str, ...]] = ()
    """The metrics that are reported whenever this method is used."""
    baseline: ClassVar[bool] = False
    """Whether it is a reference model that uses no reservoir."""
    copies_input: ClassVar[bool] = False
    """Whether it outputs an input unchanged, and learns nothing."""
    feeds_back_own_output: ClassVar[bool] = False
    """Whether a closed loop is trained on its own fed-back output, instead of by teacher forcing."""
    supports_tanh_readout: ClassVar[bool] = True
    """Whether it can train a tanh readout."""
    can_share_states: ClassVar[bool] = False
    """Whether trials that differ only in this trainer's keys can use the same reservoir states."""

    @property
    def adapts(self) -> bool:
        """Whether the trainer keeps learning during the test."""
        return False

    @property
    def makes_w_dense(self) -> bool:
        """Whether the trainer replaces W by a dense matrix."""
        return False

    @property
    def supports_row_weights(self) -> bool:
        """Whether the trainer can weight some training rows more than others."""
        return True

    @property
    def uses_validation(self) -> bool:
        """Whether the trainer chooses something, such as the ridge, on validation rows."""
        return False

    @property
    def relative_cost(self) -> float:
        """The rough time that training takes, as a multiple of one ridge fit."""
        return 1.0

    @property
    def working_matrices(self) -> int:
        """The rough number of features × features arrays that training holds at once, for estimates of memory."""
        return 8

    @property
    def feature_tables(self) -> int:
        """The rough number of arrays as large as the features of all rows that training holds at once."""
        return 0

    def optimizer_values(self, links: int) -> int:
        """Return roughly how many numbers an optimiser holds, for a W with this many non-zero weights."""
        return 0

    def check(self, model: ModelSetup) -> None:
        """Raise a `SettingError` if this trainer cannot train the model."""
        if model.readout.activation == "tanh" and not self.supports_tanh_readout:
            raise SettingError("readout.activation", f"{self.method} trains a linear readout only. Remove it.")

    def fit(self, training_set: TrainingSet) -> Fit:
        """Train the training set's network on its rows, and return the result."""
        raise NotImplementedError
