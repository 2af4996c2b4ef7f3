"""Everything that can be known and refused before the first trial: data, splits, sizes and memory."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esnrun import limits
from esnrun.config.compatibility import check_dataset
from esnrun.config.configuration import Configuration
from esnrun.config.layers import PATHS
from esnrun.config.load import Config
from esnrun.config.search import Range
from esnrun.config.unused import cold_start, idle_keys, is_changed
from esnrun.data.file import File
from esnrun.data.series import Series, TargetKind
from esnrun.data.source import Generated, Recorded
from esnrun.errors import IncompatibleError, SettingError
from esnrun.experiment import Experiment
from esnrun.runner import identity, machine, resources, sharing
from esnrun.runner.dry_run import rehearse
from esnrun.runner.progress import Progress
from esnrun.runner.resources import PROCESS_BYTES, ResourceEstimate, size_text
from esnrun.runner.trial import trial_streams
from esnrun.store.record import ConfigurationInfo
from esnrun.tasks.dataset import Dataset

_DRAWN, _DRAWN_UNITS = 8, 500  # so many reservoirs of at most this size are tried out beforehand
_LONGEST_TRIED = 1_000_000  # a longer generated series is left to the trials
_DETAILED_POINTS = 200
_MOST_THREADS = 16  # the drive has one, so more gain little
_THREAD_BYTES = 128 * 2**20  # what a thread reserves: its stack, its heap and BLAS's buffer
_QUICK_POINTS = 2000  # more than these take long enough to check that progress is shown


class _Tried(NamedTuple):
    """What trying a split showed."""

    channels: list[str]
    description: str
    places: tuple[str, ...] = ()
    scored: str = ""  # for a search, a digest of the targets of its validation and test rows
    idle: dict[str, str] | None = None  # why each of these keys has no effect


class Vetted(NamedTuple):
    data: str | None  # the digest of a recorded series
    need: ResourceEstimate
    tried: _Tried


class Checked(NamedTuple):
    vetted: Vetted
    family: bytes | None
    info: ConfigurationInfo


@dataclass
class Plan:
    config: Config
    remote: bool = False  # trials run on other machines, whose memory is not ours to judge
    quiet: bool = True
    data: dict[str, Series] = field(default_factory=dict)  # by digest
    data_names: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)  # what trials are going to say
    manners: dict[str, None] = field(default_factory=dict)  # how each reservoir that is a plug-in runs
    unsaved: dict[str, None] = field(default_factory=dict)  # why networks cannot be saved
    metrics: dict[str, None] = field(default_factory=dict)  # in column order
    bytes: int = 0  # of the largest trial

    def __post_init__(self) -> None:
        self._series: dict[tuple[str, TargetKind], Series] = {}
        self._splits: dict[Any, _Tried] = {}
        self._drawn: set[str] = set()
        self._rehearsed: set[Any] = set()
        self._room = min(machine.memory()[0] - 2 * PROCESS_BYTES, machine.process_room())
        self.warnings |= dict.fromkeys(self.config.notes)
        if self.config.problems:
            self.config = self.config.with_configurations([self._tried(point) for point in self.config.configurations])
        for point in self.config.sample:  # sizes first: they are quick to refuse
            self._sizes(point)
        points, self.checked = self.config.configurations, list[Checked]()
        shown = len(points) > _QUICK_POINTS and not self.quiet
        with Progress(f"checking {self.config.header.name}", len(points), shown, "combinations") as progress:
            for point in points:
                self.checked.append(self.check(point))
                self.metrics |= dict.fromkeys(point.experiment.metrics)
                progress.advance(1)
        self.warnings |= dict.fromkeys(self._idle_warnings())

    @property
    def detailed(self) -> bool:
        """Larger sweeps record neither each point's settings nor pictures of its reservoir."""
        return len(self.config.configurations) <= _DETAILED_POINTS

    def vet(self, point: Configuration, searched: bool = True) -> Vetted:
        """Refuse it, or say what its trials need. `searched` marks a search's candidate."""
        with _placed(point):
            sample, need = self._size(point.experiment)
            tried = self._split(point, sample, searched or bool(point.search))
        return Vetted(sample.digest if isinstance(point.experiment.data, Recorded) else None, need, tried)

    def check(self, point: Configuration, searched: bool = False) -> Checked:
        """The same, with what the run records of it."""
        experiment, vetted = point.experiment, self.vet(point, searched)
        sample = self._series[experiment.data.fingerprint(), experiment.task.target_kind]
        info = ConfigurationInfo(
            model=point.model,
            values=point.values,
            key=identity.cache_key(experiment, vetted.data, self.config.header.seed, False),
            kind=experiment.task.kind,
            traits=experiment.task.traits,
            task=sys.intern(experiment.task.caption),
            channels=vetted.tried.channels,
            places=vetted.tried.places,
            inputs=experiment.task.inputs(sample) + tuple(f"the future of {name}" for name in sample.known),
            settings=point.settings if self.detailed else {k: point.value(k) for k in point.varied if k in PATHS},
        )
        return Checked(vetted, sharing.family(experiment), info)

    def workers(self, wanted: int) -> int:
        """As many of those wanted as fit in memory."""
        return max(1, min(wanted, (machine.memory()[1] - PROCESS_BYTES) // (self.bytes + PROCESS_BYTES)))

    def threads(self, wanted: int) -> int:
        """As many of those wanted for one trial as have room for their work."""
        return int(max(1, min(wanted, _MOST_THREADS, (self._room - self.bytes) // _THREAD_BYTES)))

    def _tried(self, point: Configuration) -> Configuration:
        """With its obstacle, if the model cannot do the problem."""
        try:
            self._sizes(point)
            self.vet(point, searched=False)
        except IncompatibleError as error:
            return replace(point, incompatibility=error)
        return point

    def _sizes(self, point: Configuration) -> None:
        for variant in (point, *_extremes(point)):
            with _placed(variant):
                self._size(variant.experiment)

    def _size(self, experiment: Experiment) -> tuple[Series, ResourceEstimate]:
        source, aim = experiment.data, experiment.task.target_kind
        if (origin := (source.fingerprint(), aim)) not in self._series:
            self._series[origin] = self._load(experiment)
        sample = self._series[origin]
        rows = experiment.task.length(source.default_length) if isinstance(source, Generated) else len(sample)
        if rows > limits.STEPS + 10_000:
            raise SettingError("task.train", f"makes {rows:,} steps, past the limit of {limits.STEPS:,}. Lower it.")
        need = resources.estimate(experiment, sample, rows)
        if need.bytes > self._room and not self.remote:
            units, products = experiment.reservoir.size, resources.products(experiment, sample)
            what = f"{products:,} products" if products > units else f"{units:,} units"
            problem = f"a trial of {what} on {rows:,} steps needs about {size_text(need.bytes)} of memory"
            limit = f"past the limit of {size_text(max(self._room, 0))} here."
            if products > units:
                raise SettingError("readout.degree", f"{problem}, {limit} Use a lower degree, or fewer inputs or lags.")
            limit += " Use fewer units, steps or lags."
            raise SettingError("reservoir.units" if units**2 > rows else "task.train", f"{problem}, {limit}")
        self.bytes = max(self.bytes, need.bytes)
        return sample, need

    def _load(self, experiment: Experiment) -> Series:
        """A recorded series, or a sample of a generator that shows its columns."""
        source, task = experiment.data, experiment.task
        if isinstance(source, Generated):
            length = min(task.length(source.default_length), source.sample_length)
            return source.load(length, trial_streams(self.config.header.seed, 0)("data"))
        if isinstance(source, File):
            source = source.with_data(self.config.data)
        assert isinstance(source, Recorded)
        series = source.load(task.target_kind)
        self.data[series.digest] = series
        name = ", ".join(Path(path).name for path in getattr(source, "path", [source.source]) or ["data"])
        taken = name in self.data_names.values()
        self.data_names.setdefault(series.digest, f"{name} ({len(self.data)})" if taken else name)
        self.warnings |= dict.fromkeys(series.notes)
        return series

    def _split(self, point: Configuration, series: Series, searched: bool) -> _Tried:
        experiment, streams = point.experiment, trial_streams(self.config.header.seed, 0)
        source, reservoir, trainer = experiment.data, experiment.reservoir, experiment.trainer
        plugins = tuple(experiment.plugins)
        shape = (
            reservoir.input_signature,
            experiment.readout,
            trainer.method,
            trainer.uses_validation,
            searched,
            plugins,
        )
        split = source.fingerprint(), experiment.task.fingerprint(), shape
        drawing = reservoir.fingerprint() if len(self._drawn) < _DRAWN and reservoir.units <= _DRAWN_UNITS else None
        if split not in self._splits or (drawing is not None and drawing not in self._drawn):
            if isinstance(source, Generated):
                if (length := experiment.task.length(source.default_length)) > _LONGEST_TRIED:
                    return _Tried(list(series.targets), f"{length:,} generated steps")
                series = experiment.generate_series(streams)
            problem = experiment.make_dataset(series)
            check_dataset(experiment, problem)
            if plugins and (cast := (plugins, experiment.task.kind)) not in self._rehearsed:
                self._rehearsed.add(cast)
                manner, obstacle = rehearse(experiment, problem, streams, self._size(experiment)[1].seconds)
                self.manners |= dict.fromkeys(filter(None, [manner]))
                self.unsaved |= dict.fromkeys(filter(None, [obstacle]))
            notes = problem.notes
            if drawing is not None:
                self._drawn.add(drawing)
                notes = notes + experiment.build_network(problem, streams)[1]
            self.notes |= dict.fromkeys(f"{point.model}: {note}" for note in notes)
            if note := cold_start(experiment, series, problem):
                self.warnings[note] = None
            scored = _tried_folds(experiment, series, problem) if searched else ""
            idle = idle_keys(experiment, searched, series, problem)
            places = tuple(problem.row_labels(np.zeros(0, int)))
            self._splits[split] = _Tried(list(problem.channels), problem.describe(), places, scored, idle)
        return self._splits[split]

    def _idle_warnings(self) -> Iterator[str]:
        """A key is no mistake while any model that sets it has a use for it."""
        reasons: dict[str, list[str | None]] = {}
        suspects = {key for tried in self._splits.values() for key in tried.idle or ()}
        for point in self.config.sample:
            idle = self._split(point, self._size(point.experiment)[0], bool(point.search)).idle or {}
            for key in sorted(suspects):
                if is_changed(point.experiment, key) or (point.search and key in point.search.space):
                    reasons.setdefault(key, []).append(idle.get(key))
        return (f"{key} has no effect: {found[0]}." for key, found in reasons.items() if all(found))


def _tried_folds(experiment: Experiment, series: Series, problem: Dataset) -> str:
    """Refuse folds that cannot work. The result changes with any row that a search or its winner is scored on."""
    sha = hashlib.sha256()
    for each in chain([problem], experiment.validation_datasets(series)):
        check_dataset(experiment, each)
        steps = each.split.target_step(np.flatnonzero(each.split.scored))
        sha.update(steps.tobytes() + series.select(series.targets)[steps].tobytes())
    return sha.hexdigest()


@contextmanager
def _placed(point: Configuration) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise point.locate(error) from None


def _extremes(point: Configuration) -> Iterator[Configuration]:
    """The largest reservoir that a search may try."""
    sizes: Any = point.search.space.get("reservoir.units") if point.search else None
    if sizes:
        yield point.with_hyperparameters(
            {"reservoir.units": sizes.high if isinstance(sizes, Range) else max(sizes, key=float)}
        )
