"""`Dataset`: a series split and encoded for one task, with the means to train and test a network on it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from esnrun.data.series import Series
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
    """The targets and outputs of the fitted or the scored rows, in the data's own units.

    For classes, targets are one-hot and outputs are scores. A class that training lacks has a column of targets,
    after the others, and no column of outputs.
    """

    steps: np.ndarray
    """The number of each row; or, where rows are whole sequences, the index of each sequence in the series."""
    targets: np.ndarray
    outputs: np.ndarray


@dataclass(frozen=True)
class EnsembleMember:
    """One trained network of a trial, with what it was trained on."""

    training_set: TrainingSet
    fit: Fit
    states: dict[int, State] = field(default_factory=dict)
    """The states from which test segments continue, by the number of training rows that led to each."""

    @property
    def network(self) -> Network:
        """The trained network."""
        return self.fit.network


class Targets(NamedTuple):
    """The desired output of every row, and the row's weight in training."""

    channels: tuple[str, ...]  # the names of the target columns, or of the classes
    values: np.ndarray  # in the data's own units
    encoded: np.ndarray  # in the network's units
    weights: np.ndarray  # 0 where the row is not fitted


class SeriesLabels(NamedTuple):
    """The names that the data gives to its sequences and steps."""

    id_column: str | None
    ids: tuple[str, ...]
    timestamps: Timestamps | None


class _TargetRange(NamedTuple):
    """The range of each target, and the margin by which an output may leave it without counting as diverged."""

    low: np.ndarray
    high: np.ndarray
    margin: np.ndarray

    def contains(self, outputs: np.ndarray) -> np.ndarray:
        """Return, for each output, whether it is finite and within the margin of its target's range."""
        return (outputs >= self.low - self.margin) & (outputs <= self.high + self.margin)


