"""Planning a run: everything that can be known, or refused, before the first trial."""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

from esnrun.config.config import Config
from esnrun.config.configuration import Configuration
from esnrun.config.layers import PATH_KEYS
from esnrun.data.series import Series
from esnrun.errors import IncompatibleError
from esnrun.runner import identity, machine, sharing
from esnrun.runner.dry_run import dry_run_optimizers
from esnrun.runner.progress import Progress
from esnrun.runner.resources import PROCESS_BYTES
from esnrun.runner.validation import Validated, Validator
from esnrun.store.record import ConfigurationInfo, OptimizerInfo
from esnrun.trainers.base import Trainer
from esnrun.trainers.optimizing import OptimizingTrainer

_MAX_DETAILED_CONFIGURATIONS = 200
_PROGRESS_THRESHOLD = 2000  # with more configurations, checking takes long enough to show its progress
_MAX_THREADS = 16  # driving the reservoir uses one thread, so more gain little
_THREAD_BYTES = 128 * 2**20  # what a thread reserves: its stack, its heap and BLAS's buffer


class PlannedConfiguration(NamedTuple):
    """A valid configuration, with what is needed to run and to record its trials."""

    configuration: Configuration
    validated: Validated
    sharing_key: bytes | None  # equal for configurations that can share reservoir states
    info: ConfigurationInfo  # its entry in run.json


@dataclass(frozen=True)
class RunPlan:
    """A config that has passed every check, with its data and the cost of its trials. `make_plan` creates one."""

    config: Config
    configurations: list[PlannedConfiguration]
    metrics: list[str]  # in column order
    warnings: list[str]
    notes: list[str]  # the notes that trials are going to give
    plugin_remarks: list[str]  # whether each plug-in reservoir runs compiled
    save_warnings: list[str]  # why networks cannot be saved
    validator: Validator  # for the candidates of searches, which are not known in advance

    @property
    def data(self) -> dict[str, Series]:
        """The series that were read from files or memory, as opposed to generated, by the hash of their contents."""
        return self.validator.loader.recorded

    @property
    def largest_trial_bytes(self) -> int:
        """The estimated memory of the largest trial, counting the search candidates that were validated so far."""
        return self.validator.largest_trial_bytes

    @property
    def detailed(self) -> bool:
        """Whether the sweep is small enough to record each configuration's settings and reservoir states."""
        return _is_detailed(self.config)

    def workers_that_fit(self, wanted: int) -> int:
        """Return how many of the wanted worker processes fit in the free memory, but at least 1."""
        free_bytes = machine.memory().free - PROCESS_BYTES
        return max(1, min(wanted, free_bytes // (self.largest_trial_bytes + PROCESS_BYTES)))

    def threads_that_fit(self, wanted: int) -> int:
        """Return how many of the threads wanted for one trial fit in the memory that it leaves, but at least 1."""
        spare_bytes = self.validator.memory_limit - self.largest_trial_bytes
        return int(max(1, min(wanted, _MAX_THREADS, spare_bytes // _THREAD_BYTES)))


def make_plan(config: Config, remote: bool = False, quiet: bool = True) -> RunPlan:
    """Load a config's data and validate all its configurations. Raise an InputError for the first that cannot run.

    With `remote`, the trials run on other machines, so they need not fit in this one's memory.
    """
    validator = Validator(config, remote)
    if config.problems:
        config = _mark_incompatible(config, validator)
    for configuration in config.representatives:  # sizes come first, because they are quick to check
        validator.check_size(configuration)
    dry_run_optimizers(config.representatives)
    configurations = _plan_configurations(config, validator, quiet)
    unused_key_warnings = validator.unused_key_warnings(config.representatives)

    metrics = [name for configuration in config.configurations for name in configuration.experiment.metrics]
    return RunPlan(
        config=config,
        configurations=configurations,
        metrics=_distinct(metrics),
        warnings=_distinct(validator.warnings + unused_key_warnings),
        notes=_distinct(validator.trial_notes),
        plugin_remarks=_distinct(validator.plugin_remarks),
        save_warnings=_distinct(validator.save_warnings),
        validator=validator,
    )


def plan_configuration(
    configuration: Configuration, config: Config, validator: Validator, is_candidate: bool = False
) -> PlannedConfiguration:
    """Validate one configuration, and return it with its cost estimate, cache key and entry in run.json.

    Raise an InputError if it cannot run. With `is_candidate` it comes from a hyperparameter search, and its validation
    folds are checked too.
    """
    validated = validator.validate(configuration, is_candidate)
    experiment = configuration.experiment
    series = validator.loader.load(experiment)
    if _is_detailed(config):
        settings = configuration.settings
    else:
        settings = {key: configuration.value(key) for key in configuration.varied_keys if key in PATH_KEYS}
    info = ConfigurationInfo(
        model=configuration.model,
        values=configuration.values,
        key=identity.cache_key(experiment, validated.data_digest, config.header.seed, searching=False),
        kind=experiment.task.kind,
        traits=experiment.task.traits,
        optimizer=_describe_optimizer(experiment.trainer),
        task=sys.intern(experiment.task.caption),  # a large sweep then holds one copy
        channels=validated.split.channels,
        places=validated.split.label_columns,
        inputs=experiment.task.inputs(series) + tuple(f"the future of {name}" for name in series.known),
        settings=settings,
    )
    return PlannedConfiguration(configuration, validated, sharing.sharing_key(experiment), info)


def _describe_optimizer(trainer: Trainer) -> OptimizerInfo | None:
    """Return the entry in run.json of a trainer's optimiser, or None if the trainer has none."""
    if not isinstance(trainer, OptimizingTrainer):
        return None
    return OptimizerInfo(name=trainer.optimizer, tunes=trainer.tunes, budget=trainer.budget)


def _mark_incompatible(config: Config, validator: Validator) -> Config:
    """Return the config with each pair of a model and a benchmark problem that it cannot run on set aside."""
    configurations = []
    for configuration in config.configurations:
        try:
            validator.check_size(configuration)
            validator.validate(configuration)
        except IncompatibleError as error:
            configurations.append(replace(configuration, incompatibility=error))
        else:
            configurations.append(configuration)
    return config.with_configurations(configurations)


def _plan_configurations(config: Config, validator: Validator, quiet: bool) -> list[PlannedConfiguration]:
    """Validate every configuration, and return each with its cost and cache key. Show progress if there are many."""
    count = len(config.configurations)
    show_progress = count > _PROGRESS_THRESHOLD and not quiet
    planned = []
    with Progress(f"checking {config.header.name}", count, show_progress, "combinations") as progress:
        for configuration in config.configurations:
            planned.append(plan_configuration(configuration, config, validator))
            progress.advance(1)
    return planned


def _is_detailed(config: Config) -> bool:
    """Return whether a config has few enough configurations to record the settings and states of each."""
    return len(config.configurations) <= _MAX_DETAILED_CONFIGURATIONS


def _distinct(items: list[str]) -> list[str]:
    """Return the items without repeats, in the order of their first appearance."""
    return list(dict.fromkeys(items))
