"""The one shape in which every source hands over its data."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esnrun.data.timestamps import Timestamps
from esnrun.data.transform import Transform


class TargetKind(NamedTuple):
    """What a task takes its target to be."""

    classes: bool = False  # a class, not numbers
    per_sequence: bool = False  # one answer for a whole sequence, not one for each step
    same_step: bool = False  # at its own step, so that it cannot be an input

    @property
    def labelled(self) -> bool:
        return self.classes or self.per_sequence


NUMERIC_TARGET = TargetKind()
OTHERS = ("others",)  # as inputs: every series but the targets


@dataclass(frozen=True, eq=False)
class Series:
    values: np.ndarray
    """Steps × columns: float64, all finite."""
    columns: tuple[str, ...]
    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    known: tuple[str, ...] = ()
    """The inputs whose future is known."""
    classes: tuple[str, ...] = ()
    """Where the target is a class, its column holds indices into these."""
    starts: np.ndarray = field(default_factory=lambda: np.zeros(1, np.int64))
    """The first step of each sequence."""
    test_starts: np.ndarray | None = None
    """With a separate test file: for each sequence, its first step from that file, or its end if it has none."""
    ids: tuple[str, ...] = ()
    """The name of each sequence."""
    id_column: str | None = None
    timestamps: Timestamps | None = None
    """The time of each step."""
    filled: np.ndarray | None = None
    """Steps × columns: True where a gap was filled."""
    interpolated: np.ndarray | None = None
    """For each step: a value of it was interpolated, and so holds something of a later step."""
    weights: np.ndarray | None = None
    """How much each step counts in training, as a target."""
    transform: Transform | None = None
    """What has been applied to the values."""
    summary: str = ""
    """One line on what was read."""
    notes: tuple[str, ...] = ()
    """What a trial should record, such as a redraw."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def stops(self) -> np.ndarray:
        return np.append(self.starts[1:], len(self))

    def indices(self, names: tuple[str, ...]) -> list[int]:
        return [self.columns.index(name) for name in names]

    def select(self, names: tuple[str, ...]) -> np.ndarray:
        """These columns. One alone is not copied, which matters for very long series."""
        at = self.indices(names)
        return self.values[:, at[0], None] if len(at) == 1 else self.values[:, at]

    def sequence_of(self, steps: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, steps, "right") - 1

    @cached_property
    def digest(self) -> str:
        """Of all that can reach a stored trial or a saved network."""
        ids = self.ids if len(self.ids) > 1 else ()  # a lone sequence is named after its file, which may move
        stamps = self.timestamps or Timestamps(np.empty(0))
        words = self.columns, self.targets, self.inputs, self.known, self.classes, ids, self.id_column
        sha = hashlib.sha256(ascii((words, self.transform, stamps.precision, stamps.local.dtype)).encode())
        arrays = self.values, self.starts, self.test_starts, self.filled, self.interpolated, self.weights
        for array in (*arrays, stamps.local, stamps.offsets):
            sha.update(b"-" if array is None else np.ascontiguousarray(array).view(np.uint8).data)
        return sha.hexdigest()
