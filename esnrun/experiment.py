"""All the settings of one model, and the path from its data to a trained and tested network."""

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
from esnrun.plugin.keys import PluginSettings
from esnrun.settings import Settings
from esnrun.streams import RandomStreams
from esnrun.tasks.base import Task
from esnrun.tasks.dataset import Dataset, EnsembleMember, Predictions
from esnrun.tasks.fit_encoding import EncodingNeeds
from esnrun.tasks.split import Split
from esnrun.trainers.base import Trainer
from esnrun.trainers.training_set import TrainingSet


class PreparedMember(NamedTuple):
    training_set: TrainingSet
    notes: list[str]


@dataclass(frozen=True)
class Experiment:
    data: Source
    task: Task
    reservoir: ReservoirSettings
    readout: ReadoutSettings
    trainer: Trainer
    metrics: tuple[str, ...]
    metric_settings: dict[str, Any] = field(default_factory=dict)  # the settings of those metrics that have keys

    @property
    def parts(self) -> tuple[Settings, ...]:
        return self.data, self.task, self.reservoir, self.readout, self.trainer, *self.metric_settings.values()

    @property
    def plugins(self) -> list[Plugin]:
        return [part.plugin for part in self.parts if isinstance(part, PluginSettings)]

    def generate_series(self, streams: RandomStreams) -> Series:
        """A generator's series for the trial that owns these streams."""
        assert isinstance(self.data, Generated)
        rng = (streams if self.data.per_trial else RandomStreams(streams.seed))("data")
        return self.data.load(self.task.length(self.data.default_length), rng)

    @property
    def encoding_needs(self) -> EncodingNeeds:
        readout, task = self.readout, self.task
        direct = bool(not self.reservoir.size or readout.degree or readout.increment or task.lag_step)
        return EncodingNeeds(
            readout.activation == "tanh", self.trainer.copies_input, direct and task.traits.closed_loop
        )

    def split(self, series: Series) -> Split:
        return self.task.split(series, self.data.default_length if isinstance(self.data, Generated) else None)

    def make_dataset(self, series: Series) -> Dataset:
        return self.task.make_dataset(series, self.split(series), self.encoding_needs)

    def validation_datasets(self, series: Series) -> Iterator[Dataset]:
        """The problems on which a search scores: each fold is encoded afresh, as if it were the test."""
        for fold in self.task.validation_splits(series, self.split(series)):
            yield self.task.make_dataset(series, fold, self.encoding_needs)

    def build_network(self, problem: Dataset, streams: RandomStreams) -> tuple[Network, list[str]]:
        """Draw the untrained network, and return it with any notes for the user."""
        encoding = problem.encoding
        taps = encoding.feedback_taps if problem.feedback else []
        reservoir, notes = self.reservoir.build(encoding.width, problem.feedback, streams, taps)
        lagged_inputs = range(sum(encoding.lags))
        fed_back = [encoding.width + tap for tap in taps if encoding.fed_lags]
        readout = self.readout.build(reservoir.dimensions, lagged_inputs, fed_back, problem.last_value_inputs)
        return Network(reservoir, readout), notes

    def _design(self, problem: Dataset, network: Network, streams: RandomStreams) -> TrainingSet:
        settings = self.reservoir
        design = problem.training_set(network, streams, settings.training_noise, self.trainer.uses_validation)
        if not settings.pretraining_steps:
            return design
        reservoir = settings.pretrain(network.reservoir, design.signal, problem.fitted_steps(design))
        network = replace(network, reservoir=reservoir)
        return problem.training_set(network, streams, settings.training_noise, self.trainer.uses_validation)

    def prepare_members(self, problem: Dataset, streams: RandomStreams) -> Iterator[PreparedMember]:
        """For each member of the ensemble, all that comes before the trainer."""
        for index in range(self.reservoir.ensemble):
            own = streams.child("member", index) if index else streams
            report_progress("drawing the reservoir")
            network, notes = self.build_network(problem, own)
            yield PreparedMember(self._design(problem, network, own), notes)

    def train_and_test(
        self, problem: Dataset, streams: RandomStreams, driven: Iterable[PreparedMember] | None = None
    ) -> "TrialOutcome":
        members, notes = [], list(problem.notes)
        for design, drawn in driven or self.prepare_members(problem, streams):
            fit = self.trainer.fit(design)
            members.append(problem.member(design, fit))
            notes += [*drawn, *fit.notes]
        report_progress("testing")
        test = problem.test(members)
        return TrialOutcome(self, problem, streams, members, test, problem.diverged(test, members), notes)


@dataclass
class TrialOutcome:
    """What metrics are computed from."""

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
        return self.dataset.train(self.members)

    @cached_property
    def states(self) -> np.ndarray:
        """A sample of the first member's states: up to 2,000 training steps after the washout."""
        design = self.members[0].training_set
        network = Network.untrained(design.network.reservoir, ("states",))
        steps = len(design.signal.inputs)
        first = int(np.argmax(design.weights > 0)) if steps == len(design) else 0
        state = network.reservoir.zero_state()
        if first:
            design.advance(slice_signal(design.signal, 0, first), state)
        return network.drive(slice_signal(design.signal, first, first + 2000), state)
