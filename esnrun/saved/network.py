"""What `esnrun.load` returns."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from esnrun.errors import InputError
from esnrun.plugin import discovery
from esnrun.saved.file import opened
from esnrun.saved.input_data import as_rows, not_finite, sequences_of
from esnrun.saved.metadata import Metadata, SavedMember
from esnrun.saved.playback import Start, check_start, play, states, training_end
from esnrun.saved.stream import Stream

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class SavedNetwork:
    """One network, or an ensemble whose outputs are averaged.

    Its methods take one sequence in the data's own units: a DataFrame or a mapping with the names in
    `columns`, or an array with those columns in that order. A table that has the column of ids with which the
    network was trained may hold several sequences.

    Their argument `start` sets the initial state of each sequence:

    - "zero": the zero state. The data is never compared with the training data.
    - "trained": the state in which training ended, for data that continues the training data.
    - "auto": the zero state. On the data of its own run the network then switches, where the test began,
      to the state that the run had there. That depends only on earlier rows.
    """

    _members: tuple[SavedMember, ...]

    @property
    def _meta(self) -> Metadata:
        return self._members[0].meta

    @property
    def kind(self) -> str:
        return self._meta.kind

    @property
    def horizon(self) -> int:
        return self._meta.horizon

    @property
    def washout(self) -> int:
        """How many first outputs still depend on the zero initial state."""
        return self._meta.washout

    @property
    def targets(self) -> tuple[str, ...]:
        """The outputs' names; for a classifier, the classes."""
        return self._meta.classes or self._meta.encoding.targets.names

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """What the data must hold: the inputs, and then the targets of a generator or of differences."""
        return self._meta.columns

    def __repr__(self) -> str:
        return f"<{len(self._members)} saved {self.kind} network(s): {self.columns} -> {self.targets}>"

    def predict(self, data: Any, warmup: int | None = None, *, start: Start = "auto") -> np.ndarray:
        """Return steps × targets, where row t predicts step t + horizon. For classes, it holds their scores.

        `classify` and `regress` give one such row, or one for each of several sequences. A generator is
        teacher-forced throughout, or only for the first `warmup` rows. Where a target ends in NaN, the network's
        own predictions replace it. A row that lacks the future of a known input is NaN.
        """
        if self._meta.caveat:
            warnings.warn(self._meta.caveat, stacklevel=2)
        values = as_rows(data, self.columns)
        sequences = sequences_of(data, self._meta.id_column)
        found = [self._play(values[rows], warmup, start, name) for name, rows in sequences.items()]
        if self._meta.traits.per_sequence and len(found) > 1:
            return np.array(found)
        return _in_order(found, list(sequences.values()))

    def generate(self, data: Any, steps: int, *, start: Start = "auto") -> np.ndarray:
        """Return the `steps` values that follow the data, each predicted from the ones before it."""
        sequences = sequences_of(data, self._meta.id_column)
        if len(sequences) > 1:
            raise InputError(f"'{self._meta.id_column}' names several sequences. Give one to go on from.")
        return self._generate(data, steps, start, next(iter(sequences), None))

    def states(self, data: Any, *, start: Start = "auto") -> np.ndarray:
        """Return steps × units under teacher forcing. An ensemble's members stand side by side.

        Here "auto" is the same as "zero".
        """
        values = as_rows(data, self.columns)
        if len(places := np.argwhere(~np.isfinite(values))):
            raise not_finite(places[0], self.columns)
        sequences = sequences_of(data, self._meta.id_column)
        found = [self._states(values[rows], start, name) for name, rows in sequences.items()]
        return _in_order(found, list(sequences.values()))

    def stream(self, *, start: Start = "auto") -> Stream:
        """Return an object whose `predict(rows)` runs one sequence and keeps its state between calls."""
        if self._meta.traits.per_sequence:
            raise InputError(f"a network for {self.kind} answers a whole sequence at once, so it cannot stream.")
        self._check_start(start)
        return Stream(self._members, start)

    def _generate(self, data: Any, steps: int, start: Start, sequence: str | None) -> np.ndarray:
        if not self._meta.traits.closed_loop or self._meta.encoding.inputs.names:
            raise InputError(
                "only a network of task.kind generate, without input columns, can run on by itself. "
                "Give this one rows that hold the future inputs and leave the targets empty."
            )
        if steps < 1:
            raise InputError(f"cannot generate {steps} steps. Ask for at least 1.")
        values = as_rows(data, self.columns)
        padded = np.pad(values, ((0, steps - 1), (0, 0)), constant_values=np.nan)
        return self._play(padded, len(values), start, sequence)[-steps:]

    def _states(self, values: np.ndarray, start: Start, sequence: str | None) -> np.ndarray:
        self._check_start(start)
        return np.hstack([states(member, values, start, sequence) for member in self._members])

    def _play(self, values: np.ndarray, warmup: int | None, start: Start, sequence: str | None) -> np.ndarray:
        self._check_start(start)
        if not np.isfinite(values).all():
            self._refuse_gaps(values, start, sequence)
        with np.errstate(invalid="ignore"):
            return np.mean([play(member, values, warmup, start, sequence) for member in self._members], axis=0)

    def _check_start(self, start: Start) -> None:
        check_start(start)
        if start == "trained" and self._meta.traits.per_sequence:
            raise InputError(
                f"start 'trained' does not apply to {self.kind}: each sequence starts from the zero state."
            )

    def _refuse_gaps(self, values: np.ndarray, start: Start, sequence: str | None) -> None:
        """Allow NaN only at the end of a target, or of any column if the network has known inputs."""
        gaps = ~np.isfinite(values)
        ended = np.logical_and.accumulate(np.isnan(values[::-1]))[::-1]
        is_own = np.isin(self.columns, self._meta.own)
        may_end = is_own | bool(self._meta.encoding.known)
        may_be_empty = is_own & (start == "trained" and self._predicts_first_rows(sequence))
        allowed = ended & may_end & (may_be_empty | ~gaps[0])
        if len(places := np.argwhere(gaps & ~allowed)):
            raise not_finite(places[0], self.columns)

    def _predicts_first_rows(self, sequence: str | None) -> bool:
        """Return whether the predictions for the first steps after training were stored."""
        return all(np.isfinite(training_end(member, sequence).due).all() for member in self._members)


def _in_order(found: list[np.ndarray], sequences: list[Any]) -> np.ndarray:
    """Put the rows of several sequences back where the table had them."""
    return found[0] if len(found) == 1 else np.concatenate(found)[np.argsort(np.concatenate(sequences))]


def load(path: PathLike, *, plugins: PathLike | Iterable[PathLike] = ()) -> SavedNetwork:
    """Open a network that `--save` wrote, or a folder of them as an ensemble. No code in the file can run.

    A network whose reservoir is a plug-in needs it among the calling program's, or in one of the files `plugins`.
    """
    given = discovery.from_files([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    found = [*discovery.of_program(), *(plugin for file in given for plugin in file.plugins)]
    reservoirs = {plugin.name: plugin for plugin in found if plugin.kind == "reservoir"}
    path = Path(path)
    files = sorted(path.rglob("*.npz")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} holds no .npz file. `esnrun run --save` writes networks.")
    members = tuple(opened(file, reservoirs) for file in files)
    for file, member in zip(files, members, strict=True):
        if member.meta.purpose != members[0].meta.purpose:
            raise InputError(f"{file} and {files[0]} differ in task or columns, so they make no ensemble. Name one.")
    return SavedNetwork(members)
