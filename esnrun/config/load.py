"""A whole config: its top-level keys, the command line's changes, and the points to run."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from esnrun import limits, shipped
from esnrun.config import document, models, sweep
from esnrun.config.blocks import BLOCKS
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.layers import Layer, Merger, entries_of, known, located
from esnrun.config.point import Point, Shared
from esnrun.config.presentation import Presentation
from esnrun.config.validation import validate
from esnrun.errors import InputError, suggest
from esnrun.settings import Count, OneOrMore, Settings, Whole
from esnrun.tasks.metrics.base import Keys

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]


class Header(Settings):
    """The top-level keys that hold plain values."""

    name: Annotated[str, Field(min_length=1, max_length=200)] = "run"
    """The run's name and folder. By default the file's stem."""
    trials: Annotated[Count, Field(le=limits.TRIALS)] = 20
    """How many seeded trials each model gets. They are numbered from 0."""
    seed: Annotated[Whole, Field(lt=2**63)] = 0
    """All random numbers follow from this and the trial's number."""
    metrics: OneOrMore[str | dict[str, dict[str, Any]]] | None = None
    """Metrics to report besides the task's own. The first that has a direction ranks the models.
    One that has keys is written `- name: {key: value}`."""
    plugins: OneOrMore[str] | None = None
    """Python files with [parts of your own](your-model.md), relative to the config. **They are run as code.**"""

    @property
    def metric_names(self) -> list[str]:
        return [name for entry in self.metrics or () for name in ([entry] if isinstance(entry, str) else entry)]


TOP_KEYS = (*Header.model_fields, *BLOCKS, "models", "sweep", "search", *Presentation.model_fields)


@dataclass(frozen=True)
class Config:
    header: Header
    points: list[Point]
    axes: list[sweep.Axis]
    presentation: Presentation
    root: Node
    smoke: bool
    catalog: Catalog
    data: Any = None  # in memory, in the place of a file

    @property
    def swept(self) -> list[str]:
        return [key for axis in self.axes for key in axis[0]]

    @cached_property
    def sample(self) -> list[Point]:
        """The points that loading checks. The plan goes through them all."""
        return models.sample(self.points)

    @cached_property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.sample for name in point.experiment.metrics))

    @cached_property
    def copies(self) -> dict[str, bytes]:
        """Of its plug-ins, by their place in the run's folder."""
        return self.catalog.copies()

    @property
    def headline(self) -> str:
        return self._first_ranked(self.header.metric_names)

    @property
    def search_headline(self) -> str:
        """A bare `memory_capacity` was once a diagnostic, and such a config's search must keep its winner."""
        bare = "memory_capacity" in (self.header.metrics or ())
        return self._first_ranked([name for name in self.header.metric_names if name != "memory_capacity" or not bare])

    def _first_ranked(self, names: list[str]) -> str:
        ranked = (name for name in names if self.catalog.metrics[name].better and name in self.metrics)
        return next(ranked, self.points[0].experiment.task.headline)

    def only(self, wanted: Sequence[str]) -> "Config":
        names = dict.fromkeys(point.model for point in self.points)
        for model in wanted:
            if model not in names:
                raise InputError(f"--model: {self.header.name} has no model '{model}'. {suggest(model, names)}")
        return replace(self, points=[point for point in self.points if point.model in wanted]) if wanted else self


