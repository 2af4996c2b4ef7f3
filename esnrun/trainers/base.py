"""The `trainer` block: what all methods share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal
from esnrun.settings import Settings
from esnrun.trainers.training_set import TrainingSet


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


class Trainer(Settings):
    method: str
    """How the network is trained."""

    kinds: ClassVar[tuple[str, ...]] = ("predict", "generate", "label")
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

    @property
    def needs_weights(self) -> str | None:
        """The key that makes it work on W itself or on our kernels, so that no other reservoir will do."""
        return None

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

    def fit(self, design: TrainingSet) -> Fit:
        raise NotImplementedError
