"""Checking a configuration without running its trials: its size, its split of the data and its plug-ins."""

import hashlib
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from esnrun import limits
from esnrun.config.cold_start import cold_start_warning
from esnrun.config.compatibility import check_dataset
from esnrun.config.config import Config
from esnrun.config.configuration import Configuration
from esnrun.config.search import Range
from esnrun.config.unused import UnusedKeys, find_unused_keys, unused_key_warnings
from esnrun.data.series import Series
from esnrun.data.source import Generated, Recorded
from esnrun.errors import SettingError
from esnrun.experiment import Experiment
from esnrun.runner import machine, resources
from esnrun.runner.dry_run import dry_run
from esnrun.runner.loading import SeriesLoader
from esnrun.runner.resources import PROCESS_BYTES, ResourceEstimate, format_bytes
from esnrun.runner.trial import trial_streams
from esnrun.tasks.dataset import Dataset

# A few small reservoirs are drawn in advance, to show the notes that drawing them gives.
_MAX_DRAWN_RESERVOIRS = 8
_MAX_DRAWN_UNITS = 500
_MAX_GENERATED_STEPS = 1_000_000  # a longer series is not generated until the trials
_STEP_LIMIT_MARGIN = 10_000  # for the steps that a task adds to those requested


class SplitSummary(NamedTuple):
    """What was learnt by splitting a series into training and test rows."""

    channels: list[str]  # the names of the targets, or the classes
    description: str  # the sizes of the parts, in words
    label_columns: tuple[str, ...]  # the columns that identify a row of the outputs, such as `time`
    scored_rows_digest: str  # for a search, a hash of the targets of its validation and test rows
    unused_keys: dict[str, str]  # the reason why each of these config keys has no effect


class Validated(NamedTuple):
    """What the trials of a valid configuration need."""

    data_digest: str | None  # None for generated data
    estimate: ResourceEstimate  # for one trial
    split: SplitSummary


class Validator:
    """Validates the configurations of one config, including the candidates that its searches propose later.

    Configurations that share data, a split or plug-ins have those checked only once. With `remote`, the trials run on
    other machines, so they need not fit in this one's memory.
    """

    def __init__(self, config: Config, remote: bool) -> None:
        self.warnings: list[str] = []
        self.trial_notes: list[str] = []  # the notes that trials are going to give
        self.plugin_remarks: list[str] = []  # whether each plug-in reservoir runs compiled
        self.save_warnings: list[str] = []  # why networks cannot be saved
        self.loader = SeriesLoader(config, self.warnings)
        self.memory_limit = min(machine.memory().total - 2 * PROCESS_BYTES, machine.bytes_left_under_ulimit())
        self.largest_trial_bytes = 0
        self._remote = remote
        self._streams = trial_streams(config.header.seed, 0)
        self._splits: dict[Hashable, SplitSummary] = {}
        self._drawn_reservoirs: set[str] = set()
        self._dry_runs: set[Hashable] = set()

    def check_size(self, configuration: Configuration) -> None:
        """Raise a SettingError if a trial is too long or too large, even with the most units that a search may try."""
        for variant in _with_largest_candidate(configuration):
            with _locating_errors(variant):
                self._estimate_within_limits(variant.experiment)

    def validate(self, configuration: Configuration, is_candidate: bool = False) -> Validated:
        """Check a configuration against its data, and return the data's hash, a trial's cost and the split's summary.

        Raise an InputError if its trials cannot run. The validation folds are checked too if the configuration has a
        hyperparameter search, or is a candidate in one (`is_candidate`).
        """
        experiment = configuration.experiment
        with _locating_errors(configuration):
            estimate = self._estimate_within_limits(experiment)
            split = self._validate_split(configuration, searched=is_candidate or bool(configuration.search))
        data_digest = None
        if isinstance(experiment.data, Recorded):
            data_digest = self.loader.load(experiment).digest
        return Validated(data_digest, estimate, split)

    def unused_key_warnings(self, configurations: Iterable[Configuration]) -> list[str]:
        """Return a warning for each config key that has no effect in any of the configurations that set it."""
        unused = []
        for configuration in configurations:
            search = configuration.search
            reasons = self._validate_split(configuration, searched=bool(search)).unused_keys
            unused.append(UnusedKeys(configuration.experiment, search.space if search else (), reasons))
        return list(unused_key_warnings(unused))

    def _estimate_within_limits(self, experiment: Experiment) -> ResourceEstimate:
        """Estimate the cost of one trial, and raise a SettingError if it takes too many steps or too much memory."""
        series = self.loader.load(experiment)
        steps = len(series)
        if isinstance(experiment.data, Generated):
            steps = experiment.task.series_length(experiment.data.default_length)
        if steps > limits.STEPS + _STEP_LIMIT_MARGIN:
            raise SettingError("task.train", f"makes {steps:,} steps, past the limit of {limits.STEPS:,}. Lower it.")

        estimate = resources.estimate(experiment, series, steps)
        if estimate.bytes > self.memory_limit and not self._remote:
            raise _memory_error(experiment, series, steps, estimate.bytes, self.memory_limit)
        self.largest_trial_bytes = max(self.largest_trial_bytes, estimate.bytes)
        return estimate

    def _validate_split(self, configuration: Configuration, searched: bool) -> SplitSummary:
        """Split trial 0's data into training and test rows, and return a summary. An equal split is done only once.

        Raise an InputError if the model cannot run on it, and collect any notes and warnings. With `searched`, a
        hyperparameter search will use the validation folds, so they are checked too.
        """
        experiment = configuration.experiment
        series = self.loader.load(experiment)
        cache_key = _split_cache_key(experiment, searched)
        draws_reservoir = self._should_draw_reservoir(experiment)
        if cache_key in self._splits and not draws_reservoir:
            return self._splits[cache_key]

        if isinstance(experiment.data, Generated):
            steps = experiment.task.series_length(experiment.data.default_length)
            if steps > _MAX_GENERATED_STEPS:
                return SplitSummary(list(series.targets), f"{steps:,} generated steps", (), "", {})
            series = experiment.generate_series(self._streams)
        dataset = experiment.make_dataset(series)
        check_dataset(experiment, dataset)
        self._dry_run_plugins(experiment, dataset)

        notes = dataset.notes
        if draws_reservoir:
            self._drawn_reservoirs.add(experiment.reservoir.fingerprint())
            notes = notes + experiment.build_network(dataset, self._streams)[1]
        self.trial_notes += [f"{configuration.model}: {note}" for note in notes]
        if warning := cold_start_warning(experiment, series, dataset):
            self.warnings.append(warning)

        self._splits[cache_key] = SplitSummary(
            scored_rows_digest=_validate_folds(experiment, series, dataset) if searched else "",
            unused_keys=find_unused_keys(experiment, searched, series, dataset),
            label_columns=tuple(dataset.row_labels(np.zeros(0, int))),
            channels=list(dataset.channels),
            description=dataset.describe(),
        )
        return self._splits[cache_key]

    def _should_draw_reservoir(self, experiment: Experiment) -> bool:
        """Return whether to draw this reservoir before the trials, to show early any notes that drawing it gives.

        Only the first few distinct, small reservoirs are drawn.
        """
        if len(self._drawn_reservoirs) >= _MAX_DRAWN_RESERVOIRS or experiment.reservoir.units > _MAX_DRAWN_UNITS:
            return False
        return experiment.reservoir.fingerprint() not in self._drawn_reservoirs

    def _dry_run_plugins(self, experiment: Experiment, dataset: Dataset) -> None:
        """Run the experiment's plug-ins (the user's own functions), so that an error is raised before any trial.

        This is done once for each combination of plug-ins and kind of task. It records whether a plug-in reservoir runs
        compiled, and any reason why the networks cannot be saved.
        """
        plugins = tuple(experiment.plugins)
        combination = (plugins, experiment.task.kind)
        if not plugins or combination in self._dry_runs:
            return
        self._dry_runs.add(combination)
        result = dry_run(experiment, dataset, self._streams, self._estimate_within_limits(experiment).seconds)
        if result.compilation_remark:
            self.plugin_remarks.append(result.compilation_remark)
        if result.save_warning:
            self.save_warnings.append(result.save_warning)


