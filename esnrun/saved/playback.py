"""Run one saved network along one sequence."""

from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from esnrun.errors import InputError
from esnrun.network.network import Network
from esnrun.network.signals import EMPTY, Signal, free_running, make_signal, slice_signal
from esnrun.saved.kept_states import MATCHED_ROWS, KeptStates
from esnrun.saved.metadata import Metadata, SavedMember, TrainingEnd
from esnrun.tasks.encoding import future_values
from esnrun.text import quote_names

Start = Literal["auto", "zero", "trained"]

_ONE_SEQUENCE = np.zeros(1, int)


class SequenceRunner:
    """Runs a saved network over one sequence from the zero state, and keeps its state between calls.

    Rows have the meta's columns, transformed, and hold each known input as it is at the step that they predict.
    A target that is NaN is replaced by the network's own prediction for that step.
    """

    def __init__(self, network: Network, meta: Metadata, kept: KeptStates | None = None) -> None:
        self._network = network
        self._state = network.reservoir.zero_state()
        self._encoding = meta.encoding.model_copy(update={"known": {}})
        self._horizon = meta.horizon
        self._memory = meta.memory
        self._closed_loop = meta.traits.closed_loop
        self._target_columns = np.array([meta.columns.index(name) for name in meta.own], int)
        self._target_outputs = np.array([meta.encoding.targets.names.index(name) for name in meta.own], int)
        self._past = np.empty((0, len(meta.columns)))  # the last rows, for lags and differences
        self._due = np.full((meta.horizon, network.readout.outputs), np.nan)  # the predictions for the next steps
        self._kept = kept
        self._rows_run = 0
        self._recent = np.empty((0, network.reservoir.inputs + network.reservoir.feedback))  # to match `kept`

    @property
    def rows_without_prediction(self) -> int:
        """How many of the next rows need true targets, because no prediction could replace them."""
        return max(self._horizon - self._rows_run, 0) if np.isnan(self._due).any() else 0

    def advance(self, rows: np.ndarray) -> np.ndarray:
        """Return the prediction of each row, in the data's units."""
        missing = np.isnan(rows.take(self._target_columns, axis=1))
        if not missing.any():
            return self._forced(rows)
        modes = missing.any(axis=1).astype(int) + missing.all(axis=1)  # none, some or all targets are missing
        runners = self._forced, self._filled, self._free if self._closed_loop else self._filled
        cuts = [0, *(np.flatnonzero(np.diff(modes)) + 1), len(rows)]
        return np.concatenate([runners[modes[first]](rows[first:stop]) for first, stop in pairwise(cuts)])

    def states(self, rows: np.ndarray) -> np.ndarray:
        """Return the units after each of these rows under teacher forcing, without advancing."""
        return Network.untrained(self._network.reservoir, ("states",)).drive(self._encoded(rows), self._state.copy())

    def set_units(self, units: np.ndarray) -> None:
        self._network.reservoir.activations(self._state)[:] = units

    def training_end(self, pending: np.ndarray) -> TrainingEnd:
        """Return the current state in the form that `resume` takes."""
        # A lag that reaches before the sequence repeats its first row, so this padding changes nothing.
        padding = np.repeat(self._past[:1], self._memory - len(self._past), axis=0)
        units = self._network.reservoir.activations(self._state)
        return TrainingEnd(units.copy(), self._feedback().copy(), np.vstack([padding, self._past]), self._due, pending)

    def resume(self, end: TrainingEnd) -> None:
        """Take the state in which training ended. The caller runs the pending rows."""
        self.set_units(end.units)
        self._feedback()[:] = end.feedback
        self._past = end.past
        self._due = end.due

    def _feedback(self) -> np.ndarray:
        reservoir = self._network.reservoir
        return reservoir.input_view(self._state)[reservoir.inputs :]

    def _encoded(self, rows: np.ndarray) -> Signal:
        encoding = self._encoding
        past = len(self._past)
        window = np.concatenate([self._past, rows]) if past else rows
        inputs = encoding.encode(window[:, : len(encoding.inputs.names)], _ONE_SEQUENCE)[past:]
        if not self._closed_loop:
            return make_signal(inputs)
        return make_signal(inputs, encoding.teacher(window[:, self._target_columns], _ONE_SEQUENCE)[past:])

    def _forced(self, rows: np.ndarray) -> np.ndarray:
        outputs = self._run(self._encoded(rows))
        self._encoding.decode(outputs, rows[:, self._target_columns] if self._encoding.difference else EMPTY)
        self._remember(rows, outputs)
        return outputs

    def _filled(self, rows: np.ndarray) -> np.ndarray:
        """Run rows in which each missing target is replaced by its prediction."""
        found = []
        for first in range(0, len(rows), self._horizon):  # that many steps are already predicted
            piece = rows[first : first + self._horizon].copy()
            given = piece[:, self._target_columns]
            predicted = self._due[: len(piece), self._target_outputs]
            piece[:, self._target_columns] = np.where(np.isnan(given), predicted, given)
            found.append(self._forced(piece))
        return np.concatenate(found)

    def _free(self, rows: np.ndarray) -> np.ndarray:
        """Run a generator on its own output."""
        outputs = self._run(free_running(self._encoded(rows), 0))
        self._encoding.decode(outputs, self._due, 1)
        rows = rows.copy()
        rows[:, self._target_columns] = np.concatenate([self._due, outputs[:-1]])
        self._remember(rows, outputs)
        return outputs

    def _run(self, encoded: Signal) -> np.ndarray:
        """Run the network, and switch to a kept state at each row that follows the same rows as in the run."""
        first = self._rows_run
        count = len(encoded.inputs)
        self._rows_run += count
        if not (self._kept and self._kept.needed_after(first)):
            return self._network.run(encoded, self._state)

        history = np.vstack([self._recent, np.hstack([encoded.inputs, encoded.teacher])])
        found = []
        done = 0
        for row in self._kept.rows_between(first, first + count):
            before = history[: len(self._recent) + row - first][-MATCHED_ROWS:]
            if handover := self._kept.find(row, before):
                found.append(self._network.run(slice_signal(encoded, done, row - first), self._state))
                self.set_units(np.array(handover.state))
                done = row - first
        found.append(self._network.run(slice_signal(encoded, done, count), self._state))
        self._recent = history[-MATCHED_ROWS:].copy()
        return np.concatenate(found)

    def _remember(self, rows: np.ndarray, outputs: np.ndarray) -> None:
        if self._memory:
            self._past = np.concatenate([self._past, rows[-self._memory :]])[-self._memory :]
        if self._horizon:
            self._due = np.concatenate([self._due, outputs[-self._horizon :]])[-self._horizon :]


