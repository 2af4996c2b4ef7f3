"""What `classify` and `regress` share: one output for each sequence, from its pooled features."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.network.network import Network
from esnrun.network.signals import EMPTY, Signal, make_signal
from esnrun.settings import PositiveInt
from esnrun.streams import RandomStreams
from esnrun.tasks.base import Task
from esnrun.tasks.dataset import Dataset, EnsembleMember, Predictions, Targets
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.pooling import Pooling
from esnrun.tasks.split import Split
from esnrun.tasks.split.folds import FoldSettings
from esnrun.trainers.training_set import FeatureTrainingSet, TrainingSet


class SequenceTask(Task):
    """The base of the task kinds that give one output for each sequence."""

    intervals: Annotated[PositiveInt, Field(le=100)] = 3
    """Number of equal intervals of each sequence over which the features are averaged separately."""

    unused_keys: ClassVar[frozenset[str]] = Task.unused_keys | {
        "reservoir.noise",
        "readout.activation",
        "trainer.relearn",
    }

    @property
    def pooling(self) -> Pooling:
        return Pooling(self.intervals)

    def new_dataset(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> "SequenceDataset":
        return SequenceDataset(series, split, encoding, targets, self.fold_settings, self.pooling)


class SequenceDataset(Dataset):
    """A dataset in which each row is a whole sequence, which the network runs from the zero state."""

    def __init__(
        self,
        series: Series,
        split: Split,
        encoding: Encoding,
        targets: Targets,
        folding: FoldSettings,
        pooling: Pooling,
    ) -> None:
        super().__init__(series, split, encoding, targets, folding)
        inputs = encoding.encode(series.select(series.inputs), series.starts)
        self.inputs = np.split(inputs, series.starts[1:])  # the encoded inputs of each sequence of the series
        self.pooling = pooling

    def describe(self) -> str:
        sizes = f"{self.train_rows} training and {self.test_rows} test sequences"
        if self.has_class_targets:
            return f"{sizes}, {len(self.channels)} classes"
        return sizes

    def metadata(self) -> dict[str, Any]:
        return super().metadata() | {"intervals": self.pooling.intervals}

    def row_labels(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        return {"sequence": steps}

    def sample_signal(self, steps: int) -> Signal:
        return make_signal(self.inputs[0][:steps])

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        """Return each training sequence's features, averaged over intervals of time, and its target, for a trainer.

        `noise` is ignored. With `validates`, validation folds are included.
        """
        training = self.split.training
        sequences = self._input_sequences(training)
        # The trainer reads only the pooled features. The signal serves the diagnostics and any pretraining.
        resets = np.concatenate([np.arange(len(inputs)) == 0 for inputs in sequences])
        return FeatureTrainingSet(
            network,
            make_signal(np.concatenate(sequences), None, resets),
            self.targets.encoded[training],
            self.targets.weights[training],
            streams,
            folds=self.validation_folds() if validates else (),
            features=self.pooling.features(network, sequences),
        )

    def fitted_steps(self, training_set: TrainingSet) -> np.ndarray:
        """Return, for each step of the training sequences laid end to end, whether its sequence is fitted."""
        lengths = [len(inputs) for inputs in self._input_sequences(self.split.training)]
        return np.repeat(training_set.weights > 0, lengths)

    def predict_training(self, members: list[EnsembleMember]) -> Predictions:
        fitted = self.split.fitted[self.split.training]
        member_outputs = [member.training_set.outputs(member.network)[fitted] for member in members]
        return self._ensemble_predictions(self.split.fitted, member_outputs)

    def predict_test(self, members: list[EnsembleMember]) -> Predictions:
        sequences = self._input_sequences(self.split.scored)
        member_outputs = [self.pooling.outputs(member.network, sequences) for member in members]
        return self._ensemble_predictions(self.split.scored, member_outputs)

    def _input_sequences(self, rows: np.ndarray) -> list[np.ndarray]:
        """Return the preprocessed inputs, steps × inputs, of each sequence that the mask `rows` selects."""
        return [self.inputs[sequence] for sequence in self.split.sequences[rows]]

    def _ensemble_predictions(self, rows: np.ndarray, member_outputs: list[np.ndarray]) -> Predictions:
        """Return predictions for the sequences in the mask `rows`: the networks' mean output, in the data's units.

        `member_outputs` holds the outputs of each network of the ensemble for those sequences.
        """
        outputs = self.encoding.decode(np.mean(member_outputs, axis=0), EMPTY)
        return Predictions(self.split.sequences[rows], self.targets.values[rows], outputs)
