"""What a saved network holds besides its weights, and the file that holds both."""

from collections.abc import Mapping
from itertools import product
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
from esnrun.tasks.split.roles import Stretch
from esnrun.trainers.online import Online

_ROWS_RECOGNISED = 16
_LOOKALIKES = (
    "Training left each sequence in a state of its own, and some have the same inputs before their tests. "
    "The saved network cannot tell those apart, so it does not repeat the run exactly."
)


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
    why_not = caveat(experiment) or lookalikes(outcome)
    shared = {"kind": experiment.task.kind, "encoding": problem.encoding, "caveat": why_not} | problem.meta()
    return [
        (member.network, Meta.model_validate(shared | {"handovers": _handovers(outcome, member)}))
        for member in outcome.members
    ]


def dumps(outcome: Outcome) -> list[bytes]:
    """The .npz file of each member."""
    members = [] if unsaved(outcome) else described(outcome)
    return [npz.dumps(network, meta.model_dump(mode="json")) for network, meta in members]


def lookalikes(outcome: Outcome) -> str | None:
    """A handover is known by the rows before it, and another sequence may have the same."""
    problem = outcome.problem
    if not isinstance(problem, Rows) or not _disturbed(outcome):
        return None
    return _LOOKALIKES if outcome.once("lookalikes", lambda: _any_alike(problem)) else None


def _any_alike(problem: Rows) -> bool:
    stretches = [stretch for stretch in problem.split.stretches if stretch.offset]
    owners = {(own.offset, _before(problem, own, own.offset).tobytes()): own.sequence for own in stretches}
    # A sequence that is tested from rest has no handover, and can still be taken for one that has.
    for own, row in product(problem.split.stretches, {own.offset for own in stretches}):
        within = row < own.offset + own.rows.stop - own.rows.start
        if within and owners.get((row, _before(problem, own, row).tobytes()), own.sequence) != own.sequence:
            return True
    return False


def _disturbed(outcome: Outcome) -> bool:
    """Whether training left other states than the data alone would."""
    experiment = outcome.experiment
    noisy = experiment.reservoir.training_noise or getattr(experiment.task, "teacher_noise", 0)
    return bool(noisy or (outcome.problem.feedback and experiment.trainer.own_feedback))


def _before(problem: Rows, stretch: Stretch, row: int) -> np.ndarray:
    """What was heard just before this row of the stretch's sequence."""
    end = stretch.rows.start - stretch.offset + row
    rows = slice(end - min(row, _ROWS_RECOGNISED), end)
    return np.hstack([problem.signal.inputs[rows], problem.signal.teacher[rows]]).ravel()


def _handovers(outcome: Outcome, member: Member) -> tuple[Handover, ...]:
    problem = outcome.problem
    if not isinstance(problem, Rows):
        return ()
    found = []
    for stretch in problem.split.stretches:
        if not stretch.offset or (stretch.handover and not _disturbed(outcome)):
            continue
        before = _before(problem, stretch, stretch.offset)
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
