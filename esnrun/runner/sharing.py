"""Sharing work between trials that differ only in how the readout is solved, such as in their ridge.

Such trials use the same reservoir, the same states and the same accumulated matrices (Lukoševičius 2012, 27.4).
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from esnrun.experiment import Experiment, PreparedMember
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset

_MAX_TOTAL_UNITS = 2000  # over all ensemble members and folds, whose matrices are then in memory at once
_MAX_GROUP_SIZE = 32  # a group runs in one batch, and so on one core

PreparedDataset = tuple[Dataset, list[PreparedMember]]


def sharing_key(experiment: Experiment) -> bytes | None:
    """Return a hash that is equal for experiments that can share reservoir states, or None if this one cannot."""
    reservoir = experiment.reservoir
    if not experiment.trainer.can_share_states:
        return None
    networks = reservoir.ensemble * experiment.task.folds
    if networks > 1 and networks * reservoir.size > _MAX_TOTAL_UNITS:
        return None
    if reservoir.runs_user_code:
        return None  # a user's step may keep a state of its own, such as a generator of noise
    blocks = (experiment.data, experiment.task, reservoir, experiment.readout)
    description = [experiment.trainer.uses_validation, *(block.fingerprint() for block in blocks)]
    return hashlib.sha256(ascii(description).encode()).digest()


def sharing_groups(sharing_keys: Sequence[bytes | None]) -> list[int | None]:
    """Group the experiments that can share reservoir states, and return for each the index of its group's first.

    Those are the ones with equal results of `sharing_key`. The index is None for an experiment that shares with no
    other. A None key never shares. A group runs on one core, so it is split after every `_MAX_GROUP_SIZE` members.
    """
    indices_by_key = defaultdict(list)
    for index, key in enumerate(sharing_keys):
        if key is not None:
            indices_by_key[key].append(index)

    groups: list[int | None] = [None] * len(sharing_keys)
    for indices in indices_by_key.values():
        if len(indices) == 1:
            continue
        for position, index in enumerate(indices):
            groups[index] = indices[position - position % _MAX_GROUP_SIZE]
    return groups


class SharedStateCache:
    """Keeps the data sets, reservoirs and states of a batch's latest trial for the next trial of its sharing group."""

    def __init__(self) -> None:
        self._key: Hashable = None
        self._prepared: list[PreparedDataset] = []

    def clear(self) -> None:
        """Release the cached data sets, reservoirs and states."""
        self._key = None
        self._prepared = []

    def get(
        self,
        key: Hashable,
        experiment: Experiment,
        streams: RandomStreams,
        make_datasets: Callable[[], Iterable[Dataset]],
    ) -> list[PreparedDataset]:
        """Return each data set with its ensemble's networks and training sets, before any readout is fitted.

        Trials that differ only in how the readout is solved, such as in the ridge, pass the same `key`, and reuse the
        last call's reservoirs and states. For a new key, the data sets come from `make_datasets` and the reservoirs are
        drawn from `streams`.
        """
        if key == self._key:
            return self._prepared
        self.clear()  # first, so that two are never in memory at once
        prepared = [(dataset, list(experiment.prepare_members(dataset, streams))) for dataset in make_datasets()]
        for _, members in prepared:
            for training_set, _ in members:
                training_set.shared.enabled = True
        self._key = key
        self._prepared = prepared
        return prepared
