"""A saved network that is fed a few rows at a time."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from esnrun.errors import InputError
from esnrun.saved.input_data import as_rows, is_labelled, not_finite, sequences_of
from esnrun.saved.metadata import SavedMember
from esnrun.saved.playback import SequenceRunner, Start, started, transformed
from esnrun.text import quote_names


class Stream:
    """Runs a saved network over one sequence, and keeps its state between calls.

    `network.stream()` returns one, and `copy.deepcopy` gives an independent copy.
    """

    def __init__(self, members: Sequence[SavedMember], start: Start) -> None:
        self._members = members
        self._start = start
        self._meta = members[0].meta
        self._columns = self._meta.columns
        self._known = tuple(self._meta.encoding.known)
        self._is_known = np.isin(self._columns, self._known)
        self._is_target = np.isin(self._columns, self._meta.own)
        self._warned = False
        # With several training sequences to continue, the id in the first rows chooses one.
        waits_for_id = start == "trained" and len(members[0].ends) > 1
        self._players = [] if waits_for_id else self._new_players(None)

    def predict(self, rows: Any, *, known: Any = None) -> np.ndarray:
        """Return steps × targets for the next rows of the sequence, as the network's `predict` would.

        Parameters
        ----------
        rows
            One row or several. A target that is NaN is replaced by the network's own prediction for that step.
        known
            For each row, the known inputs (`data.known`) at the step that it predicts. `rows` may then leave those
            columns out. Without it they are taken from `rows`, which must hold them `horizon` steps early.
        """
        if known is None:
            values = as_rows(rows, self._columns)
            self._warn_of_known_inputs()
        else:
            values = self._joined(rows, known)
        players = self._players or self._new_players(self._sequence_of(rows))
        if not np.isfinite(values).all():
            self._refuse_gaps(values, max(player.rows_without_prediction for player in players))
        self._players = players
        pairs = zip(players, self._members, strict=True)
        found = [player.advance(transformed(member.meta, values)) for player, member in pairs]
        return found[0] if len(found) == 1 else np.mean(found, axis=0)

    def _new_players(self, sequence: str | None) -> list[SequenceRunner]:
        players = []
        for member in self._members:
            player, pending = started(member, self._start, sequence)
            if len(pending) and self._known:
                raise InputError(
                    "a stream cannot use start 'trained' here: the last training steps need the known inputs "
                    f"{quote_names(self._known)} of the steps after them. Use the network's `predict`, or a stream "
                    "with start 'zero' that is given the training rows first."
                )
            if len(pending):
                player.advance(pending)
            players.append(player)
        return players

    def _sequence_of(self, rows: Any) -> str | None:
        sequences = sequences_of(rows, self._meta.id_column)
        if len(sequences) > 1:
            raise InputError(f"'{self._meta.id_column}' names several sequences. Give each a stream of its own.")
        return next(iter(sequences))

    def _joined(self, rows: Any, known: Any) -> np.ndarray:
        """Return the rows with the columns of the known inputs taken from `known`."""
        if not self._known:
            raise InputError("`known` was given, but this network has no known inputs (data.known). Leave it out.")
        future = as_rows(known, [name for name in self._columns if name in self._known])
        values = np.empty((len(future), len(self._columns)))
        values[:, self._is_known] = future
        others = [name for name in self._columns if name not in self._known]
        if not others:
            return values
        full_width = (len(future), len(self._columns))
        if not is_labelled(rows, self._columns) and np.atleast_2d(rows).shape == full_width:
            present = as_rows(rows, self._columns)[:, ~self._is_known]
        else:
            present = as_rows(rows, others)
        if len(present) != len(future):
            raise InputError(f"`rows` has {len(present)} rows and `known` has {len(future)}. Give equally many.")
        values[:, ~self._is_known] = present
        return values

    def _warn_of_known_inputs(self) -> None:
        if self._known and not self._warned:
            self._warned = True
            warnings.warn(
                f"A stream takes the known inputs {quote_names(self._known)} in each row to belong to the step that "
                f"the row predicts, {self._meta.horizon} later, unlike the network's `predict`. Pass the values of "
                "that step as `known=...`.",
                stacklevel=3,
            )

    def _refuse_gaps(self, values: np.ndarray, rows_without_prediction: int) -> None:
        """Check before any row is run, since one NaN would stay in the state for good."""
        replaceable = np.isnan(values) & self._is_target
        replaceable[:rows_without_prediction] = False
        if len(places := np.argwhere(~np.isfinite(values) & ~replaceable)):
            raise not_finite(places[0], self._columns)
