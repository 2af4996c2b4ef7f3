"""All the settings of one model, and the path from its data to a trained and tested network."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esnrun.activity import doing
from esnrun.data.series import Series
from esnrun.data.source import Generated, Source
from esnrun.network.compiled import compiled_of
from esnrun.network.draw import ReadoutSettings, draw
from esnrun.network.model import Network
from esnrun.network.models import nvar
from esnrun.network.models.plasticity import adapted
from esnrun.network.signals import part
from esnrun.network.topologies.base import ReservoirSettings, Topology
from esnrun.plugin.function import Plugin
from esnrun.plugin.keys import Plugged
from esnrun.settings import Settings
from esnrun.streams import Streams
from esnrun.tasks.base import Task
from esnrun.tasks.fitting import Demands
from esnrun.tasks.problem import Member, Problem, Scored
from esnrun.tasks.split import Split
from esnrun.trainers.base import Trainer
from esnrun.trainers.design import Design


class Driven(NamedTuple):
    design: Design
    notes: list[str]


@dataclass(frozen=True)
class Experiment:
    data: Source
    task: Task
    reservoir: ReservoirSettings
    readout: ReadoutSettings
    trainer: Trainer
    metrics: tuple[str, ...]
    measures: dict[str, Any] = field(default_factory=dict)  # the settings of those metrics that have keys

    @property
    def parts(self) -> tuple[Settings, ...]:
        return self.data, self.task, self.reservoir, self.readout, self.trainer, *self.measures.values()

    @property
    def plugins(self) -> list[Plugin]:
        return [part.plugin for part in self.parts if isinstance(part, Plugged)]

    def generated(self, streams: Streams) -> Series:
        """A generator's series for the trial that owns these streams."""
        assert isinstance(self.data, Generated)
        rng = (streams if self.data.per_trial else Streams(streams.seed))("data")
        return self.data.load(self.task.length(self.data.default_length), rng)

    @property
    def demands(self) -> Demands:
        readout, task = self.readout, self.task
        direct = bool(not self.reservoir.size or readout.degree or readout.increment or task.lag_step)
        return Demands(readout.activation == "tanh", self.trainer.verbatim, direct and task.kind == "generate")

    def split(self, series: Series) -> Split:
        return self.task.split(series, self.data.default_length if isinstance(self.data, Generated) else None)

    def prepare(self, series: Series) -> Problem:
        return self.task.pose(series, self.split(series), self.demands)

    def validations(self, series: Series) -> Iterator[Problem]:
        """The problems on which a search scores: each fold is encoded afresh, as if it were the test."""
        for fold in self.task.validations(series, self.split(series)):
            yield self.task.pose(series, fold, self.demands)

    def untrained(self, problem: Problem, streams: Streams) -> tuple[Network, list[str]]:
        encoding, readout = problem.encoding, self.readout
        taps = encoding.taps if problem.feedback else []
        reservoir, notes = draw(self.reservoir, encoding.width, problem.feedback, streams, taps)
        fed = [encoding.width + tap for tap in taps if encoding.fed_lags]
        factors = [*range(sum(encoding.lags)), *fed]
        terms = nvar.terms(fed if "inputs" in readout.features else [], factors, readout.degree or ())
        echoes = problem.echoes if readout.increment else ()
        return Network(reservoir, readout.features, readout.activation, terms=terms, echoes=echoes), notes

    def _design(self, problem: Problem, network: Network, streams: Streams) -> Design:
        settings = self.reservoir
        design = problem.design(network, streams, settings.training_noise, self.trainer.validates)
        if not (isinstance(settings, Topology) and settings.plasticity):
            return design
        reservoir = adapted(compiled_of(network), settings.plasticity, design.signal, problem.teaching(design))
        return problem.design(replace(network, reservoir=reservoir), streams, settings.noise, self.trainer.validates)

    def driven(self, problem: Problem, streams: Streams) -> Iterator[Driven]:
        """For each member of the ensemble, all that comes before the trainer."""
        for index in range(self.reservoir.ensemble):
            own = streams.within("member", index) if index else streams
            doing("drawing the reservoir")
            network, notes = self.untrained(problem, own)
            yield Driven(self._design(problem, network, own), notes)

    def perform(self, problem: Problem, streams: Streams, driven: Iterable[Driven] | None = None) -> "Outcome":
        members, notes = [], list(problem.notes)
        for design, drawn in driven or self.driven(problem, streams):
            fit = self.trainer.fit(design)
            members.append(problem.member(design, fit))
            notes += [*drawn, *fit.notes]
        doing("testing")
        test = problem.test(members)
        return Outcome(self, problem, streams, members, test, problem.diverged(test, members), notes)


@dataclass
class Outcome:
    """What metrics are computed from."""

    experiment: Experiment
    problem: Problem
    streams: Streams
    members: list[Member]
    test: Scored
    diverged: bool
    notes: list[str]
    _kept: dict[str, Any] = field(default_factory=dict, init=False)

    def once(self, name: str, compute: Callable[[], Any]) -> Any:
        """What several readers need, computed for the first."""
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]

    @cached_property
    def train(self) -> Scored:
        return self.problem.train(self.members)

    @cached_property
    def states(self) -> np.ndarray:
        """A sample of the first member's states: up to 2,000 training steps after the washout."""
        design = self.members[0].design
        network = Network(design.network.reservoir, ("states",))
        steps = len(design.signal.inputs)
        first = int(np.argmax(design.weights > 0)) if steps == len(design) else 0
        state = network.reservoir.start()
        if first:
            design.advance(part(design.signal, 0, first), state)
        return network.drive(part(design.signal, first, first + 2000), state)