def _split_cache_key(experiment: Experiment, searched: bool) -> Hashable:
    """Return a value that is equal for two experiments whose splits need to be checked only once.

    `searched` says whether a hyperparameter search uses the validation folds.
    """
    return (
        experiment.data.fingerprint(),
        experiment.task.fingerprint(),
        experiment.reservoir.input_signature,
        experiment.readout,
        experiment.trainer.method,
        experiment.trainer.uses_validation,
        searched,
        tuple(experiment.plugins),
        tuple(settings.fingerprint() for settings in experiment.metric_settings.values()),
    )


def _validate_folds(experiment: Experiment, series: Series, test_dataset: Dataset) -> str:
    """Return a hash of the validation and test targets, to confirm that all search candidates are scored alike.

    Raise a SettingError if the model cannot run on one of the folds.
    """
    sha = hashlib.sha256()
    for dataset in chain([test_dataset], experiment.validation_datasets(series)):
        check_dataset(experiment, dataset)
        steps = dataset.split.target_step(np.flatnonzero(dataset.split.scored))
        sha.update(steps.tobytes() + series.select(series.targets)[steps].tobytes())
    return sha.hexdigest()


def _memory_error(experiment: Experiment, series: Series, steps: int, needed: int, limit: float) -> SettingError:
    """Return the error for a trial whose `needed` bytes exceed `limit`, at the config key that contributes most."""
    units = experiment.reservoir.size
    products = resources.product_count(experiment, series)
    available = format_bytes(max(limit, 0))
    cost = f"on {steps:,} steps needs about {format_bytes(needed)} of memory, past the limit of {available}"
    if products > units:
        remedy = "Use a lower degree, or fewer inputs or lags."
        return SettingError("readout.degree", f"a trial of {products:,} products {cost} here. {remedy}")
    key = "reservoir.units" if units**2 > steps else "task.train"
    return SettingError(key, f"a trial of {units:,} units {cost} here. Use fewer units, steps or lags.")


@contextmanager
def _locating_errors(configuration: Configuration) -> Iterator[None]:
    """Add to any SettingError the place in the config where this configuration sets the key."""
    try:
        yield
    except SettingError as error:
        raise configuration.locate_error(error) from None


def _with_largest_candidate(configuration: Configuration) -> list[Configuration]:
    """Return the configuration and, if it searches the number of units, its candidate with the most units."""
    if not configuration.search or not configuration.search.space.get("reservoir.units"):
        return [configuration]
    sizes: Any = configuration.search.space["reservoir.units"]
    largest = sizes.high if isinstance(sizes, Range) else max(sizes, key=float)
    return [configuration, configuration.with_hyperparameters({"reservoir.units": largest})]
