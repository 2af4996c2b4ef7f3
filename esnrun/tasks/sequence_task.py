"""What `classify` and `regress` share: one answer for a sequence, from its averaged states (guide, section 27.4.7)."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.network.network import Network
from esnrun.network.signals import EMPTY, Signal, make_signal
from esnrun.settings import PositiveInt
from esnrun.streams import RandomStreams
from esnrun.tasks.base import Task
from esnrun.tasks.dataset import Dataset, EnsembleMember, Predictions
from esnrun.tasks.fit_encoding import EncodingNeeds
from esnrun.tasks.pooling import Pooling
from esnrun.tasks.split import Split
from esnrun.trainers.training_set import FeatureTrainingSet, TrainingSet


class SequenceTask(Task):
    intervals: Annotated[PositiveInt, Field(le=100)] = 3
    """How many equal parts of each sequence are averaged apart."""

    unused_keys: ClassVar[frozenset[str]] = frozenset(
        {"reservoir.feedback_scaling", "reservoir.noise", "readout.activation", "trainer.retrain", "trainer.relearn"}
    )

    @property
    def pooling(self) -> Pooling:
        return Pooling(self.intervals)

    def make_dataset(self, series: Series, split: Split, demands: EncodingNeeds) -> "SequenceDataset":
        fields = self.common_fields(series, split, demands)
        inputs = fields["encoding"].encode(series.select(series.inputs), series.starts)
        return SequenceDataset(inputs=np.split(inputs, series.starts[1:]), pooling=self.pooling, **fields)


@dataclass(kw_only=True)
class SequenceDataset(Dataset):
    """A row is a sequence. In what is scored, `steps` are the sequences' numbers in the series."""

    inputs: list[np.ndarray]  # of each sequence
    pooling: Pooling

    def describe(self) -> str:
        classes = "" if self.encoding.targets.names else f", {len(self.channels)} classes"
        return f"{self.train_rows} training and {self.test_rows} test sequences{classes}"

    def metadata(self) -> dict[str, Any]:
        return super().metadata() | {"intervals": self.pooling.intervals}

    def row_labels(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        return {"sequence": steps}

    def sample_signal(self, steps: int) -> Signal:
        return make_signal(self.inputs[0][:steps])

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        # Only the diagnostics use the signal: all training sequences, end to end.
        training = self.split.training
        steps = self._inputs(training)
        resets = np.concatenate([np.arange(len(inputs)) == 0 for inputs in steps])
        return FeatureTrainingSet(
            network,
            make_signal(np.concatenate(steps), None, resets),
            self.targets.encoded[training],
            self.targets.weights[training],
            streams,
            folds=self.folds() if validates else (),
            features=self.pooling.features(network, steps),
        )

    def fitted_steps(self, design: TrainingSet) -> np.ndarray:
        return np.repeat(design.weights > 0, list(map(len, self._inputs(self.split.training))))

    def train(self, members: list[EnsembleMember]) -> Predictions:
        fitted = self.split.fitted[self.split.training]
        return self._scored(
            self.split.fitted, [member.training_set.outputs(member.network)[fitted] for member in members]
        )

    def test(self, members: list[EnsembleMember]) -> Predictions:
        rows, networks = self.split.scored, [member.network for member in members]
        return self._scored(rows, [self.pooling.outputs(network, self._inputs(rows)) for network in networks])

    def _inputs(self, rows: np.ndarray) -> list[np.ndarray]:
        return [self.inputs[sequence] for sequence in self.split.sequences[rows]]

    def _scored(self, rows: np.ndarray, outputs: list[np.ndarray]) -> Predictions:
        found = self.encoding.decode(np.mean(outputs, axis=0), EMPTY)
        return Predictions(self.split.sequences[rows], self.targets.values[rows], found)
