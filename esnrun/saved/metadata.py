"""What a saved network holds besides its weights, and which trials cannot be saved or repeated."""

from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from esnrun import limits
from esnrun.experiment import Experiment, TrialOutcome
from esnrun.network.network import Network
from esnrun.saved.kept_states import KeptState, KeptStateIndex
from esnrun.settings import NonNegativeInt, PositiveInt
from esnrun.tasks import TASKS
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.pooling import Pooling
from esnrun.traits import TaskTraits


def _validate_task_kind(kind: str) -> str:
    """Return `kind` if it names a task, and otherwise raise a ValueError for pydantic to report."""
    if kind not in TASKS:
        raise ValueError(f"should be one of {', '.join(TASKS)}")
    return kind


class Metadata(BaseModel):
    """The task that a saved network was trained for, and how data is encoded for it. Stored as JSON in its file."""

    model_config = ConfigDict(defer_build=True, populate_by_name=True)

    kind: Annotated[str, AfterValidator(_validate_task_kind)]
    encoding: Encoding
    horizon: Annotated[NonNegativeInt, Field(le=limits.STEPS)] = 0
    washout: NonNegativeInt = 0
    classes: tuple[str, ...] = ()
    intervals: PositiveInt = 1
    """The number of intervals over which a sequence's features are pooled."""
    id_column: str | None = None
    """The column that identified the sequences of the training data."""
    kept_states: Annotated[tuple[KeptState, ...], Field(alias="handovers")] = ()
    caveat: str | None = None
    """A warning that says why the network does not repeat its run."""

    @property
    def traits(self) -> TaskTraits:
        """The properties of the network's kind of task, such as whether it runs free or outputs classes."""
        return TASKS[self.kind].traits

    @property
    def pooling(self) -> Pooling:
        """How the features of a sequence's steps are pooled, where there is one output for each sequence."""
        return Pooling(self.intervals)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns that new data must have: the inputs, then any targets needed for feedback or differencing."""
        inputs = self.encoding.inputs.names
        if not (self.traits.closed_loop or self.encoding.difference):
            return inputs
        return inputs + tuple(name for name in self.encoding.targets.names if name not in inputs)

    @property
    def target_columns(self) -> tuple[str, ...]:
        """The targets that are also among `columns`, so that the network's predictions can replace missing data."""
        return tuple(name for name in self.encoding.targets.names if name in self.columns)

    @property
    def output_names(self) -> tuple[str, ...]:
        """The name of each output of the network: the classes of a classifier, and otherwise the targets."""
        return self.classes or self.encoding.targets.names

    @property
    def interface(self) -> tuple[Any, ...]:
        """The task, horizon, columns and outputs, which must be equal for networks to form an ensemble."""
        return self.kind, self.horizon, self.columns, self.encoding.targets.names, self.classes

    @property
    def history_length(self) -> int:
        """The number of earlier rows that are needed to compute the lags and differences of a row."""
        return self.encoding.longest_lag + self.encoding.difference

    def is_restart(self, kept: KeptState) -> bool:
        """Return whether a stored initial state of a test is just the zero state from which a warm-up began."""
        return self.traits.closed_loop and not any(kept.state)

    def kept_state_index(self, warmup: int | None = None) -> KeptStateIndex | None:
        """Return the stored initial states of the original run's tests, as an index, or None if there are none.

        A saved network switches to one of them where it recognises that run's data, in order to repeat its results.

        A restart from the zero state discards a good state, so it is included only if `warmup` equals the number of
        teacher-forced rows in the run's own test.
        """
        return self._indices_by_warmup.get(warmup) or self._indices_by_warmup.get(None)

    @cached_property
    def _indices_by_warmup(self) -> dict[int | None, KeptStateIndex]:
        """The stored initial states of the original run's tests, as an index for each length of warm-up.

        Only restarts from the zero state are filed under a length. All other states are under None.
        """
        groups: dict[int | None, list[KeptState]] = {}
        for kept in self.kept_states:
            warmup = kept.teacher_forced_until if self.is_restart(kept) else None
            groups.setdefault(warmup, []).append(kept)
        return {warmup: KeptStateIndex(group) for warmup, group in groups.items()}


class TrainingEnd(NamedTuple):
    """The state at the end of a training sequence: all that is needed to continue that sequence."""

    activations: np.ndarray  # of the reservoir's units
    feedback: np.ndarray  # the outputs that a generator feeds back next
    past_rows: np.ndarray  # the last `history_length` rows, for lags and differences
    next_predictions: np.ndarray  # for the next `horizon` steps; NaN if they were not stored
    pending_rows: np.ndarray  # the last steps of the training data, if they were only targets and never inputs
    next_time: str | None = None  # the time stamp with which continuing data begins, if it is known


class SavedMember(NamedTuple):
    """The content of one .npz file: a network, or one member of an ensemble."""

    network: Network
    meta: Metadata
    training_ends: dict[str | None, TrainingEnd]  # by sequence id, or under None where sequences have no ids


def adaptation_warning(experiment: Experiment) -> str | None:
    """Return a warning if the experiment keeps learning during its test, which a saved network cannot repeat."""
    if not experiment.trainer.adapts:
        return None
    return (
        "With trainer.adapt the run went on learning during its test. The saved network has the weights from the "
        "end of training and learns no more, so it does not repeat the run."
    )


def why_not_savable(outcome: TrialOutcome) -> str | None:
    """Return a message that says why a trial's networks cannot be written to files, or None if they can.

    They cannot if a user-defined trainer fitted a readout that is not linear.
    """
    if not any(member.network.readout.estimator for member in outcome.members):
        return None
    method = outcome.experiment.trainer.method
    return f"The networks of {method} are not saved: its readout is not linear, and a saved network holds no code."
