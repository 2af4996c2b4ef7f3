"""The regression problem that a trainer is given: features and targets, a block of rows at a time.

Long series are driven again on each pass instead of being kept, so memory does not grow with them.
"""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple, Self

import numpy as np

from esnrun.activity import report_progress
from esnrun.memo import Memo
from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal, slice_signal
from esnrun.streams import RandomStreams

BLOCK_VALUES = 2**21  # about how many numbers one block of features holds
KEPT_VALUES = 2**23  # the features of all rows stay in memory if they are at most this many numbers
_MIN_BLOCK_ROWS = 1024


class Fold(NamedTuple):
    """One fold of validation, as two masks over the training rows: those to fit on, and those to validate on."""

    fitted: np.ndarray
    validated: np.ndarray

    @classmethod
    def window(cls, rows: int, start: int, stop: int) -> Self:
        """Return a fold of so many rows that validates from `start` up to `stop`, and fits on the rows before."""
        index = np.arange(rows)
        return cls(index < start, (index >= start) & (index < stop))


class Block(NamedTuple):
    """Consecutive rows of the regression problem that all have the same role in every validation fold."""

    group: int  # see `TrainingSet.group_of`
    table: np.ndarray  # [z, g⁻¹(target)], each row times the square root of its weight (Lukoševičius 2012, eq. 27.13)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """An untrained network with the signal that drives it and the weighted targets that it should output."""

    network: Network
    signal: Signal
    targets: np.ndarray
    weights: np.ndarray  # of each row in the error; 0 in the washout
    streams: RandomStreams
    folds: tuple[Fold, ...] = ()  # empty unless the trainer uses validation rows
    noise: float = 0.0  # the amplitude of the noise added to the units' net input
    last_value_inputs: tuple[int, ...] = ()  # for each target, the input that holds its last known value
    checkpoints: tuple[int, ...] = ()  # the row counts after which the state is needed, to start a test from it
    shared: Memo = field(default_factory=lambda: Memo(enabled=False), init=False)
    """Results, such as the accumulated sums, that several readouts can reuse. The runner enables it when they will."""
    _states: dict[int, State] = field(default_factory=dict, init=False)  # the state before each edge, once it is known
    _cached_blocks: list[Block] = field(default_factory=list, init=False)

    def __len__(self) -> int:
        return len(self.targets)

    @property
    def width(self) -> int:
        """The number of features in each row."""
        return self.network.readout.width

    @property
    def closed_loop(self) -> bool:
        """Whether the network's output is fed back to it."""
        return bool(self.network.reservoir.feedback)

    @cached_property
    def edges(self) -> list[int]:
        """The sorted row numbers at which a pass over the training rows must be cut.

        These are both ends, the rows whose state a test continues from, and those where a validation fold's fitted or
        validated rows begin or end.
        """
        edges = {0, len(self), *self.checkpoints}
        for mask in chain.from_iterable(self.folds):
            edges.update((np.flatnonzero(mask[1:] != mask[:-1]) + 1).tolist())
        return sorted(edges)

    @cached_property
    def _group_by_edge(self) -> dict[int, int]:
        """For each row in `edges` but the last, the first row that all validation folds treat the same way."""
        first_row_by_role: dict[tuple[bool, ...], int] = {}
        groups = {}
        for row in self.edges[:-1]:
            role = tuple(mask[row] for mask in chain.from_iterable(self.folds))
            groups[row] = first_row_by_role.setdefault(role, row)
        return groups

    def group_of(self, row: int) -> int:
        """Return the first row that every validation fold fits, validates or skips just as it does `row`.

        That number identifies a group of rows which can share one least-squares summary.
        """
        return self._group_by_edge[self.edges[bisect(self.edges, row) - 1]]

    def with_network(self, network: Network) -> Self:
        """Return the same training rows for another network. If its features are the same, return `self` unchanged."""
        if network.reservoir is self.network.reservoir and network.readout.has_same_features(self.network.readout):
            return self
        return replace(self, network=network)

    def with_teacher(self, fed_back: np.ndarray) -> Self:
        """Return the training set with `fed_back` as the output y(t-1) that is teacher-forced at each row.

        Any older outputs that are fed back too become delayed copies of it.
        """
        outputs = fed_back.shape[1]
        teacher = self.signal.teacher.copy()
        teacher[:, :outputs] = fed_back
        for start in range(outputs, teacher.shape[1], outputs):
            newer = teacher[:, start - outputs : start]
            delayed = np.roll(newer, 1, axis=0)
            # A sequence's first value stands in for those before it.
            teacher[:, start : start + outputs] = np.where(self.signal.resets[:, None], newer, delayed)
        return replace(self, signal=self.signal._replace(teacher=teacher))

    def spans(self, rows: int | None = None) -> Iterator[tuple[slice, Signal]]:
        """Yield the training signal in consecutive pieces, each after the slice of the rows that it covers.

        A piece has at most `rows` rows, by default a number that limits memory, and is also cut at each row in `edges`.
        The pieces include the state noise of training, which is the same on every pass.
        """
        units = self.network.reservoir.size
        rows = rows or max(BLOCK_VALUES // max(self.width, units), _MIN_BLOCK_ROWS)
        rng = self.streams("noise") if self.noise else None
        for first, last in pairwise(self.edges):
            for start in range(first, last, rows):
                span = slice(start, min(start + rows, last))
                piece = slice_signal(self.signal, span.start, span.stop)
                if rng:
                    piece = piece._replace(noise=rng.uniform(-self.noise, self.noise, (span.stop - start, units)))
                yield span, piece

    def fill_targets(self, table: np.ndarray, span: slice) -> None:
        """Write the regression targets of the rows `span` beside their features in `table`, and weight the rows.

        Each row is multiplied by the square root of its weight.
        `table` may also be a stack of such tables.
        """
        signal = slice_signal(self.signal, span.start, span.stop)
        table[..., self.width :] = self.network.readout.regression_targets(self.targets[span], signal)
        weights = self.weights[span]
        reweighted = np.flatnonzero(weights != 1)
        if len(reweighted):
            table[..., reweighted, :] *= np.sqrt(weights[reweighted, None])

    def blocks(self) -> Iterator[Block]:
        """Yield the regression problem a run of consecutive rows at a time, as weighted tables [features, targets].

        Each comes with its `group_of`. A small training set keeps the tables; a large one drives the reservoir again on
        each call.
        """
        if self._cached_blocks:
            yield from self._cached_blocks
            return
        kept = []
        state = self.network.reservoir.zero_state()
        for span, piece in self.spans():
            report_progress("fitting", span.start, len(self))
            if span.start in self._group_by_edge:
                self._states[span.start] = state.copy()
            table = self.network.drive(piece, state, self.targets.shape[1])
            self.fill_targets(table, span)
            block = Block(self.group_of(span.start), table)
            if len(self) * self.width <= KEPT_VALUES:
                kept.append(block)
            yield block
        self._states[len(self)] = state
        self._cached_blocks.extend(kept)

    def fitted_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the unweighted features, the regression targets and the weights of all rows of weight above 0."""
        fitted = self.weights > 0
        unweighted = replace(self, weights=np.ones(len(self)))
        table = np.concatenate([block.table for block in unweighted.blocks()])[fitted]
        self._states.update(unweighted._states)
        features = np.ascontiguousarray(table[:, : self.width])
        targets = table[:, self.width :].copy()
        return features, targets, self.weights[fitted]

    @cached_property
    def _zero_output_network(self) -> Network:
        """The network with W_out = 0, which can advance a state without storing its features."""
        return self.network.with_w_out(np.zeros((self.targets.shape[1], self.width)))

    def advance(self, signal: Signal, state: State) -> None:
        """Advance a state in place over a teacher-forced signal, without collecting features."""
        self._zero_output_network.run(signal, state)

    def state_before(self, row: int) -> State:
        """Return a copy of the reservoir's teacher-forced state just before `row`.

        `row` must be in `edges`: either end, a row that a test continues from, or a boundary of a validation fold.
        """
        if row not in self._states:
            state = self.network.reservoir.zero_state()
            for span, piece in self.spans():
                self._states[span.start] = state.copy()
                self.advance(piece, state)
            self._states[len(self)] = state
        return self._states[row].copy()

    def outputs(self, network: Network) -> np.ndarray:
        """Return the teacher-forced outputs of `network`, a trained form of this set's, for every training row.

        The outputs at rows of weight 0 are meaningless.
        """
        if self._cached_blocks and not network.readout.estimator:
            sums = np.concatenate(
                [table[:, : self.width] @ network.readout.w_out.T for _, table in self._cached_blocks]
            )
            row_scales = np.sqrt(np.where(self.weights > 0, self.weights, 1))
            activated = network.readout.activate(sums / row_scales[:, None])
            return network.readout.to_outputs(activated, self.signal)
        state = network.reservoir.zero_state()
        outputs = np.empty_like(self.targets)
        for span, piece in self.spans():
            report_progress("scoring the training rows", span.start, len(self))
            outputs[span] = network.run(piece, state)
        self._states[len(self)] = state
        return outputs


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureTrainingSet(TrainingSet):
    """A training set with precomputed features, such as a pooled row for each sequence. Only W_out can be trained."""

    features: np.ndarray

    @property
    def width(self) -> int:
        return self.features.shape[1]

    def blocks(self) -> Iterator[Block]:
        """Yield the precomputed features and their targets as weighted tables, without driving the reservoir."""
        for start, stop in pairwise(self.edges):
            table = np.hstack([self.features[start:stop], self.targets[start:stop]])
            self.fill_targets(table, slice(start, stop))
            yield Block(self.group_of(start), table)

    def outputs(self, network: Network) -> np.ndarray:
        """Return the trained network's outputs for every training row, from the precomputed features."""
        return network.readout.apply(self.features)
