"""A saved network that is given a few rows at a time."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from esnrun.errors import InputError
from esnrun.saved.initial_state import Start, start_runner
from esnrun.saved.input_data import as_rows, check_finite, is_labelled, rows_by_sequence
from esnrun.saved.metadata import SavedMember
from esnrun.saved.playback import SequenceRunner, apply_transform
from esnrun.text import quote_names


class Stream:
    """Run a saved network over one sequence, keeping its state between calls.

    `SavedNetwork.stream` returns a stream, and `copy.deepcopy` gives an independent copy of one.

    Examples
    --------
    The example of `predict` continues from this one.

    >>> import numpy as np
    >>> import esnrun
    >>> wave = np.sin(0.2 * np.arange(300))
    >>> report = esnrun.run({"reservoir": {"units": 20}}, data=wave, trials=1, save=True, plots=False)
    >>> network = esnrun.load(report.folder / "networks/run/0.npz")
    >>> stream = network.stream()
    """

    def __init__(self, members: Sequence[SavedMember], start: Start) -> None:
        self._members = members
        self._start = start
        self._meta = members[0].meta
        self._columns = self._meta.columns
        self._known_inputs = tuple(self._meta.encoding.known)
        self._is_known = np.isin(self._columns, self._known_inputs)
        self._is_target = np.isin(self._columns, self._meta.target_columns)
        self._has_warned = False
        # With several training sequences to continue, the id in the first rows chooses one.
        waits_for_id = start == "trained" and len(members[0].training_ends) > 1
        self._runners = [] if waits_for_id else self._start_runners(None)

    def predict(self, rows: Any, *, known: Any = None) -> np.ndarray:
        """Run the next rows of the sequence and return their predictions.

        Parameters
        ----------
        rows : DataFrame, Series, mapping, array or number
            One row or several, with the network's `columns`. A target that is NaN is replaced by the network's own
            prediction for that step.
        known : DataFrame, mapping or array, optional
            For each row, the known inputs (`data.known`) at the step that it predicts. `rows` may then leave those
            columns out. By default they are taken from `rows`, which must hold them `horizon` steps early.

        Returns
        -------
        numpy.ndarray
            Rows × targets, as the network's `predict` would give them for the whole sequence.

        Raises
        ------
        InputError
            If a column is missing or a value is not finite. The stream's state is then unchanged.

        Examples
        --------
        >>> first = stream.predict(wave[:100])
        >>> second = stream.predict(wave[100])
        >>> np.allclose(np.vstack([first, second]), network.predict(wave[:101]))
        True
        """
        if known is None:
            values = as_rows(rows, self._columns)
            self._warn_of_known_inputs()
        else:
            values = self._join_known_inputs(rows, known)
        runners = self._runners or self._start_runners(self._sequence_id_of(rows))
        if not np.isfinite(values).all():  # before any row is run, since a NaN would stay in the state for good
            self._check_missing_values(values, max(runner.rows_without_prediction for runner in runners))
        self._runners = runners

        outputs = []
        for runner, member in zip(runners, self._members, strict=True):
            outputs.append(runner.advance(apply_transform(member.meta, values)))
        return outputs[0] if len(outputs) == 1 else np.mean(outputs, axis=0)

    def _start_runners(self, sequence_id: str | None) -> list[SequenceRunner]:
        """Return a runner for each member of the ensemble, ready for the first row of the sequence with this id.

        The id matters only with the start "trained", where it says which training sequence to continue.
        """
        runners = []
        for member in self._members:
            runner, pending = start_runner(member, self._start, sequence_id)
            if len(pending) and self._known_inputs:
                raise InputError(
                    "a stream cannot use start 'trained' here: the last training steps need the known inputs "
                    f"{quote_names(self._known_inputs)} of the steps after them. Use the network's `predict`, or a "
                    "stream with start 'zero' that is given the training rows first."
                )
            if len(pending):
                runner.advance(pending)
            runners.append(runner)
        return runners

    def _sequence_id_of(self, rows: Any) -> str | None:
        """Return the sequence id in these rows, or None if they have none. Raise an InputError if they have several."""
        sequences = rows_by_sequence(rows, self._meta.id_column)
        if len(sequences) > 1:
            raise InputError(f"'{self._meta.id_column}' names several sequences. Give each a stream of its own.")
        return next(iter(sequences))

    def _join_known_inputs(self, rows: Any, known: Any) -> np.ndarray:
        """Return an array of the network's columns, with the known inputs from `known` and the others from `rows`.

        Known inputs (`data.known`) are those whose future values are available in advance.
        """
        if not self._known_inputs:
            raise InputError("`known` was given, but this network has no known inputs (data.known). Leave it out.")
        future = as_rows(known, [name for name in self._columns if name in self._known_inputs])
        values = np.empty((len(future), len(self._columns)))
        values[:, self._is_known] = future
        other_columns = [name for name in self._columns if name not in self._known_inputs]
        if not other_columns:
            return values
        if not is_labelled(rows, self._columns) and np.atleast_2d(rows).shape == values.shape:
            present = as_rows(rows, self._columns)[:, ~self._is_known]
        else:
            present = as_rows(rows, other_columns)
        if len(present) != len(future):
            raise InputError(f"`rows` has {len(present)} rows and `known` has {len(future)}. Give equally many.")
        values[:, ~self._is_known] = present
        return values

    def _warn_of_known_inputs(self) -> None:
        """Warn, once for each stream, that inputs known in advance (`data.known`) must come `horizon` steps early."""
        if self._known_inputs and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"A stream takes the known inputs {quote_names(self._known_inputs)} in each row to belong to the step "
                f"that the row predicts, {self._meta.horizon} later, unlike the network's `predict`. Pass the values "
                "of that step as `known=...`.",
                stacklevel=3,
            )

    def _check_missing_values(self, values: np.ndarray, rows_without_prediction: int) -> None:
        """Raise an InputError for a value that is not finite, other than a NaN target that a prediction can replace.

        No prediction exists yet for the first `rows_without_prediction` rows, so their targets must be given.
        """
        replaceable = np.isnan(values) & self._is_target
        replaceable[:rows_without_prediction] = False
        check_finite(values, self._columns, replaceable)
