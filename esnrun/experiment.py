"""`Experiment`: all the settings of one configuration, and the steps from its data to a trained and tested network."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esnrun.activity import report_progress
from esnrun.data.series import Series
from esnrun.data.source import Generated, Source
from esnrun.memo import Memo
from esnrun.network.network import Network
from esnrun.network.readout import ReadoutSettings
from esnrun.network.settings import ReservoirSettings
from esnrun.network.signals import slice_signal
from esnrun.plugin.function import Plugin
from esnrun.plugin.settings import PluginSettings
from esnrun.settings import Settings
from esnrun.streams import RandomStreams
from esnrun.tasks.base import Task
from esnrun.tasks.dataset import Dataset, EnsembleMember, Predictions
from esnrun.tasks.fit_encoding import EncodingNeeds
from esnrun.tasks.split import Split
from esnrun.trainers.base import Trainer
from esnrun.trainers.training_set import TrainingSet

_SAMPLED_STEPS = 2000  # of the reservoir's states, for diagnostics and plots


class PreparedMember(NamedTuple):
    """An untrained ensemble member with its training rows, and any notes from drawing its reservoir."""

    training_set: TrainingSet
    notes: list[str]


@dataclass(frozen=True)
class Experiment:
    """The validated blocks of one configuration. With a series and random streams, they determine a trial."""

    data: Source
    task: Task
    reservoir: ReservoirSettings
    readout: ReadoutSettings
    trainer: Trainer
    metrics: tuple[str, ...]
    """The names of the metrics to report."""
    metric_settings: dict[str, Any] = field(default_factory=dict)
    """The settings of the metrics that have config keys, by the metric's name."""

    @property
    def parts(self) -> tuple[Settings, ...]:
        """The settings of the data, task, reservoir, readout and trainer, and of every metric that has some."""
        return self.data, self.task, self.reservoir, self.readout, self.trainer, *self.metric_settings.values()

    @property
    def plugins(self) -> list[Plugin]:
        """The user's own functions that this experiment uses as data source, topology, reservoir, trainer or metric."""
        return [part.plugin for part in self.parts if isinstance(part, PluginSettings)]

    @property
    def encoding_needs(self) -> EncodingNeeds:
        """What the readout and the trainer require of the data's preprocessing, such as targets within ±1."""
        readout = self.readout
        reads_feedback = bool(not self.reservoir.size or readout.degree or readout.increment or self.task.lag_step)
        return EncodingNeeds(
            tanh_readout=readout.activation == "tanh",
            copies_input=self.trainer.copies_input,
            direct_feedback=reads_feedback and self.task.traits.closed_loop,
        )

    def generate_series(self, streams: RandomStreams) -> Series:
        """Generate a trial's synthetic series from its random streams. Without `data.per_trial`, all get the same."""
        assert isinstance(self.data, Generated)
        if not self.data.differs_per_trial:
            streams = RandomStreams(streams.seed)
        return self.data.load(self.task.series_length(self.data.default_length), streams("data"))

    def split(self, series: Series) -> Split:
        """Divide a series into training and test rows, as the task asks."""
        default_rows = self.data.default_length if isinstance(self.data, Generated) else None
        return self.task.split(series, default_rows)

    def make_dataset(self, series: Series) -> Dataset:
        """Split a series into training and test rows, and preprocess it into the network's inputs and targets."""
        return self.task.make_dataset(series, self.split(series), self.encoding_needs)

    def validation_datasets(self, series: Series) -> Iterator[Dataset]:
        """Yield a dataset for each validation fold of a search, with the fold's validation rows as its test.

        Preprocessing, such as scaling, is fitted afresh on each fold's own training rows.
        """
        for fold in self.task.validation_splits(series, self.split(series)):
            yield self.task.make_dataset(series, fold, self.encoding_needs)

    def build_network(self, dataset: Dataset, streams: RandomStreams) -> tuple[Network, list[str]]:
        """Draw an untrained network sized for the dataset's inputs and feedback. Return it with any warnings."""
        encoding = dataset.encoding
        taps = encoding.feedback_taps if dataset.feedback else []
        reservoir, notes = self.reservoir.build(encoding.width, dataset.feedback, streams, taps)
        # The readout addresses its direct inputs by their indices in [inputs; feedback].
        lagged_inputs = range(sum(encoding.lags))
        fed_back = [encoding.width + tap for tap in taps] if encoding.fed_lags else []
        readout = self.readout.build(reservoir.dimensions, lagged_inputs, fed_back, dataset.last_value_inputs)
        return Network(reservoir, readout), notes

    def prepare_members(self, dataset: Dataset, streams: RandomStreams) -> Iterator[PreparedMember]:
        """Draw each network of the trial's ensemble, and yield it with its training rows, ready for the trainer.

        Without `reservoir.ensemble` there is one network. Its readout is not trained yet.
        """
        for index in range(self.reservoir.ensemble):
            # The first member is the network that the trial would draw without an ensemble.
            member_streams = streams.child("member", index) if index else streams
            report_progress("drawing the reservoir")
            network, notes = self.build_network(dataset, member_streams)
            yield PreparedMember(self._make_training_set(dataset, network, member_streams), notes)

    def train_and_test(
        self, dataset: Dataset, streams: RandomStreams, prepared: Iterable[PreparedMember] | None = None
    ) -> "TrialOutcome":
        """Train each network of the trial's ensemble, and return them with their mean prediction on the test rows.

        `prepared` supplies networks that `prepare_members` has already drawn. By default they are drawn here.
        """
        members = []
        notes = list(dataset.notes)
        for training_set, reservoir_notes in prepared or self.prepare_members(dataset, streams):
            fit = self.trainer.fit(training_set)
            members.append(dataset.make_member(training_set, fit))
            notes += [*reservoir_notes, *fit.notes]
        report_progress("testing")
        test = dataset.predict_test(members)
        return TrialOutcome(self, dataset, streams, members, test, dataset.diverged(test, members), notes)

    def _make_training_set(self, dataset: Dataset, network: Network, streams: RandomStreams) -> TrainingSet:
        """Return the training set for a network, after any unsupervised pretraining of its reservoir."""
        noise = self.reservoir.training_noise
        validates = self.trainer.uses_validation
        training_set = dataset.training_set(network, streams, noise, validates)
        if not self.reservoir.pretraining_steps:
            return training_set
        pretrained = self.reservoir.pretrain(network.reservoir, training_set.signal, dataset.fitted_steps(training_set))
        return dataset.training_set(replace(network, reservoir=pretrained), streams, noise, validates)


