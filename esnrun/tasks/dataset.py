"""A series, split and encoded for one task: what trains a network, and what scores it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from esnrun.data.timestamps import Timestamps
from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import Signal
from esnrun.streams import RandomStreams
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.split import Split
from esnrun.tasks.split.folds import FoldSettings, make_folds
from esnrun.tasks.split.roles import select_rows
from esnrun.trainers.base import Fit
from esnrun.trainers.training_set import Fold, TrainingSet


class Predictions(NamedTuple):
    """The rows that count, in the data's own units.

    For classes, targets are 1 for the true class and 0 for the others, and outputs are scores. A class that
    training lacks has a column of targets, after the others, and none of outputs.
    """

    steps: np.ndarray
    targets: np.ndarray
    outputs: np.ndarray


@dataclass(frozen=True)
class EnsembleMember:
    """One trained network of a trial."""

    training_set: TrainingSet
    fit: Fit
    states: dict[int, State] = field(default_factory=dict)  # after so many training rows

    @property
    def network(self) -> Network:
        return self.fit.network


class Targets(NamedTuple):
    """For each row, what is right and how much that counts in training."""

    channels: tuple[str, ...]  # the targets' names, or the classes
    values: np.ndarray  # in the data's own units
    encoded: np.ndarray  # in the network's
    weights: np.ndarray  # 0 where the row is not fitted


class SeriesLabels(NamedTuple):
    """What the file calls its sequences and steps."""

    id_column: str | None
    ids: tuple[str, ...]
    stamps: Timestamps | None


@dataclass(kw_only=True)
class Dataset:
    split: Split
    folding: FoldSettings
    encoding: Encoding
    targets: Targets
    labels: SeriesLabels
    notes: list[str] = field(default_factory=list)

    @property
    def channels(self) -> tuple[str, ...]:
        return self.targets.channels

    @property
    def feedback(self) -> int:
        """How many values are fed back."""
        return 0

    @property
    def last_value_inputs(self) -> tuple[int, ...]:
        """For each target, the place of its last known value in [u; y]; empty where one has none."""
        return ()

    def fitted_steps(self, design: TrainingSet) -> np.ndarray:
        """For each step of the design's signal, whether it belongs to a row that is fitted."""
        return design.weights > 0

    @property
    def train_rows(self) -> int:
        return int(self.split.training.sum())

    @property
    def test_rows(self) -> int:
        return int(self.split.testing.sum())

    def folds(self) -> tuple[Fold, ...]:
        """For a trainer that chooses something. Its folds share the problem's encoding and states."""
        training = self.split.training
        folds = make_folds(self.split, self.targets.weights > 0, self.folding)
        return tuple(
            Fold(select_rows(fold.supervised, training), select_rows(fold.testing, training)) for fold in folds
        )

    def out_of_range(self, outputs: np.ndarray) -> bool:
        """Whether an output is not finite, or leaves the range of its target by more than half that range's width."""
        return not self._in_range(outputs).all()

    def diverged(self, test: Predictions, members: list[EnsembleMember]) -> bool:
        """Whether the test outputs are not finite, or far outside the range of the targets."""
        if not self.encoding.targets.names:  # class scores have no range
            return not np.isfinite(test.outputs).all()
        in_range = self._in_range(test.outputs).all(axis=0)
        if self.feedback or in_range.all():
            return not in_range.all()
        # Without feedback an overshoot does not spread, so the RMSE must exceed the same margin too.
        _, _, margin = self._target_range()
        with np.errstate(over="ignore", invalid="ignore"):
            small_error = np.square((test.outputs - test.targets) / margin).mean(axis=0) <= 1
        return not (in_range | small_error).all()

    def _in_range(self, outputs: np.ndarray) -> np.ndarray:
        low, high, margin = self._target_range()
        return (outputs >= low - margin) & (outputs <= high + margin)

    def _target_range(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each target: its least value, its greatest, and half their distance (or half its size, if constant)."""
        truth = select_rows(self.targets.values, self.split.training | self.split.testing)
        low = truth.min(axis=0)
        high = truth.max(axis=0)
        return low, high, np.where(high > low, high / 2 - low / 2, np.maximum(np.abs(high), 1) / 2)

    def row_labels(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        """For scored rows: the `sequence` index, the `sequence_step` and the target's `time`, where they apply."""
        raise NotImplementedError

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        raise NotImplementedError

    def member(self, design: TrainingSet, fit: Fit) -> EnsembleMember:
        return EnsembleMember(design, fit)

    def train(self, members: list[EnsembleMember]) -> Predictions:
        raise NotImplementedError

    def test(self, members: list[EnsembleMember]) -> Predictions:
        raise NotImplementedError

    def extra_test_outputs(self, members: list[EnsembleMember], streams: RandomStreams) -> dict[str, np.ndarray]:
        """Return the outputs of any further runs of the test, by the name under which they are stored."""
        return {}

    def sample_signal(self, steps: int) -> Signal:
        """Return the start of the encoded data, at most `steps` long, to try a network on."""
        raise NotImplementedError

    def describe(self) -> str:
        raise NotImplementedError

    def metadata(self) -> dict[str, Any]:
        """What a saved network needs besides its encoding."""
        classes = () if self.encoding.targets.names else self.channels[: self.targets.encoded.shape[1]]
        return {"classes": classes, "id_column": self.labels.id_column}
