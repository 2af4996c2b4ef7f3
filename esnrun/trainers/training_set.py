"""The regression problem that a trainer is given: features and targets, a block of rows at a time.

Long series are driven again on each pass instead of being kept, so memory does not grow with them.
"""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from esnrun.activity import report_progress
from esnrun.memo import Memo
from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, slice_signal
from esnrun.streams import RandomStreams

BLOCK_VALUES = 2**21
KEPT_VALUES = 2**23


class Fold(NamedTuple):
    """For each row: whether this fold is fitted on it, and whether it is validated on it."""

    fitted: np.ndarray
    validated: np.ndarray

    @classmethod
    def window(cls, rows: int, start: int, stop: int) -> Self:
        """Of so many rows, validate on those from start to stop, after fitting on those before."""
        index = np.arange(rows)
        return cls(index < start, (index >= start) & (index < stop))


class Block(NamedTuple):
    group: int  # the first row of the design that plays the same part in every fold
    table: np.ndarray  # [z, g⁻¹(target)], each row times the root of its weight (guide, eq. 27.13)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    network: Network
    signal: Signal
    targets: np.ndarray
    weights: np.ndarray  # 0 in the washout
    streams: RandomStreams
    folds: tuple[Fold, ...] = ()  # only where the trainer chooses something
    noise: float = 0.0
    last_value_inputs: tuple[int, ...] = ()  # for each target, the input that holds its last known value
    checkpoints: tuple[int, ...] = ()  # the test goes on from the state after so many rows
    shared: Memo = field(default_factory=lambda: Memo(enabled=False), init=False)
    """Results, such as the accumulated sums, that several readouts can reuse. The runner enables it when they will."""
    _states: dict[int, State] = field(default_factory=dict, init=False)
    _kept: list[Block] = field(default_factory=list, init=False)

    def __len__(self) -> int:
        return len(self.targets)

    @property
    def width(self) -> int:
        return self.network.readout.width

    @property
    def closed_loop(self) -> bool:
        return bool(self.network.reservoir.feedback)

    @cached_property
    def edges(self) -> list[int]:
        """Between two of these, all rows play the same part in every fold, and no state is handed over."""
        masks = (mask for fold in self.folds for mask in fold)
        changes = (row + 1 for mask in masks for row in np.flatnonzero(mask[1:] != mask[:-1]).tolist())
        return sorted({0, len(self), *self.checkpoints, *changes})

    @cached_property
    def _parts(self) -> dict[int, int]:
        firsts: dict[tuple[bool, ...], int] = {}
        roles = {row: tuple(mask[row] for fold in self.folds for mask in fold) for row in self.edges[:-1]}
        return {row: firsts.setdefault(role, row) for row, role in roles.items()}

    def group_of(self, row: int) -> int:
        """The first row that plays the same part as this one in every fold."""
        return self._parts[self.edges[bisect(self.edges, row) - 1]]

    def with_network(self, network: Network) -> Self:
        """The same rows through another network."""
        if network.reservoir is self.network.reservoir and network.readout.has_same_features(self.network.readout):
            return self
        return replace(self, network=network)

    def with_teacher(self, latest: np.ndarray) -> Self:
        """The same rows, with these values fed back in the place of the teacher's latest."""
        teacher, count = self.signal.teacher.copy(), latest.shape[1]
        teacher[:, :count] = latest
        for at in range(count, teacher.shape[1], count):  # a sequence's first value stands for those before it
            newer = teacher[:, at - count : at]
            teacher[:, at : at + count] = np.where(self.signal.resets[:, None], newer, np.roll(newer, 1, axis=0))
        return replace(self, signal=self.signal._replace(teacher=teacher))

    def spans(self, rows: int | None = None) -> Iterator[tuple[slice, Signal]]:
        """The signal in pieces that cross no edge, with the same noise on every pass."""
        units = self.network.reservoir.size
        rows = rows or max(BLOCK_VALUES // max(self.width, units), 1024)
        rng = self.streams("noise") if self.noise else None
        for first, last in pairwise(self.edges):
            for start in range(first, last, rows):
                span = slice(start, min(start + rows, last))
                piece = slice_signal(self.signal, span.start, span.stop)
                if rng:
                    piece = piece._replace(noise=rng.uniform(-self.noise, self.noise, (span.stop - start, units)))
                yield span, piece

    def fill_targets(self, table: np.ndarray, span: slice) -> None:
        """Put the targets beside the features of one table, or of a stack of them, and weigh the rows."""
        signal = slice_signal(self.signal, span.start, span.stop)
        table[..., self.width :] = self.network.readout.regression_targets(self.targets[span], signal)
        weights = self.weights[span]
        if len(odd := np.flatnonzero(weights != 1)):
            table[..., odd, :] *= np.sqrt(weights[odd, None])

    def blocks(self) -> Iterator[Block]:
        if self._kept:
            yield from self._kept
            return
        kept, state = [], self.network.reservoir.zero_state()
        for span, piece in self.spans():
            report_progress("fitting", span.start, len(self))
            if span.start in self._parts:
                self._states[span.start] = state.copy()
            table = self.network.drive(piece, state, self.targets.shape[1])
            self.fill_targets(table, span)
            block = Block(self.group_of(span.start), table)
            if len(self) * self.width <= KEPT_VALUES:
                kept.append(block)
            yield block
        self._states[len(self)] = state
        self._kept.extend(kept)

    def fitted_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """z, g⁻¹(target) and the weight of each row that has any, for a trainer that needs them all at once."""
        fitted, plain = self.weights > 0, replace(self, weights=np.ones(len(self)))
        table = np.concatenate([table for _, table in plain.blocks()])[fitted]
        self._states.update(plain._states)
        return np.ascontiguousarray(table[:, : self.width]), table[:, self.width :].copy(), self.weights[fitted]

    @cached_property
    def _silent(self) -> Network:
        return self.network.with_w_out(np.zeros((self.targets.shape[1], self.width)))

    def advance(self, signal: Signal, state: State) -> None:
        """Move a state through a forced signal without collecting its states."""
        self._silent.run(signal, state)

    def state_before(self, row: int) -> State:
        """The state before this row, which is one of the edges."""
        if row not in self._states:
            state = self.network.reservoir.zero_state()
            for span, piece in self.spans():
                self._states[span.start] = state.copy()
                self.advance(piece, state)
            self._states[len(self)] = state
        return self._states[row].copy()

    def outputs(self, network: Network) -> np.ndarray:
        """What a readout of this design's network gives under the teacher. Rows of weight 0 mean nothing."""
        if self._kept and not network.readout.estimator:
            sums = np.concatenate([table[:, : self.width] @ network.readout.w_out.T for _, table in self._kept])
            activated = network.readout.activate(sums / np.sqrt(np.where(self.weights > 0, self.weights, 1))[:, None])
            return network.readout.to_outputs(activated, self.signal)
        state, outputs = network.reservoir.zero_state(), np.empty_like(self.targets)
        for span, piece in self.spans():
            report_progress("scoring the training rows", span.start, len(self))
            outputs[span] = network.run(piece, state)
        self._states[len(self)] = state
        return outputs


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureTrainingSet(TrainingSet):
    """Features that are already there, such as one row for each sequence. Only the readout can be trained."""

    features: np.ndarray

    @property
    def width(self) -> int:
        return self.features.shape[1]

    def blocks(self) -> Iterator[Block]:
        for start, stop in pairwise(self.edges):
            table = np.hstack([self.features[start:stop], self.targets[start:stop]])
            self.fill_targets(table, slice(start, stop))
            yield Block(self.group_of(start), table)

    def outputs(self, network: Network) -> np.ndarray:
        return network.readout.apply(self.features)
