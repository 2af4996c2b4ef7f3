"""`Series`, the form in which every data source returns its data."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esnrun.data.timestamps import Timestamps
from esnrun.data.transform import Transform


class TargetKind(NamedTuple):
    """The kind of target that a task needs, which decides how the target column is read."""

    classes: bool = False  # class labels, not numbers
    per_sequence: bool = False  # one target for a whole sequence, not one for each step
    same_step: bool = False  # the target is at the same step as the inputs, so it cannot be one of them

    @property
    def is_annotation(self) -> bool:
        """Whether the target is an annotation (a class, or one value per sequence) rather than a numeric series."""
        return self.classes or self.per_sequence


NUMERIC_TARGET = TargetKind()
OTHERS = ("others",)  # as `data.inputs`: every series but the targets


@dataclass(frozen=True, eq=False)
class Series:
    """A multivariate time series: one or more sequences laid end to end, with the role of each column."""

    values: np.ndarray
    """Steps × columns: float64, all finite."""
    columns: tuple[str, ...]
    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    known: tuple[str, ...] = ()
    """The inputs whose future is known."""
    classes: tuple[str, ...] = ()
    """The class names, if the target is a class. The target column then holds indices into these."""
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
    """For each step, whether any of its values was interpolated, and so depends on a later step."""
    weights: np.ndarray | None = None
    """How much each step counts in training, as a target."""
    transform: Transform | None = None
    """The rescaling that has been applied to the values."""
    summary: str = ""
    """One line for the user that describes what was read."""
    notes: tuple[str, ...] = ()
    """Notes for a trial to record, such as that a NARMA input was redrawn."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def stops(self) -> np.ndarray:
        """The index just past the last step of each sequence."""
        return np.append(self.starts[1:], len(self))

    def indices(self, names: tuple[str, ...]) -> list[int]:
        """Return the positions of the named columns in `values`."""
        return [self.columns.index(name) for name in names]

    def select(self, names: tuple[str, ...]) -> np.ndarray:
        """Return the values of the named columns. A single column is not copied, which matters for very long series."""
        indices = self.indices(names)
        if len(indices) == 1:
            return self.values[:, indices[0], None]
        return self.values[:, indices]

    def sequence_of(self, steps: np.ndarray) -> np.ndarray:
        """Return the index of the sequence that contains each of the given steps."""
        return np.searchsorted(self.starts, steps, "right") - 1

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of everything in the series that can affect a stored trial or a saved network."""
        ids = self.ids if len(self.ids) > 1 else ()  # a lone sequence is named after its file, which may move
        timestamps = self.timestamps or Timestamps(np.empty(0))
        names = (self.columns, self.targets, self.inputs, self.known, self.classes, ids, self.id_column)
        sha = hashlib.sha256(ascii((names, self.transform, timestamps.precision, timestamps.local.dtype)).encode())
        arrays = (self.values, self.starts, self.test_starts, self.filled, self.interpolated, self.weights)
        for array in (*arrays, timestamps.local, timestamps.offsets):
            sha.update(b"-" if array is None else np.ascontiguousarray(array).view(np.uint8).data)
        return sha.hexdigest()
