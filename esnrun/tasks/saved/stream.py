"""A saved network that is fed a few rows at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from esnrun.errors import InputError
from esnrun.network.model import Network
from esnrun.tasks.saved.meta import Meta
from esnrun.tasks.saved.playback import Player, transformed


class Stream:
    """What `network.stream()` returns. It starts from rest, and `copy.deepcopy` gives one that goes on apart."""

    def __init__(self, members: Sequence[tuple[Network, Meta]], as_rows: Callable[[Any], np.ndarray]) -> None:
        self._players = [(Player(network, meta), meta) for network, meta in members]
        self._as_rows, meta = as_rows, members[0][1]
        self._columns, self._may_lack = meta.columns, np.isin(meta.columns, meta.own)
        self._steps, self._first_predicted = 0, meta.horizon

    def predict(self, rows: Any) -> np.ndarray:
        """As the network's `predict`, going on from where the last call ended.

        A known input is given as it will be at the step that its row predicts. Where a row has NaN for a target
        that the network hears, it hears its own prediction for that step.
        """
        values = self._as_rows(rows)
        if not np.isfinite(values).all():
            self._refuse_gaps(values)
        self._steps += len(values)
        found = [player.advance(transformed(meta, values)) for player, meta in self._players]
        return found[0] if len(found) == 1 else np.mean(found, axis=0)

    def _refuse_gaps(self, values: np.ndarray) -> None:
        """Before any row is taken, since one NaN would stay in the state for good."""
        predicted = self._steps + np.arange(len(values))[:, None] >= self._first_predicted
        if len(places := np.argwhere(~np.isfinite(values) & ~(np.isnan(values) & self._may_lack & predicted))):
            raise InputError(f"row {places[0, 0]} of '{self._columns[places[0, 1]]}' is not a finite number. Fill it.")