@dataclass
class TrialOutcome:
    """The trained networks and test predictions of one trial, from which its metrics are computed."""

    experiment: Experiment
    dataset: Dataset
    streams: RandomStreams
    members: list[EnsembleMember]
    test: Predictions
    diverged: bool
    notes: list[str]
    memo: Memo = field(default_factory=Memo, init=False)
    """Results that several metrics share."""

    @cached_property
    def train(self) -> Predictions:
        """The predictions and targets of the training rows that were fitted, so without the washout."""
        return self.dataset.predict_training(self.members)

    @cached_property
    def states(self) -> np.ndarray:
        """Reservoir states of the ensemble's first network, as steps × units: up to 2,000 after the washout.

        They come from the training inputs, and serve diagnostics and plots.
        """
        training_set = self.members[0].training_set
        signal = training_set.signal
        reservoir = training_set.network.reservoir
        rows_are_steps = len(signal.inputs) == len(training_set)
        washout = int(np.argmax(training_set.weights > 0)) if rows_are_steps else 0
        state = reservoir.zero_state()
        if washout:
            training_set.advance(slice_signal(signal, 0, washout), state)
        recorder = Network.untrained(reservoir, ("states",))
        return recorder.drive(slice_signal(signal, washout, washout + _SAMPLED_STEPS), state)
