"""One saved network, run along one sequence."""

from itertools import pairwise

import numpy as np

from esnrun.network.model import Network
from esnrun.network.signals import NOTHING, Signal, freed, signal
from esnrun.tasks.encoding import later
from esnrun.tasks.pooled import pool
from esnrun.tasks.saved.meta import Meta

_START = np.zeros(1, int)


class Player:
    """It goes on from where its last call ended.

    Rows have the meta's columns, transformed, and hold each known input as it is at the step that they predict.
    Where a row has NaN for a target that the network hears, it hears its own prediction.
    """

    def __init__(self, network: Network, meta: Meta) -> None:
        self.network, self.state = network, network.reservoir.start()
        self._encoding = encoding = meta.encoding.model_copy(update={"known": {}})
        self._horizon, self._looped = meta.horizon, meta.kind == "generate"
        self._own = np.array([meta.columns.index(name) for name in meta.own], int)
        self._answers = np.array([encoding.targets.names.index(name) for name in meta.own], int)
        self._memory = encoding.reach_back + encoding.difference
        self._past = np.empty((0, len(meta.columns)))  # the last rows, for lags and differences
        self._due = np.full((meta.horizon, network.outputs), np.nan)  # the predictions for the next steps

    def advance(self, rows: np.ndarray) -> np.ndarray:
        lacking = np.isnan(rows.take(self._own, axis=1))
        if not lacking.any():
            return self._forced(rows)
        lacking = lacking.any(axis=1)
        cuts = [0, *(np.flatnonzero(np.diff(lacking)) + 1), len(rows)]
        return np.concatenate([(self._free if lacking[a] else self._forced)(rows[a:b]) for a, b in pairwise(cuts)])

    def heard(self, rows: np.ndarray) -> Signal:
        """What these rows would give the network next."""
        encoding, past = self._encoding, len(self._past)
        window = np.concatenate([self._past, rows]) if past else rows
        inputs = encoding.encode(window[:, : len(encoding.inputs.names)], _START)[past:]
        return signal(inputs, encoding.teacher(window[:, self._own], _START)[past:] if self._looped else None)

    def _forced(self, rows: np.ndarray) -> np.ndarray:
        outputs = self.network.run(self.heard(rows), self.state)
        self._encoding.decode(outputs, rows[:, self._own] if self._encoding.difference else NOTHING)
        return self._remembering(rows, outputs)

    def _free(self, rows: np.ndarray) -> np.ndarray:
        rows = rows.copy()
        if self._looped:
            outputs = self._encoding.decode(self.network.run(freed(self.heard(rows), 0), self.state), self._due, 1)
            rows[:, self._own] = np.concatenate([self._due, outputs[:-1]])
            return self._remembering(rows, outputs)
        found = []
        for start in range(0, len(rows), self._horizon):  # that many steps are already predicted
            piece = rows[start : start + self._horizon]
            piece[:, self._own] = self._due[: len(piece), self._answers]
            found.append(self._forced(piece))
        return np.concatenate(found)

    def _remembering(self, rows: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        if self._memory:
            self._past = np.concatenate([self._past, rows[-self._memory :]])[-self._memory :]
        if self._horizon:
            self._due = np.concatenate([self._due, outputs[-self._horizon :]])[-self._horizon :]
        return outputs


def transformed(meta: Meta, values: np.ndarray) -> np.ndarray:
    transform = meta.encoding.transform
    return transform.apply(values, meta.columns) if transform else values


def _rows(meta: Meta, values: np.ndarray) -> np.ndarray:
    """A whole sequence as a player takes it."""
    rows = transformed(meta, values).copy()
    for name, lead in meta.encoding.known.items():
        rows[:, meta.columns.index(name)] = later(rows[:, meta.columns.index(name)], _START, lead, np.nan)
    return rows


def play(network: Network, meta: Meta, values: np.ndarray, warmup: int | None) -> np.ndarray:
    """From rest. On the run's own data, the test's rows start from the state that they had in the run."""
    rows = _rows(meta, values)
    if meta.pooled:
        pooled = pool(network, [meta.encoding.encode(rows, _START)], meta.intervals)
        return meta.encoding.decode(network.answer(pooled), NOTHING)[0]
    player, own = Player(network, meta), [meta.columns.index(name) for name in meta.own]
    if meta.kind == "generate" and warmup is not None:
        rows[warmup:, own] = np.nan
    if meta.handovers:
        heard, forced = np.hstack(player.heard(rows)[:2]), np.isfinite(rows[:, own]).all(axis=1).sum()
        for handover in meta.handovers:
            if (meta.kind != "generate" or handover.forced == forced) and handover.fits(heard):
                before = player.advance(rows[: handover.row])
                player.state = network.reservoir.resumed(np.array(handover.state))
                return np.concatenate([before, player.advance(rows[handover.row :])])
    return player.advance(rows)


def states(network: Network, meta: Meta, values: np.ndarray) -> np.ndarray:
    """x at each step, from rest and with true values throughout."""
    heard = Player(network, meta).heard(_rows(meta, values))
    return Network(network.reservoir, ("states",)).drive(heard, network.reservoir.start())
