"""What a saved network holds besides its weights, and the file that holds both."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from esnrun import limits
from esnrun.network import npz
from esnrun.network.model import Network
from esnrun.plugin.function import Plugin
from esnrun.settings import Count, Whole
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.experiment import Experiment, Outcome
from esnrun.tasks.problem import Member
from esnrun.tasks.rows import Rows
from esnrun.trainers.online import Online

_ROWS_RECOGNISED = 16


class Handover(BaseModel):
    """A state from which the run's test began, and which driving the network over the data would not give."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    row: Count  # of its sequence
    forced: Whole  # the test heard true values up to this row of the sequence
    before: tuple[float, ...]  # what the last rows before it heard, by which the run's data is known again
    state: tuple[float, ...]

    def fits(self, heard: np.ndarray) -> bool:
        before = heard[max(self.row - _ROWS_RECOGNISED, 0) : self.row].ravel()
        same_size = self.row < len(heard) and len(before) == len(self.before)
        return same_size and np.allclose(before, self.before, rtol=1e-9, atol=1e-9)


class Meta(BaseModel):
    model_config = ConfigDict(defer_build=True)

    kind: Literal["predict", "generate", "classify", "label", "regress"]
    encoding: Encoding
    horizon: Annotated[Whole, Field(le=limits.STEPS)] = 0
    washout: Whole = 0
    classes: tuple[str, ...] = ()
    intervals: Count = 1
    id_column: str | None = None  # it was trained on sequences that this column told apart
    handovers: tuple[Handover, ...] = ()
    caveat: str | None = None  # why it does not repeat its run

    @property
    def pooled(self) -> bool:
        return self.kind in ("classify", "regress")

    @property
    def columns(self) -> tuple[str, ...]:
        """The inputs, and then any target that the network hears in another way."""
        inputs, targets = self.encoding.inputs.names, self.encoding.targets.names
        heard = self.kind == "generate" or self.encoding.difference
        return inputs + tuple(name for name in targets if heard and name not in inputs)

    @property
    def own(self) -> tuple[str, ...]:
        """The columns in which the network's outputs can take the place of the data."""
        return tuple(name for name in self.encoding.targets.names if name in self.columns)

    @property
    def purpose(self) -> tuple[Any, ...]:
        return self.kind, self.horizon, self.columns, self.encoding.targets.names, self.classes


def caveat(experiment: Experiment) -> str | None:
    """Why a saved network of this experiment cannot repeat its run."""
    if not (isinstance(experiment.trainer, Online) and experiment.trainer.adapt):
        return None
    return (
        "With trainer.adapt the run went on learning during its test. The saved network has the weights from the "
        "end of training and learns no more, so it does not repeat the run."
    )


def unsaved(outcome: Outcome) -> str | None:
    """Why its networks cannot be written to a file."""
    if not any(member.network.estimator for member in outcome.members):
        return None
    method = outcome.experiment.trainer.method
    return f"The networks of {method} are not saved: its readout is not linear, and a saved network holds no code."


def described(outcome: Outcome) -> list[tuple[Network, Meta]]:
    """Each member, with all that it needs to run on new data."""
    problem, experiment = outcome.problem, outcome.experiment
    shared = {"kind": experiment.task.kind, "encoding": problem.encoding, "caveat": caveat(experiment)} | problem.meta()
    return [
        (member.network, Meta.model_validate(shared | {"handovers": _handovers(outcome, member)}))
        for member in outcome.members
    ]


def dumps(outcome: Outcome) -> list[bytes]:
    """The .npz file of each member."""
    members = [] if unsaved(outcome) else described(outcome)
    return [npz.dumps(network, meta.model_dump(mode="json")) for network, meta in members]


def _handovers(outcome: Outcome, member: Member) -> tuple[Handover, ...]:
    problem, experiment = outcome.problem, outcome.experiment
    if not isinstance(problem, Rows):
        return ()
    disturbed = experiment.reservoir.training_noise or getattr(experiment.task, "teacher_noise", 0)
    disturbed = disturbed or (problem.feedback and experiment.trainer.own_feedback)
    found = []
    for stretch in problem.split.stretches:
        if not stretch.offset or (stretch.handover and not disturbed):
            continue
        rows = slice(stretch.rows.start - min(stretch.offset, _ROWS_RECOGNISED), stretch.rows.start)
        before = np.hstack([problem.signal.inputs[rows], problem.signal.teacher[rows]]).ravel()
        state = member.network.reservoir.units_of(problem.state_at(member, stretch))
        if np.isfinite(state).all() and np.isfinite(before).all():
            forced = stretch.offset + stretch.forced
            found.append(Handover(row=stretch.offset, forced=forced, before=before.tolist(), state=state.tolist()))
    return tuple(found)


def opened(file: Path, plugins: Mapping[str, Plugin]) -> tuple[Network, Meta]:
    network, raw = npz.load(file, plugins)
    try:
        meta = Meta.model_validate(raw)
    except ValidationError as error:
        raise npz.refused(file, error) from None
    reservoir, encoding = network.reservoir, meta.encoding
    outputs = len(meta.classes or encoding.targets.names)
    if (
        network.w_out.shape != (outputs, network.width * (meta.intervals if meta.pooled else 1))
        or reservoir.inputs != encoding.width
        or reservoir.feedback != (encoding.depth * outputs if meta.kind == "generate" else 0)
        or bool(meta.classes) != (meta.kind in ("classify", "label"))
        or bool(meta.classes) == bool(encoding.targets.names)
        or not (encoding.inputs.names or meta.kind == "generate")
        or ((meta.own or encoding.known) and not meta.horizon)
        or any(lead != meta.horizon for lead in encoding.known.values())
        or any(len(handover.state) != reservoir.size for handover in meta.handovers)
        or (network.echoes and meta.pooled)
        or (encoding.difference and (meta.pooled or bool(meta.classes)))
    ):
        raise npz.damaged(file, "its arrays do not fit its meta")
    return network, meta
