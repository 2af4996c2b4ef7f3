"""A whole config: its top-level keys, the command line's changes, and the points to run."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from esnrun import limits
from esnrun.config import metrics, models, problems, sweep
from esnrun.config.blocks import BLOCKS
from esnrun.config.catalog import Catalog
from esnrun.config.configuration import Configuration, SharedContext
from esnrun.config.document import Node
from esnrun.config.inputs import data_files
from esnrun.config.layers import Layer, Merger, entries_of, known, located
from esnrun.config.metrics import Entries
from esnrun.config.opening import ConfigSource, ConfigTree, open_config
from esnrun.config.presentation import Presentation
from esnrun.config.problems import Problem
from esnrun.config.repeats import check_repeats
from esnrun.config.validation import validate
from esnrun.errors import InputError, suggest
from esnrun.settings import NonNegativeInt, OneOrMore, PositiveInt, Settings
from esnrun.store.record import PROBLEM


class Header(Settings):
    """The top-level keys that hold plain values."""

    name: Annotated[str, Field(min_length=1, max_length=200)] = "run"
    """The run's name and folder. By default the file's stem."""
    trials: Annotated[PositiveInt, Field(le=limits.TRIALS)] = 20
    """How many seeded trials each model gets. They are numbered from 0."""
    seed: Annotated[NonNegativeInt, Field(lt=2**63)] = 0
    """All random numbers follow from this and the trial's number."""
    metrics: Entries = None
    """Metrics to report besides the task's own. The first that has a direction ranks the models.
    One that has keys is written `- name: {key: value}`."""
    plugins: OneOrMore[str] | None = None
    """Python files with [parts of your own](your-model.md), relative to the config. **They are run as code.**"""
    extends: str | None = None
    """A config to start from: the name of a shipped one, or a path relative to this one. The blocks, `sweep`,
    `search` and each model merge with the inherited ones key by key, and `plugins` are added. Any other key replaces
    the inherited one. See [Extending a config](commands.md#extending-a-config)."""

    @property
    def metric_names(self) -> list[str]:
        return metrics.names_in(self.metrics)


TOP_KEYS = (*Header.model_fields, *BLOCKS, "models", "problems", "sweep", "search", *Presentation.model_fields)


@dataclass(frozen=True)
class Config:
    header: Header
    configurations: list[Configuration]
    axes: list[sweep.Axis]
    presentation: Presentation
    root: Node
    smoke: bool
    catalog: Catalog
    data: Any = None  # in memory, in the place of a file
    problems: Sequence[Problem] = ()
    incompatible: Sequence[Configuration] = ()  # models on the problems that they cannot do
    file: Path | None = None  # None for a mapping
    inputs: Sequence[Path] = ()  # every file that it reads or names, which a run must not change

    @property
    def swept(self) -> list[str]:
        keys = [key for axis in self.axes for key in axis[0]]
        return [PROBLEM, *keys] if self.problems else keys

    @property
    def unswept(self) -> list[str]:
        """The keys of its sweep that the command line has fixed."""
        entries = self.root.value["sweep"].mapping("sweep") if "sweep" in self.root.value else {}
        keys = (key for entry, node in entries.items() if node.value for key in sweep.keys_of(entry))
        return [key for key in keys if key in self.configurations[0].shared.overrides]

    @property
    def own_models(self) -> list[str]:
        """The models that the config itself names, as opposed to those that it only inherits."""
        entries = self.root.value["models"].mapping("models") if "models" in self.root.value else {}
        return [name for name, node in entries.items() if node.origin == self.root.origin]

    @property
    def notes(self) -> list[str]:
        """The notes from loading, for the models that will run."""
        notes = self.configurations[0].shared.notes
        names = dict.fromkeys(point.model for point in self.configurations)
        return list(dict.fromkeys(note for name in names for note in notes.get(name, ())))

    @cached_property
    def sample(self) -> list[Configuration]:
        """The points that loading checks. The plan goes through them all."""
        return models.sample(self.configurations)

    @cached_property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.sample for name in point.experiment.metrics))

    @cached_property
    def copies(self) -> dict[str, bytes]:
        """Of its plug-ins, by their place in the run's folder."""
        return self.catalog.copies()

    @property
    def headline(self) -> str:
        return self.configurations[0].ranking_metric if self.problems else self._first_ranked(self.header.metric_names)

    @property
    def search_headline(self) -> str:
        """A bare `memory_capacity` was once a diagnostic, and such a config's search must keep its winner."""
        bare = "memory_capacity" in (self.header.metrics or ())
        return self._first_ranked([name for name in self.header.metric_names if name != "memory_capacity" or not bare])

    def _first_ranked(self, names: list[str]) -> str:
        return self.catalog.ranking((name for name in names if name in self.metrics), self.configurations[0].experiment)

    def select_models(self, wanted: Sequence[str]) -> "Config":
        names = dict.fromkeys(point.model for point in self.configurations)
        for model in wanted:
            if model not in names:
                raise InputError(f"--model: {self.header.name} has no model '{model}'. {suggest(model, names)}")
        if not wanted:
            return self
        points, unable = (
            [point for point in own if point.model in wanted] for own in (self.configurations, self.incompatible)
        )
        return replace(self, configurations=points, incompatible=unable)

    def with_configurations(self, tried: list[Configuration]) -> "Config":
        """With these points. A model that can do no problem, or a problem that no model can do, is a mistake."""
        able, unable = ([point for point in tried if bool(point.incompatibility) == wanted] for wanted in (False, True))
        names, done = {point.model for point in able}, {point.problem for point in able}
        for point in unable:
            if point.incompatibility and (point.model not in names or point.problem not in done):
                raise point.incompatibility
        return replace(self, configurations=able, incompatible=[*self.incompatible, *unable])


