"""A configuration: one model at one combination of swept values, on one problem if the config has any."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from esnrun.config.blocks import BLOCKS, alternative_keys, applicable_keys
from esnrun.config.builder import SettingsBuilder
from esnrun.config.catalog import Catalog
from esnrun.config.compatibility import check_settings
from esnrun.config.document import Node, wrap
from esnrun.config.layers import PATH_KEYS, Layer, MergedLayers, merge_layers, resolve_paths
from esnrun.config.metrics import MetricSelection
from esnrun.config.problems import PROBLEM_BLOCKS, Problem
from esnrun.config.search import Search
from esnrun.config.unused import KeyUsage
from esnrun.errors import IncompatibleError, SettingError
from esnrun.experiment import Experiment
from esnrun.settings import Settings
from esnrun.store.record import PROBLEM

_CACHED_CONFIGURATIONS = 1024  # the settings of all configurations of a very large sweep would fill the memory


@dataclass(frozen=True)
class SharedContext:
    """What all configurations of one config have in common."""

    root: Node
    folder: Path
    """The folder from which the config's relative paths start."""
    smoke: bool
    catalog: Catalog
    builder: SettingsBuilder
    key_usage: KeyUsage
    overrides: Layer
    """The keys of the five blocks that the command line sets."""
    metrics: MetricSelection
    """The metrics that the config asks for besides the task's own."""
    swept_files_folder: Path
    """Tables show swept files relative to this folder, so that they hold no machine-specific paths."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """Notes for the user, by model."""

    def add_note(self, model: str, note: str) -> None:
        """Record a note on how a model's entry was interpreted. `run` and `check` print each note once."""
        self.notes.setdefault(model, []).append(note)


@dataclass(frozen=True, eq=False, slots=True)
class Configuration:
    """One model at one combination of swept values. Its layers are merged and validated on first use."""

    model: str
    shared: SharedContext
    written: list[Layer]
    """The layers of the problem, the top-level blocks and the model, in rising order of precedence."""
    swept: Layer
    """This configuration's value of each swept key."""
    search: Search | None = None
    candidate: Layer | None = None
    """The hyperparameters that a search is trying or has chosen."""
    problem: Problem | None = None
    incompatibility: IncompatibleError | None = None
    """Why the model cannot be run on its problem, if it cannot."""

    @property
    def metric_settings(self) -> MetricSelection:
        """The settings of each requested metric: from `metrics`, and from its entry under `problems`, which wins."""
        if self.problem:
            return self.shared.metrics | self.problem.metrics
        return self.shared.metrics

    @property
    def ranking_metric(self) -> str:
        """The name of the metric that ranks the models on this configuration's benchmark problem."""
        return _ranking_metric(self, self.experiment)

    @property
    def merged(self) -> MergedLayers:
        """The values that the config, a search, the sweep and the command line set, merged but not yet validated."""
        return _merge_layers(self)

    @property
    def experiment(self) -> Experiment:
        """The validated settings. Reading this raises an `InputError` if they are invalid."""
        return _build_experiment(self)

    def experiment_with_metric(self, metric: str) -> Experiment:
        """Return this configuration's experiment with `metric` as its only metric."""
        settings = self.shared.catalog.metrics[metric].settings_in(self.experiment)
        return replace(self.experiment, metrics=(metric,), metric_settings={metric: settings} if settings else {})

    def value(self, key: str) -> Any:
        """Return the validated value of a dotted key, in the form in which a user would write it."""
        value: Any = self.experiment
        for name in key.split("."):
            value = getattr(value, name, None)
        if isinstance(value, Settings):
            return value.model_dump()
        if isinstance(value, tuple):
            return value[0] if len(value) == 1 else list(value)
        return value

    @property
    def settings(self) -> dict[str, Any]:
        """The value of every dotted key that applies to this configuration, defaults included."""
        return {key: self.value(key) for key in applicable_keys(self.merged.parts)}

    @property
    def varied_keys(self) -> list[str]:
        """The swept keys that have an effect on this model.

        A key is left out if the command line sets the same thing in another way, as `density` does for `links`.
        """
        applicable = self.merged.keys
        parts = self.merged.parts
        overridden = self.shared.overrides.keys()
        return [key for key in self.swept if key in applicable and overridden.isdisjoint(alternative_keys(key, parts))]

    @property
    def values(self) -> dict[str, Any]:
        """The swept values and any benchmark problem's name, which identify this configuration in tables."""
        values: dict[str, Any] = {PROBLEM: self.problem.name} if self.problem else {}
        for key in self.varied_keys:
            if self.incompatibility:  # there is no experiment to take validated values from
                values[key] = self.swept[key].plain()
            elif key in PATH_KEYS:
                values[key] = self._relative_path(self.value(key))
            else:
                values[key] = self.value(key)
        return values

    def _relative_path(self, path: Any) -> Any:
        """Return a swept path, or each of a list of them, relative to the folder that holds all swept files."""
        if isinstance(path, list):
            return [self._relative_path(item) for item in path]
        if not path:
            return path
        return Path(path).relative_to(self.shared.swept_files_folder).as_posix()

    @property
    def label(self) -> str:
        """The model's name with any benchmark problem and swept values, such as `ESN reservoir.units=100`."""
        return " ".join([self.model, *(f"{key}={value}" for key, value in self.values.items())])

    def with_hyperparameters(self, choice: dict[str, Any], origin: Node | None = None) -> "Configuration":
        """Return this configuration with its search replaced by one choice of values, by dotted key.

        An error about these values is reported at the place of `origin`, by default the start of the config.
        """
        place = origin or self.shared.root
        if "task.washout" in choice and "task.test_washout" not in self.merged.entries:
            # The test's washout defaults to training's. Pin it, so that the search cannot change which rows are scored.
            written = self.merged.entries.get("task.washout")
            choice = choice | {"task.test_washout": written.value if written else "auto"}
        candidate = {}
        for key, value in choice.items():
            node = replace(wrap(value, place.origin), line=place.line)
            candidate[key] = resolve_paths(key, node, self.shared.folder)
        return replace(self, search=None, candidate=candidate)

    def locate_error(self, error: SettingError) -> IncompatibleError:
        """Return a setting's error with the model's name, and the file and line of the key or else of its block."""
        root = self.shared.root
        block = error.key.partition(".")[0]
        if error.key in self.merged.entries:
            node = self.merged.entries[error.key]
        elif self.problem and block in PROBLEM_BLOCKS:
            node = self.problem.node
        elif block in (*BLOCKS, "metrics"):
            node = root.nearest(block)
        else:
            node = root

        message = f"{node.place}: {error}"
        if self.problem:
            message += f" (model {self.model}, problem {self.problem.name})"
        elif "models" in root.value:
            message += f" (model {self.model})"
        cause = error.cause.partition(". ")[0].rstrip(".")  # without the remedy, which may be to change the problem
        return IncompatibleError(message, f"{error.key}: {cause}.")


