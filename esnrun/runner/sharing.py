"""Trials that differ only in how the readout is solved share their draw, their drive and their sums (guide, 27.4)."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from esnrun.experiment import Experiment, PreparedMember
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset

_MOST_UNITS = 2000  # over all members and folds, whose sums are then held at once
_MOST_KIN = 32  # they run in one batch, so on one core

Prepared = tuple[Dataset, list[PreparedMember]]


def family(experiment: Experiment) -> bytes | None:
    """Experiments of one family can share. None for one that shares nothing."""
    trainer, copies = experiment.trainer, experiment.reservoir.ensemble * experiment.task.folds
    if not trainer.can_share_states or (copies > 1 and copies * experiment.reservoir.size > _MOST_UNITS):
        return None
    if experiment.reservoir.runs_user_code:
        return None  # a user's step may keep a state of its own, such as a generator of noise
    blocks = experiment.data, experiment.task, experiment.reservoir, experiment.readout
    return hashlib.sha256(
        ascii([trainer.uses_validation, *(block.fingerprint() for block in blocks)]).encode()
    ).digest()


class SharedStateCache:
    """What the latest trial of a batch has left for the next."""

    def __init__(self) -> None:
        self._owner: Hashable = None
        self._prepared: list[Prepared] = []

    def clear(self) -> None:
        self._owner, self._prepared = None, []

    def prepared(
        self, owner: Hashable, experiment: Experiment, streams: RandomStreams, problems: Callable[[], Iterable[Dataset]]
    ) -> list[Prepared]:
        if owner != self._owner:
            self.clear()  # first, so that two are never held
            prepared = [(problem, list(experiment.prepare_members(problem, streams))) for problem in problems()]
            for _, members in prepared:
                for design, _ in members:
                    design.shared.enabled = True
            self._owner, self._prepared = owner, prepared
        return self._prepared


def kinship(families: Sequence[bytes | None]) -> list[int | None]:
    """For each, the index of the first of the relatives that it runs with; None where it has none."""
    members = defaultdict(list)
    for index, own in enumerate(families):
        if own is not None:
            members[own].append(index)
    kin: list[int | None] = [None] * len(families)
    for indices in members.values():
        for place, index in enumerate(indices if len(indices) > 1 else ()):
            kin[index] = indices[place - place % _MOST_KIN]
    return kin