def load_config(
    source: ConfigSource,
    overrides: Mapping[str, Node] | None = None,
    smoke: bool = False,
    plugins: Sequence[str] = (),
    data: Any = None,
) -> Config:
    """`source` is a path, a shipped config's name or a mapping; `overrides` are by dotted key.

    `plugins` are files besides the config's own, and `data` takes the place of its file.
    """
    tree = open_config(source)
    try:
        return _build(tree, dict(overrides or {}), smoke, plugins, data)
    except InputError as error:
        if not str(error).startswith(tuple(f"{path}, line " for path in tree.inherited)):
            raise
        # The remedy may be to change a line of a file that the user cannot or should not edit.
        remedy = f"That line is inherited: in {tree.file or 'your config'}, override its key, or set the key to null."
        raise InputError(f"{error} {remedy}") from None


def _build(tree: ConfigTree, overrides: dict[str, Node], smoke: bool, plugins: Sequence[str], data: Any) -> Config:
    root = tree.root
    folder = tree.folder
    if "extends" in overrides:
        raise overrides["extends"].error("extends cannot be changed from outside. Write it in the config.")
    if data is not None and root.find(("problems",))[1]:
        raise InputError("`data` takes the place of one file, and this config has `problems`. Give each a path.")
    if data is not None:
        overrides |= {"data.source": Node("file", "`data`"), "data.path": Node(None, "`data`")}
    root = _changed(root, overrides)
    header = validate(Header, _subset(root, Header, name=Node(tree.default_name, root.origin)))
    header = header.model_copy(update={"trials": min(header.trials, 2)}) if smoke else header
    catalog = Catalog.with_plugins([*_plugin_files(root, header, folder), *plugins])
    top = entries_of(root, "a config", TOP_KEYS, catalog)
    imposed = {
        known(key, node, catalog): located(key, node, Path()) for key, node in overrides.items() if _imposed(key)
    }
    empty = Node(None, root.origin)
    merger = Merger(root, smoke, catalog, partial(_can_sweep, top, catalog))
    named = top.get("models", empty).mapping("models") or {header.name: empty}
    posed = [] if top.get("problems", empty).value is None else problems.read(top["problems"], folder, catalog)

    def all_axes(fixed: Layer) -> list[sweep.Axis]:
        axes = sweep.axes(top.get("sweep", empty), folder, fixed, catalog)
        count = len(named) * (len(posed) or 1) * sweep.count(axes)
        sweep.check_size(top.get("sweep", top.get("trials", root)), count, header.trials)
        return axes

    axes = [[axis[0], axis[-1]] if smoke and len(axis) > 2 else axis for axis in all_axes(imposed)]
    shared = SharedContext(
        root, catalog, merger, imposed, metrics.measures(top.get("metrics", empty), catalog), sweep.home(axes)
    )
    points = models.points(named, axes, posed, shared, folder, smoke)
    if merger.idle() and (imposed or smoke):
        # A key that the config as written has a use for is no mistake when a flag takes that use away.
        with suppress(InputError):
            models.points(named, all_axes({}), posed, replace(shared, overrides={}), folder, smoke)
    if merger.idle() and (error := merger.idle(_excused(tree, overrides))):
        raise error
    presentation = validate(Presentation, _subset(root, Presentation))
    config = Config(header, [], axes, presentation, root, smoke, catalog, data, posed).with_configurations(points)
    _check_names(config)
    check_repeats(config.configurations, header.trials)
    _note_kept_keys(tree, config)
    return replace(config, file=tree.file, inputs=_inputs(tree, config))


