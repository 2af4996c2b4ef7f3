"""What a saved network holds besides its weights."""

from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from esnrun import limits
from esnrun.experiment import Experiment, TrialOutcome
from esnrun.network.network import Network
from esnrun.saved.kept_states import KeptState, KeptStates
from esnrun.settings import NonNegativeInt, PositiveInt
from esnrun.tasks import TASKS
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.pooling import Pooling
from esnrun.traits import TaskTraits


def _known_kind(kind: str) -> str:
    if kind not in TASKS:
        raise ValueError(f"should be one of {', '.join(TASKS)}")
    return kind


class Metadata(BaseModel):
    model_config = ConfigDict(defer_build=True)

    kind: Annotated[str, AfterValidator(_known_kind)]
    encoding: Encoding
    horizon: Annotated[NonNegativeInt, Field(le=limits.STEPS)] = 0
    washout: NonNegativeInt = 0
    classes: tuple[str, ...] = ()
    intervals: PositiveInt = 1
    id_column: str | None = None  # it was trained on sequences that this column told apart
    handovers: tuple[KeptState, ...] = ()
    caveat: str | None = None  # why it does not repeat its run

    @property
    def traits(self) -> TaskTraits:
        """The traits of the task that the network was trained for."""
        return TASKS[self.kind].traits

    @property
    def pooling(self) -> Pooling:
        """How the features of a sequence's steps are pooled, where there is one output for each sequence."""
        return Pooling(self.intervals)

    @property
    def columns(self) -> tuple[str, ...]:
        """The inputs, and then any other target that the network needs, for feedback or differences."""
        inputs, targets = self.encoding.inputs.names, self.encoding.targets.names
        needed = self.traits.closed_loop or self.encoding.difference
        return inputs + tuple(name for name in targets if needed and name not in inputs)

    @property
    def own(self) -> tuple[str, ...]:
        """The columns in which the network's outputs can take the place of the data."""
        return tuple(name for name in self.encoding.targets.names if name in self.columns)

    @property
    def purpose(self) -> tuple[Any, ...]:
        return self.kind, self.horizon, self.columns, self.encoding.targets.names, self.classes

    @property
    def memory(self) -> int:
        """How many earlier rows the lags and differences of a row need."""
        return self.encoding.longest_lag + self.encoding.difference

    def is_restart(self, handover: KeptState) -> bool:
        """Return whether this is the zero state from which a test with `task.warmup` began."""
        return self.traits.closed_loop and not any(handover.state)

    def kept_states(self, warmup: int | None = None) -> KeptStates | None:
        """Return the states to switch to on the run's own data.

        A restart discards a good state, so it applies only where `warmup` asks for the run's own test.
        """
        return self._kept_by_warmup.get(warmup) or self._kept_by_warmup.get(None)

    @cached_property
    def _kept_by_warmup(self) -> dict[int | None, KeptStates]:
        groups: dict[int | None, list[KeptState]] = {}
        for handover in self.handovers:
            warmup = handover.forced if self.is_restart(handover) else None
            groups.setdefault(warmup, []).append(handover)
        return {warmup: KeptStates(group) for warmup, group in groups.items()}


class TrainingEnd(NamedTuple):
    """All that is needed to continue a training sequence."""

    units: np.ndarray
    feedback: np.ndarray  # the outputs that a generator feeds back next
    past: np.ndarray  # the last `memory` rows
    due: np.ndarray  # the predictions for the next `horizon` steps; NaN if they were not stored
    pending: np.ndarray  # the last steps of the training data, if they were only targets and never inputs


class SavedMember(NamedTuple):
    """The content of one file: a network, or one member of an ensemble."""

    network: Network
    meta: Metadata
    ends: dict[str | None, TrainingEnd]  # by sequence id, or under None where sequences have no ids


def caveat(experiment: Experiment) -> str | None:
    """Why a saved network of this experiment cannot repeat its run."""
    if not experiment.trainer.adapts:
        return None
    return (
        "With trainer.adapt the run went on learning during its test. The saved network has the weights from the "
        "end of training and learns no more, so it does not repeat the run."
    )


def unsaved(outcome: TrialOutcome) -> str | None:
    """Why its networks cannot be written to a file."""
    if not any(member.network.readout.estimator for member in outcome.members):
        return None
    method = outcome.experiment.trainer.method
    return f"The networks of {method} are not saved: its readout is not linear, and a saved network holds no code."
