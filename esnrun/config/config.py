"""A loaded config: its top-level keys and the configurations to run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from esnrun.config import sweep
from esnrun.config.catalog import Catalog
from esnrun.config.configuration import Configuration
from esnrun.config.document import Node
from esnrun.config.header import Header
from esnrun.config.layers import Layer
from esnrun.config.models import representative_sample
from esnrun.config.presentation import Presentation
from esnrun.config.problems import Problem
from esnrun.errors import InputError, suggest_choice
from esnrun.store.record import PROBLEM


@dataclass(frozen=True)
class Config:
    """A config after loading, with its models, problems and sweep expanded to configurations."""

    header: Header
    configurations: list[Configuration]
    axes: list[sweep.Axis]
    presentation: Presentation
    root: Node
    """The YAML tree, with inherited configs and top-level overrides merged in."""
    smoke: bool
    catalog: Catalog
    data: Any = None
    """Data in memory that takes the place of the config's file."""
    problems: Sequence[Problem] = ()
    incompatible: Sequence[Configuration] = ()
    """The configurations that are not run, because their model cannot work on their problem."""
    file: Path | None = None
    """The config's own file, or None if it was given as a mapping."""
    inputs: Sequence[Path] = ()
    """Every file that the config reads or names, which a run must not overwrite."""

    @property
    def model_names(self) -> list[str]:
        """The names of the models that will run, in order."""
        return list(dict.fromkeys(configuration.model for configuration in self.configurations))

    @property
    def overrides(self) -> Layer:
        """The data, task, reservoir, readout and trainer keys that the command line sets, with their values."""
        return self.configurations[0].shared.overrides

    @property
    def swept_keys(self) -> list[str]:
        """The tables' columns after `model`: `problem` if there are benchmark problems, and then the swept keys."""
        keys = [key for axis in self.axes for key in axis[0]]
        return [PROBLEM, *keys] if self.problems else keys

    @property
    def overridden_sweep_keys(self) -> list[str]:
        """The keys under `sweep` that are not swept, because the command line sets them."""
        keys = []
        for entry, node in self.root.child("sweep").mapping("sweep").items():
            if node.value:
                keys += sweep.split_keys(entry)
        return [key for key in keys if key in self.overrides]

    @property
    def own_models(self) -> list[str]:
        """The models that the config itself names, as opposed to those that it only inherits."""
        models = self.root.child("models").mapping("models")
        return [name for name, node in models.items() if node.origin == self.root.origin]

    @property
    def notes(self) -> list[str]:
        """Messages for the user on how the config was interpreted, such as which inherited keys a model keeps."""
        notes = self.configurations[0].shared.notes
        return list(dict.fromkeys(note for name in self.model_names for note in notes.get(name, ())))

    @cached_property
    def representatives(self) -> list[Configuration]:
        """A few configurations that cover every model and swept value, for checks that would be slow on all."""
        return representative_sample(self.configurations)

    @cached_property
    def metrics(self) -> list[str]:
        """The names of the metrics that at least one model computes."""
        return list(
            dict.fromkeys(name for configuration in self.representatives for name in configuration.experiment.metrics)
        )

    @cached_property
    def plugin_copies(self) -> dict[str, bytes]:
        """The source files of the user's plug-in functions, by the path that each is copied to in the run's folder."""
        return self.catalog.plugin_file_contents()

    @property
    def ranking_metric(self) -> str:
        """The name of the metric that ranks the models; with benchmark problems, that of the first problem."""
        if self.problems:
            return self.configurations[0].ranking_metric
        return self._first_ranking_metric(self.header.metric_names)

    @property
    def search_ranking_metric(self) -> str:
        """The name of the metric from which a hyperparameter search takes its default: normally `ranking_metric`.

        `memory_capacity` is passed over if it is listed without settings of its own. That form was a diagnostic in an
        earlier release, and the searches of such configs keep their winners.
        """
        names = self.header.metric_names
        if "memory_capacity" in (self.header.metrics or ()):
            names = [name for name in names if name != "memory_capacity"]
        return self._first_ranking_metric(names)

    def _first_ranking_metric(self, names: list[str]) -> str:
        """Return the first of these metrics that is computed and can rank models, or else the task's default."""
        computed = [name for name in names if name in self.metrics]
        return self.catalog.ranking_metric(computed, self.configurations[0].experiment)

    def select_models(self, wanted: Sequence[str]) -> "Config":
        """Return this config with only the named models, or with all of them if `wanted` is empty."""
        if not wanted:
            return self
        names = self.model_names
        for model in wanted:
            if model not in names:
                raise InputError(f"--model: {self.header.name} has no model '{model}'. {suggest_choice(model, names)}")
        return replace(
            self,
            configurations=[configuration for configuration in self.configurations if configuration.model in wanted],
            incompatible=[configuration for configuration in self.incompatible if configuration.model in wanted],
        )

    def with_configurations(self, configurations: list[Configuration]) -> "Config":
        """Return this config with these configurations, moving to `incompatible` those that cannot run.

        A configuration cannot run if its model does not suit its benchmark problem. Raise an `IncompatibleError` if
        that leaves a model without any problem, or a problem without any model.
        """
        runnable = [configuration for configuration in configurations if not configuration.incompatibility]
        models = {configuration.model for configuration in runnable}
        problems = {configuration.problem for configuration in runnable}
        incompatible = list(self.incompatible)
        for configuration in configurations:
            if not configuration.incompatibility:
                continue
            if configuration.model not in models or configuration.problem not in problems:
                raise configuration.incompatibility
            incompatible.append(configuration)
        return replace(self, configurations=runnable, incompatible=incompatible)
