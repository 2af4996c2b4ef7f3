"""What `esnrun.load` returns."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from esnrun.errors import InputError
from esnrun.network.model import Network
from esnrun.plugin import discovery
from esnrun.tasks.saved.meta import Meta, opened
from esnrun.tasks.saved.playback import play, states
from esnrun.tasks.saved.stream import Stream

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class SavedNetwork:
    """One network, or an ensemble whose outputs are averaged.

    Its methods take one sequence in the data's own units: a DataFrame or a mapping with the names in
    `columns`, or an array with those columns in that order. A table that has the column of ids with which the
    network was trained may hold several sequences, and each starts from rest.
    """

    _members: tuple[tuple[Network, Meta], ...]

    @property
    def _meta(self) -> Meta:
        return self._members[0][1]

    @property
    def kind(self) -> str:
        return self._meta.kind

    @property
    def horizon(self) -> int:
        return self._meta.horizon

    @property
    def washout(self) -> int:
        """How many first outputs still depend on the zero start."""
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

    def predict(self, data: Any, warmup: int | None = None) -> np.ndarray:
        """Row t predicts the targets at step t + horizon. For classes, it holds a score for each of `targets`.

        `classify` and `regress` give one such row, or one for each of several sequences. A generator hears the
        true targets throughout, or only the first `warmup`. Where targets end in NaN the network runs on its own
        output, and a row that lacks a known input's future is NaN.
        """
        if self._meta.caveat:
            warnings.warn(self._meta.caveat, stacklevel=2)
        values, sequences = self._table(data), self._sequences(data)
        found = [self._play(values[rows], warmup) for rows in sequences]
        return np.array(found) if self._meta.pooled and len(found) > 1 else _in_order(found, sequences)

    def generate(self, data: Any, steps: int) -> np.ndarray:
        """The `steps` values that follow the data, each from the ones generated before it."""
        if self.kind != "generate" or self._meta.encoding.inputs.names:
            raise InputError(
                "only a network of task.kind generate, without input columns, can run on by itself. "
                "Give this one rows that hold the future inputs and leave the targets empty."
            )
        if steps < 1:
            raise InputError(f"cannot generate {steps} steps. Ask for at least 1.")
        if len(self._sequences(data)) > 1:
            raise InputError(f"'{self._meta.id_column}' names several sequences. Give one to go on from.")
        values = self._table(data)
        return self._play(np.pad(values, ((0, steps - 1), (0, 0)), constant_values=np.nan), None)[-steps:]

    def states(self, data: Any) -> np.ndarray:
        """Steps × units, with the true values heard throughout. An ensemble's members stand side by side."""
        values, sequences = self._table(data), self._sequences(data)
        if len(places := np.argwhere(~np.isfinite(values))):
            raise self._not_finite(*places[0])
        found = [np.hstack([states(*member, values[rows]) for member in self._members]) for rows in sequences]
        return _in_order(found, sequences)

    def stream(self) -> Stream:
        """An object whose `predict(rows)` goes on from where its last call ended."""
        if self._meta.pooled:
            raise InputError(f"a network for {self.kind} answers a whole sequence at once, so it cannot stream.")
        return Stream(self._members, self._table)

    def _not_finite(self, row: int, column: int) -> InputError:
        return InputError(f"row {row} of '{self.columns[column]}' is not a finite number. Fill it.")

    def _play(self, values: np.ndarray, warmup: int | None) -> np.ndarray:
        gaps = ~np.isfinite(values)
        ended = np.logical_and.accumulate(np.isnan(values[::-1]))[::-1] & ~gaps[0]
        may_end = [bool(self._meta.encoding.known) or name in self._meta.own for name in self.columns]
        if len(places := np.argwhere(gaps & ~(ended & may_end))):
            raise self._not_finite(*places[0])
        with np.errstate(invalid="ignore"):
            return np.mean([play(network, meta, values, warmup) for network, meta in self._members], axis=0)

    def _sequences(self, data: Any) -> list[Any]:
        """The rows of each sequence, in order of appearance."""
        if not (self._meta.id_column and _is_table(data)) or (name := _named(data, self._meta.id_column)) is None:
            return [slice(None)]
        rows: dict[Any, list[int]] = {}
        for row, key in enumerate(data[name]):
            rows.setdefault(key, []).append(row)
        return list(rows.values())

    def _table(self, data: Any) -> np.ndarray:
        columns = self.columns
        if not isinstance(data, np.ndarray) and _is_table(data):
            found = [_named(data, name) for name in columns]
            if None in found:
                have = ", ".join(map(str, data))
                raise InputError(f"the network needs the columns {', '.join(columns)}; the data has {have}.")
            data = np.column_stack([data[name] for name in found])
        try:
            values = np.asarray(data, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"the network needs numbers for {', '.join(columns)}: {error}.") from None
        if values.ndim < 2:  # the steps of one column, or one row of several
            values = values.reshape(1, -1) if values.size == len(columns) else values.reshape(-1, 1)
        if values.ndim != 2 or values.shape[1] != len(columns) or not len(values):
            raise InputError(f"the network needs rows of {', '.join(columns)}; the data has the shape {values.shape}.")
        return values


def _in_order(found: list[np.ndarray], sequences: list[Any]) -> np.ndarray:
    """The rows of several sequences, back where the table had them."""
    return found[0] if len(found) == 1 else np.concatenate(found)[np.argsort(np.concatenate(sequences))]


def _is_table(data: Any) -> bool:
    return isinstance(data, Mapping) or hasattr(data, "columns")


def _named(table: Any, name: str) -> Any:
    """The table's own spelling of a column's name, or None."""
    if name in table:
        return name
    return {str(own).strip().casefold(): own for own in table}.get(name.strip().casefold())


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
    for file, (_, meta) in zip(files, members, strict=True):
        if meta.purpose != members[0][1].purpose:
            raise InputError(f"{file} and {files[0]} differ in task or columns, so they make no ensemble. Name one.")
    return SavedNetwork(members)