def _can_sweep(top: dict[str, Node], catalog: Catalog, key: str) -> bool:
    """Whether the config's sweep could take this key as a new entry."""
    written = {name: node for name, node in top.items() if node.value is not None}
    entries = written["sweep"].mapping("sweep") if "sweep" in written else {}
    if any(key in sweep.keys_of(entry) for entry in entries):
        return False
    return key in catalog.keys and not ("problems" in written and problems.is_fixed(key))


def _inputs(tree: ConfigTree, config: Config) -> list[Path]:
    configs = [tree.file, *tree.inherited] if tree.file else tree.inherited
    return [*configs, *config.catalog.source_paths(), *data_files([*config.sample, *config.incompatible], tree.folder)]


def _note_kept_keys(tree: ConfigTree, config: Config) -> None:
    """Say which inherited keys still apply to each model that the config changes."""
    for model, keys in tree.kept.items():
        points = [point for point in config.sample if point.model == model]
        applying = {key for point in points for key in point.merged.entries}
        applying |= {f"problems.{point.problem.name}" for point in points if point.problem}
        if kept := [key for key in keys if key in applying or key.partition(".")[0] == "search"]:
            note = f"models.{model} keeps the inherited {', '.join(kept)}. Add `inherit: false` to replace the model."
            points[0].shared.add_note(model, note)


def _excused(tree: ConfigTree, overrides: Mapping[str, Node]) -> set[str]:
    """What was written for other problems, or in the config that this one extends, need have no use here."""
    others = set(map(str, tree.inherited))
    return others | {tree.root.origin} if "problems" in overrides else others


def _imposed(key: str) -> bool:
    """Keys of the blocks become a layer of their own. The others replace what the config says."""
    return key.partition(".")[0] in BLOCKS or key.partition(".")[0] not in TOP_KEYS


def _changed(root: Node, overrides: Mapping[str, Node]) -> Node:
    for key, node in overrides.items():
        if not _imposed(key):
            root = _with(root, _steps(key), node)
    return root


def _plugin_files(root: Node, header: Header, folder: Path) -> list[Path]:
    paths = [folder / os.path.expanduser(name) for name in header.plugins or ()]
    for index, path in enumerate(paths):
        if not os.path.isfile(path):
            place = root.find(("plugins", index))[0]
            raise place.error(f"plugins: there is no file {path}. A path starts from the config's folder.")
    return paths


def _steps(key: str) -> list[str]:
    """The path of a dotted key outside the blocks, where the keys of sweeps and spaces hold dots themselves."""
    for prefix in ("sweep.", "search.space.", "search.add."):
        if key.startswith(prefix):
            return [*prefix.split(".")[:-1], key.removeprefix(prefix)]
    return key.split(".")


def _with(node: Node, steps: list[str], new: Node) -> Node:
    if not steps:
        return new
    children = node.mapping(f"what holds '{steps[0]}'")
    return replace(
        node, value=children | {steps[0]: _with(children.get(steps[0], replace(new, value=None)), steps[1:], new)}
    )


def _subset(root: Node, settings: type[Settings], **defaults: Node) -> Node:
    given = {key: node for key, node in root.value.items() if key in settings.model_fields and node.value is not None}
    return replace(root, value=defaults | given)


def _check_names(config: Config) -> None:
    """The metrics, models and keys that the config refers to."""
    overrides = config.configurations[0].shared.overrides
    for name in config.header.metric_names:
        if name not in config.metrics:
            lack = config.catalog.metrics[name].unmet_requirement(config.configurations[0].experiment)
            raise config.root.value["metrics"].error(f"metrics: {name} needs {lack}. Change that, or remove it.")
    names = {
        "model": dict.fromkeys(point.model for point in config.configurations),
        "metric": dict.fromkeys(config.metrics),
        # The command line may fix a swept key or change a method, and what names those is then left out.
        "swept": dict.fromkeys([*config.swept, *overrides]),
        "setting": config.catalog.keys | dict.fromkeys(TOP_KEYS),
    }
    if overrides or config.smoke:
        names["metric"] = dict.fromkeys(config.catalog.metrics)
    for path, kind, name in config.presentation.references():
        if name not in names[kind]:
            noun = "swept key" if kind == "swept" else kind
            hint = suggest(name, names[kind]) if names[kind] else "Remove it."
            raise config.root.find(path)[0].error(f"{path[0]}: this config has no {noun} '{name}'. {hint}")
