"""One model at one combination of the sweep."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from esnrun.config import problems
from esnrun.config.blocks import BLOCKS, keys_of, rivals
from esnrun.config.catalog import Catalog
from esnrun.config.compatibility import check_settings
from esnrun.config.document import Node, wrap
from esnrun.config.layers import PATHS, Layer, Merged, Merger, located
from esnrun.config.metrics import Measures
from esnrun.config.search import Search
from esnrun.errors import IncompatibleError, SettingError
from esnrun.experiment import Experiment
from esnrun.settings import Settings
from esnrun.store.record import PROBLEM


@dataclass(frozen=True)
class SharedContext:
    """What all points of a config share."""

    root: Node
    catalog: Catalog
    merger: Merger
    overrides: Layer
    metrics: Measures  # besides the task's own
    home: Path  # swept files are shown from here, since a table should not hold the machine's folders
    notes: dict[str, list[str]] = field(default_factory=dict)  # by model

    def add_note(self, model: str, note: str) -> None:
        """Tell the user how a model's entry was interpreted. `run` and `check` print each note once."""
        self.notes.setdefault(model, []).append(note)


@dataclass(frozen=True, eq=False, slots=True)
class Configuration:
    model: str
    shared: SharedContext
    written: list[Layer]  # the base blocks and the model
    swept: Layer
    search: Search | None = None
    chosen: Layer | None = None  # a search's candidate
    problem: problems.Problem | None = None
    incompatibility: IncompatibleError | None = None  # why the model cannot do that problem

    @property
    def metric_settings(self) -> Measures:
        return self.shared.metrics | self.problem.metrics if self.problem else self.shared.metrics

    @property
    def ranking_metric(self) -> str:
        """The metric that ranks the models on its problem."""
        return _ranking(self, self.experiment)

    @property
    def merged(self) -> Merged:
        return _merged(self)

    @property
    def experiment(self) -> Experiment:
        return _experiment(self)

    def scored_by(self, metric: str) -> Experiment:
        """Its experiment with this metric alone."""
        keys = self.shared.catalog.metrics[metric].settings_in(self.experiment)
        return replace(self.experiment, metrics=(metric,), metric_settings={metric: keys} if keys else {})

    def value(self, key: str) -> Any:
        """A setting as a user would write it."""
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
        """Every key that has an effect."""
        return {key: self.value(key) for key in keys_of(self.merged.parts)}

    @property
    def varied(self) -> list[str]:
        """The swept keys that this model uses, and that the command line has not set in another spelling."""
        keys, parts, overrides = self.merged.keys, self.merged.parts, self.shared.overrides.keys()
        return [key for key in self.swept if key in keys and overrides.isdisjoint(rivals(key, parts))]

    @property
    def values(self) -> dict[str, Any]:
        """Of the `varied` keys and the problem, for tables."""
        place = {PROBLEM: self.problem.name} if self.problem else {}
        if self.incompatibility:
            return place | {key: self.swept[key].plain() for key in self.varied}
        return place | {k: self._shortened(self.value(k)) if k in PATHS else self.value(k) for k in self.varied}

    def _shortened(self, path: Any) -> Any:
        if isinstance(path, list):
            return [self._shortened(item) for item in path]
        return path and Path(path).relative_to(self.shared.home).as_posix()

    @property
    def label(self) -> str:
        return " ".join([self.model, *(f"{key}={value}" for key, value in self.values.items())])

    def with_hyperparameters(self, choice: dict[str, Any], origin: Node | None = None) -> "Configuration":
        """This point with a search's candidate."""
        start, folder = origin or self.shared.root, Path(self.shared.root.origin).parent
        if "task.washout" in choice and "task.test_washout" not in self.merged.entries:
            written = self.merged.entries.get("task.washout")  # what is scored stays what it is without the search
            choice = choice | {"task.test_washout": written.value if written else "auto"}
        nodes = {key: replace(wrap(value, start.origin), line=start.line) for key, value in choice.items()}
        return replace(self, search=None, chosen={key: located(key, node, folder) for key, node in nodes.items()})

    def locate(self, error: SettingError) -> IncompatibleError:
        """The error with the place where its setting was written, or else where its block was."""
        root, block = self.shared.root, error.key.partition(".")[0]
        fallback = root.find((block,))[0] if block in (*BLOCKS, "metrics") else root
        model = f" (model {self.model})" if "models" in root.value else ""
        if self.problem:
            fallback = self.problem.node if block in problems.BLOCKS else fallback
            model = f" (model {self.model}, problem {self.problem.name})"
        place = self.merged.entries.get(error.key, fallback).place
        cause = error.cause.partition(". ")[0].rstrip(".")  # without the remedy, which may be to change the problem
        return IncompatibleError(f"{place}: {error}{model}", f"{error.key}: {cause}.")


# Only the latest points remember their settings: those of a very large sweep would fill the memory.
@lru_cache(1024)
def _merged(point: Configuration) -> Merged:
    imposed = {"search": point.chosen, "sweep": point.swept, "command": point.shared.overrides}
    return point.shared.merger.merge(point.written, {role: layer for role, layer in imposed.items() if layer})


@lru_cache(1024)
def _experiment(point: Configuration) -> Experiment:
    data, task, reservoir, readout, trainer = point.shared.merger.build(point.merged)
    measures = {name: keys for name, keys in point.metric_settings.items() if keys}
    bare = Experiment(data, task, reservoir, readout, trainer, (), measures)
    names = dict.fromkeys((*task.metrics, *trainer.metrics, *point.metric_settings, *task.further_metrics))
    metrics = tuple(name for name in names if not point.shared.catalog.metrics[name].unmet_requirement(bare))
    experiment = replace(bare, metrics=metrics)
    try:
        check_settings(experiment)
        if point.problem and (
            lack := point.shared.catalog.metrics[name := _ranking(point, bare)].unmet_requirement(bare)
        ):
            raise SettingError("metrics", f"{name} ranks this problem, and needs {lack}.")
    except SettingError as error:
        raise point.locate(error) from None
    return experiment


def _ranking(point: Configuration, experiment: Experiment) -> str:
    return point.shared.catalog.ranking(point.problem.metrics if point.problem else (), experiment)