@lru_cache(_CACHED_CONFIGURATIONS)
def _merge_layers(configuration: Configuration) -> MergedLayers:
    """Merge a configuration's settings in the config with its search candidate, swept values and the command line."""
    shared = configuration.shared
    layers = {"search": configuration.candidate, "sweep": configuration.swept, "command": shared.overrides}
    imposed = {name: layer for name, layer in layers.items() if layer}
    return merge_layers(configuration.written, imposed, shared.catalog, shared.key_usage)


@lru_cache(_CACHED_CONFIGURATIONS)
def _build_experiment(configuration: Configuration) -> Experiment:
    """Validate a configuration's settings, and return them as an experiment with every metric that it can compute."""
    all_metrics = configuration.shared.catalog.metrics
    requested = configuration.metric_settings
    data, task, reservoir, readout, trainer = configuration.shared.builder.build(configuration.merged)
    metric_settings = {name: settings for name, settings in requested.items() if settings}
    without_metrics = Experiment(data, task, reservoir, readout, trainer, (), metric_settings)

    names = dict.fromkeys((*task.metrics, *trainer.metrics, *requested, *task.trailing_metrics))
    computable = tuple(name for name in names if not all_metrics[name].unmet_requirement(without_metrics))
    experiment = replace(without_metrics, metrics=computable)
    try:
        check_settings(experiment)
        if configuration.problem:
            name = _ranking_metric(configuration, experiment)
            if requirement := all_metrics[name].unmet_requirement(without_metrics):
                raise SettingError("metrics", f"{name} ranks this problem, and needs {requirement}.")
    except SettingError as error:
        raise configuration.locate_error(error) from None
    return experiment


def _ranking_metric(configuration: Configuration, experiment: Experiment) -> str:
    """Return the first metric of the benchmark problem that can rank models, or else the task's default metric."""
    names = configuration.problem.metrics if configuration.problem else ()
    return configuration.shared.catalog.ranking_metric(names, experiment)