def check_start(start: object) -> None:
    if start not in get_args(Start):
        raise InputError(f"start must be 'auto', 'zero' or 'trained', not {start!r}.")


def training_end(member: SavedMember, sequence: str | None) -> TrainingEnd:
    """Return where training ended in the sequence with this id, or refuse `start="trained"` with the reason."""
    meta = member.meta
    ends = member.ends
    if not ends:
        raise InputError(
            "start 'trained' needs the state in which training ended, and this saved network lacks it. Save it again "
            "with `esnrun run --save`, or put the training rows before the data and use start 'zero'."
        )
    if None in ends or (sequence is None and len(ends) == 1):
        return next(iter(ends.values()))
    if sequence in ends:
        return ends[sequence]
    problem = f"the data has no column '{meta.id_column}'" if sequence is None else f"'{sequence}' is none of them"
    raise InputError(
        f"start 'trained' continues one of the training sequences {quote_names(map(str, ends))}, but {problem}. "
        "Give one of those ids, or use start 'zero'."
    )


def started(
    member: SavedMember, start: Start, sequence: str | None, warmup: int | None = None
) -> tuple[SequenceRunner, np.ndarray]:
    """Return a player in its initial state, and the last training steps that it must run before the data."""
    network, meta, _ = member
    player = SequenceRunner(network, meta, meta.kept_states(warmup) if start == "auto" else None)
    if start != "trained":
        return player, np.empty((0, len(meta.columns)))
    end = training_end(member, sequence)
    player.resume(end)
    return player, end.pending


def transformed(meta: Metadata, values: np.ndarray) -> np.ndarray:
    transform = meta.encoding.transform
    return transform.apply(values, meta.columns) if transform else values


def with_known_ahead(meta: Metadata, values: np.ndarray) -> np.ndarray:
    """Return the steps of a sequence with each known input moved to the row that predicts its step."""
    if not meta.encoding.known:
        return values
    rows = values.copy()
    for name, lead in meta.encoding.known.items():
        column = meta.columns.index(name)
        rows[:, column] = future_values(rows[:, column], _ONE_SEQUENCE, lead, np.nan)
    return rows


def play(member: SavedMember, values: np.ndarray, warmup: int | None, start: Start, sequence: str | None) -> np.ndarray:
    """Return the predictions for one whole sequence."""
    network, meta, _ = member
    if meta.traits.per_sequence:
        inputs = meta.encoding.encode(transformed(meta, values), _ONE_SEQUENCE)
        return meta.encoding.decode(meta.pooling.outputs(network, [inputs]), EMPTY)[0]
    player, pending = started(member, start, sequence, warmup)
    rows = _rows(meta, pending, values)
    if meta.traits.closed_loop and warmup is not None:
        rows[len(pending) :][warmup:, np.isin(meta.columns, meta.own)] = np.nan
    return player.advance(rows)[len(pending) :]


def states(member: SavedMember, values: np.ndarray, start: Start, sequence: str | None) -> np.ndarray:
    """Return the units at each step of one whole sequence, under teacher forcing."""
    player, pending = started(member, start, sequence)
    return player.states(_rows(member.meta, pending, values))[len(pending) :]


def _rows(meta: Metadata, pending: np.ndarray, values: np.ndarray) -> np.ndarray:
    return with_known_ahead(meta, np.vstack([pending, transformed(meta, values)]))