class Dataset:
    """A series, split and encoded for one task. Subclasses say how a network is driven over it.

    A dataset does not keep the series itself, so that a very long one can be freed.
    """

    def __init__(
        self, series: Series, split: Split, encoding: Encoding, targets: Targets, folding: FoldSettings
    ) -> None:
        self.split = split
        self.encoding = encoding
        self.targets = targets
        self.folding = folding
        self.labels = SeriesLabels(series.id_column, series.ids, series.timestamps)
        self.notes: list[str] = []  # warnings about the data, which every trial reports

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the target columns, or of the classes."""
        return self.targets.channels

    @property
    def has_class_targets(self) -> bool:
        """Whether the targets are classes instead of numbers."""
        return not self.encoding.targets.names

    @property
    def feedback(self) -> int:
        """The number of output values, including any lagged ones, that are fed back at each step; 0 in an open loop."""
        return 0

    @property
    def last_value_inputs(self) -> tuple[int, ...]:
        """The index of each target's last known value in [inputs; feedback], or () if any target has none."""
        return ()

    @property
    def train_rows(self) -> int:
        """The number of training rows, including the washout."""
        return int(self.split.training.sum())

    @property
    def test_rows(self) -> int:
        """The number of test rows, including those that are not scored."""
        return int(self.split.testing.sum())

    def describe(self) -> str:
        """Return a phrase that gives the sizes of training and test, for reports."""
        raise NotImplementedError

    def metadata(self) -> dict[str, Any]:
        """Return what a saved network stores about its data apart from the preprocessing, such as the class names."""
        classes: tuple[str, ...] = ()
        if self.has_class_targets:
            classes = self.channels[: self.targets.encoded.shape[1]]
        return {"classes": classes, "id_column": self.labels.id_column}

    def row_labels(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        """Return the columns that say where in the data each prediction belongs, for a table of predictions.

        `steps` holds the predictions' row numbers, or their sequences' indices if each is for a whole sequence. The
        columns are the `sequence` index, the `sequence_step` and the target's `time`, each where it applies.
        """
        raise NotImplementedError

    def sample_signal(self, steps: int) -> Signal:
        """Return up to `steps` first steps of the preprocessed data, for a short check that a network runs."""
        raise NotImplementedError

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        """Return what a trainer needs to fit this network on the training rows.

        `noise` is the size of the state noise during training. With `validates`, validation folds are included.
        """
        raise NotImplementedError

    def validation_folds(self) -> tuple[Fold, ...]:
        """Return the validation folds, as masks over the training rows, for a trainer that chooses a hyperparameter.

        Unlike the folds of a search, these share the dataset's fitted preprocessing and the network's states.
        """
        training = self.split.training
        splits = make_folds(self.split, self.targets.weights > 0, self.folding)
        return tuple(
            Fold(select_rows(split.supervised, training), select_rows(split.testing, training)) for split in splits
        )

    def fitted_steps(self, training_set: TrainingSet) -> np.ndarray:
        """Return, for each step of the training set's signal, whether it belongs to a row that is fitted."""
        return training_set.weights > 0

    def make_member(self, training_set: TrainingSet, fit: Fit) -> EnsembleMember:
        """Return one trained network of the ensemble, with its training set and any states the test starts from."""
        return EnsembleMember(training_set, fit)

    def predict_training(self, members: list[EnsembleMember]) -> Predictions:
        """Return the mean prediction of the trained networks `members` on the fitted rows, with teacher forcing."""
        raise NotImplementedError

    def predict_test(self, members: list[EnsembleMember]) -> Predictions:
        """Run the trained networks `members` over the test, and return their mean prediction on the scored rows."""
        raise NotImplementedError

    def extra_test_outputs(self, members: list[EnsembleMember], streams: RandomStreams) -> dict[str, np.ndarray]:
        """Return the outputs of any further runs of the test, such as one with noise, by their stored names."""
        return {}

    def naive_test_outputs(self) -> np.ndarray | None:
        """Return the prediction that repeats the last known target on each scored row, or None if there is none."""
        return None

    def test_inputs_exceed_training_range(self) -> bool:
        """Return whether a test step has an input beyond the training range by more than that range's width."""
        return False

    def out_of_range(self, outputs: np.ndarray) -> bool:
        """Return whether any output is not finite, or leaves its target's range by more than half its width."""
        return not self._target_range().contains(outputs).all()

    def diverged(self, test: Predictions, members: list[EnsembleMember]) -> bool:
        """Return whether the test outputs are not finite, or leave their target's range by over half its width.

        In an open loop, the RMSE must exceed that margin too. Class scores only have to be finite.
        """
        if self.has_class_targets:  # class scores have no range
            return not np.isfinite(test.outputs).all()
        target_range = self._target_range()
        in_range = target_range.contains(test.outputs).all(axis=0)
        if in_range.all():
            return False
        if self.feedback:
            return True
        # Without feedback an overshoot does not spread, so the RMSE must exceed the same margin too.
        with np.errstate(over="ignore", invalid="ignore"):
            small_error = np.square((test.outputs - test.targets) / target_range.margin).mean(axis=0) <= 1
        return not (in_range | small_error).all()

    def _target_range(self) -> _TargetRange:
        """Return each target's range over training and test, with a margin of half its width.

        For a constant target, the margin is half its magnitude, and at least 0.5.
        """
        values = select_rows(self.targets.values, self.split.training | self.split.testing)
        low = values.min(axis=0)
        high = values.max(axis=0)
        margin = np.where(high > low, high / 2 - low / 2, np.maximum(np.abs(high), 1) / 2)
        return _TargetRange(low, high, margin)


def outside_range(values: np.ndarray, reference: np.ndarray, margin: float) -> np.ndarray:
    """Return which values lie outside the range of their column in `reference`, by over `margin` times its width."""
    low = reference.min(axis=0)
    high = reference.max(axis=0)
    allowance = margin * (high - low)
    return (values < low - allowance) | (values > high + allowance)