def load(
    source: ConfigSource,
    overrides: Mapping[str, Node] | None = None,
    smoke: bool = False,
    plugins: Sequence[str] = (),
    data: Any = None,
) -> Config:
    """`source` is a path, a shipped config's name or a mapping; `overrides` are by dotted key.

    `plugins` are files besides the config's own, and `data` takes the place of its file.
    """
    root, folder, stem = _open(source)
    overrides = dict(overrides or {})
    if data is not None:
        overrides |= {"data.source": Node("file", "`data`"), "data.path": Node(None, "`data`")}
    root = _changed(replace(root, value=root.mapping("a config")), overrides)
    header = validate(Header, _subset(root, Header, name=Node(stem, root.origin)))
    header = header.model_copy(update={"trials": min(header.trials, 2)}) if smoke else header
    catalog = Catalog.with_plugins([*_plugin_files(root, header, folder), *plugins])
    top = entries_of(root, "a config", TOP_KEYS, catalog)
    imposed = {
        known(key, node, catalog): located(key, node, Path()) for key, node in overrides.items() if _imposed(key)
    }
    empty, merger = Node(None, root.origin), Merger(root, smoke, catalog)
    named = top.get("models", empty).mapping("models") or {header.name: empty}

    def all_axes(fixed: Layer) -> list[sweep.Axis]:
        axes = sweep.axes(top.get("sweep", empty), folder, fixed, catalog)
        sweep.check_size(top.get("sweep", top.get("trials", root)), len(named) * sweep.count(axes), header.trials)
        return axes

    axes = [[axis[0], axis[-1]] if smoke and len(axis) > 2 else axis for axis in all_axes(imposed)]
    shared = Shared(root, catalog, merger, imposed, _metrics(root, header, catalog), sweep.home(axes))
    points = models.points(named, axes, shared, folder, smoke)
    if merger.idle() and (imposed or smoke):
        # A key that the config as written has a use for is no mistake when a flag takes that use away.
        with suppress(InputError):
            models.points(named, all_axes({}), replace(shared, overrides={}), folder, smoke)
    if error := merger.idle():
        raise error
    config = Config(
        header, points, axes, validate(Presentation, _subset(root, Presentation)), root, smoke, catalog, data
    )
    _check_names(config)
    return config


def _open(source: ConfigSource) -> tuple[Node, Path, str]:
    if isinstance(source, Mapping):
        return document.wrap(source, "config"), Path(), "run"
    path = Path(source)
    if not os.path.isfile(path) and (not os.path.exists(path) or os.path.isdir(path)):
        configs = shipped.configs()
        if os.fspath(source) not in configs:
            hint = suggest(path.stem, configs)
            raise InputError(f"{source} is neither a file nor the name of a shipped config. {hint}")
        path = configs[os.fspath(source)]
    return document.read(path), path.parent, path.stem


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
    for path in paths:
        if not os.path.isfile(path):
            raise root.value["plugins"].error(
                f"plugins: there is no file {path}. A path starts from the config's folder."
            )
    return paths


def _steps(key: str) -> list[str]:
    """The path of a dotted key outside the blocks, where the keys of sweeps and spaces hold dots themselves."""
    for prefix in ("sweep.", "search.space."):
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


def _metrics(root: Node, header: Header, catalog: Catalog) -> dict[str, Settings | None]:
    """Those that the config asks for, each with its keys if it has any."""
    node, found = root.find(("metrics",))[0], dict[str, Settings | None]()
    entries = node.value if isinstance(node.value, list) else [node]
    written = {name: keys for entry in entries if isinstance(entry.value, dict) for name, keys in entry.value.items()}
    for name in header.metric_names:
        if name not in catalog.metrics:
            longer = [other for other in catalog.metrics if other.startswith("test_") and other.endswith(name)]
            hint = f"Did you mean '{longer[0]}'?" if longer else suggest(name, catalog.metrics)
            raise node.error(f"metrics: there is no '{name}'. {hint}")
        metric, given = catalog.metrics[name], written.get(name, replace(node, value=None))
        if metric.part:
            raise node.error(f"metrics: {name} comes with {metric.family}. Name that instead.")
        keys = metric.keys
        if given.value and not keys:
            raise given.error(f"metrics: {name} has no keys. Write its name alone.")
        found[name] = own = validate(keys, given, f"metrics.{name}") if keys else None
        found |= {f"{name}_{part}": None for part in (own.parts() if isinstance(own, Keys) else ())}
    return found


def _subset(root: Node, settings: type[Settings], **defaults: Node) -> Node:
    given = {key: node for key, node in root.value.items() if key in settings.model_fields and node.value is not None}
    return replace(root, value=defaults | given)


def _check_names(config: Config) -> None:
    """The metrics, models and keys that the config refers to."""
    overrides = config.points[0].shared.overrides
    for name in config.header.metric_names:
        if name not in config.metrics:
            lack = config.catalog.metrics[name].lacks(config.points[0].experiment)
            raise config.root.value["metrics"].error(f"metrics: {name} needs {lack}. Change that, or remove it.")
    names = {
        "model": dict.fromkeys(point.model for point in config.points),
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
