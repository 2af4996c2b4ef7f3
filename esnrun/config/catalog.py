"""The parts and metrics that a config can name: the built-in ones and its plug-ins."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from esnrun.config.blocks import BLOCKS, NESTED_KEYS, REGISTRIES
from esnrun.config.document import Node
from esnrun.config.search import SEARCH_METHODS, Search
from esnrun.data.plugin import PluginSource
from esnrun.errors import suggest_choice
from esnrun.experiment import Experiment
from esnrun.metrics import METRICS, plugin_metric
from esnrun.metrics.plugin import PluginMetric
from esnrun.network.readout import ReadoutSettings
from esnrun.network.topologies.plugin import PluginReservoirSettings, PluginTopology
from esnrun.optimizers import OPTIMIZERS
from esnrun.plugin import discovery
from esnrun.plugin.declaration import PluginError
from esnrun.plugin.function import Plugin
from esnrun.plugin.program_copy import program_sources
from esnrun.plugin.settings import make_settings_class, with_plugin_support
from esnrun.plugin.sources import Sources
from esnrun.settings import Part, Settings
from esnrun.trainers import TRAINERS
from esnrun.trainers.plugin import PluginTrainer

# For each kind of plug-in other than a metric: its block, and the settings class that calls it.
_PLUGIN_BASES: dict[str, tuple[str, Any]] = {
    "source": ("data", PluginSource),
    "topology": ("reservoir", PluginTopology),
    "reservoir": ("reservoir", PluginReservoirSettings),
    "trainer": ("trainer", PluginTrainer),
}
_RESERVED_COLUMNS = ("model", "problem", "trial", "seed", "status")  # of trials.csv, where metrics are columns too


class Catalog:
    """The registries of parts and the metrics that one config can use: the built-in ones, and any plug-ins.

    `files` are plug-in files that have been run, and `program` the plug-ins declared by the calling program or by
    installed packages. Where both have a plug-in of the same name, the file's is used.
    """

    def __init__(self, files: Iterable[discovery.PluginFile] = (), program: Iterable[Plugin] = ()) -> None:
        self.registries = dict(REGISTRIES)
        self.metrics = dict(METRICS)
        self.optimizers: dict[str, Plugin] = {}
        self._with_optimizer: dict[tuple[type[Settings], str], type[Settings]] = {}
        self.files = list(files)
        file_plugins = [plugin for file in self.files for plugin in file.plugins]
        taken = {discovery.namespaced_name(plugin.kind, plugin.name) for plugin in file_plugins}
        self._program_plugins = [
            plugin for plugin in program if discovery.namespaced_name(plugin.kind, plugin.name) not in taken
        ]
        self.plugins = file_plugins + self._program_plugins
        for plugin in self.plugins:
            try:
                self._register(plugin)
            except PluginError:
                discovery.unregister(plugin)
                raise

    @classmethod
    def with_plugins(cls, paths: Iterable[str | os.PathLike[str]] = ()) -> "Catalog":
        """Run these Python files, and return a catalog of all sources, topologies, trainers and metrics available.

        Besides the built-in ones, it has the plug-ins (user-defined ones) of the files, the calling program and
        installed packages.
        """
        discovery.import_entry_points()
        return cls(discovery.load_plugin_files(paths), discovery.program_plugins())

    def _register(self, plugin: Plugin) -> None:
        """Make a user's plug-in function available to configs by name. Raise a `PluginError` if the name is taken."""
        if plugin.kind == "optimizer":
            self._register_optimizer(plugin)
            return
        block, base = _PLUGIN_BASES.get(plugin.kind, (None, PluginMetric))
        taken = self.registries[block] if block else (*self.metrics, *_RESERVED_COLUMNS)
        if plugin.name in taken:
            raise plugin.make_error("has a name that esnrun uses itself. Rename it.")
        if block:
            registry = self.registries[block]
            self.registries[block] = registry.extended(make_settings_class(base, plugin, registry.selector))
        else:
            self.metrics[plugin.name] = plugin_metric(plugin, make_settings_class(base, plugin, None))

    def _register_optimizer(self, plugin: Plugin) -> None:
        """Make the settings classes that add a plug-in optimiser's keys to `search` and to the optimising trainers."""
        if plugin.name in (*OPTIMIZERS, *SEARCH_METHODS):
            raise plugin.make_error("has a name that esnrun uses itself. Rename it.")
        selectors: dict[type[Settings], str] = {Search: "method"}
        selectors |= {part: "optimizer" for part in TRAINERS.values() if "optimizer" in part.model_fields}
        for part, selector in selectors.items():
            self._with_optimizer[part, plugin.name] = make_settings_class(with_plugin_support(part), plugin, selector)
        self.optimizers[plugin.name] = plugin

    def with_optimizer(self, part: type[Part], choice: Node, key: str, builtin: Iterable[str]) -> type[Part]:
        """Return the settings class `part`, with a plug-in optimiser's keys added if the `choice` of `key` is one.

        Raise an `InputError` if the choice is neither that nor one of the `builtin` names.
        """
        names = [*builtin, *self.optimizers]
        if choice.value not in names:
            raise choice.error(f"{key}: there is no '{choice.plain()}'. {suggest_choice(str(choice.plain()), names)}")
        return cast(type[Part], self._with_optimizer.get((part, choice.value), part))

    def optimizer_variants(self, part: type[Settings]) -> dict[str, type[Settings]]:
        """Return a settings class extended by the keys of each plug-in optimiser, by the optimiser's name."""
        return {name: variant for (base, name), variant in self._with_optimizer.items() if base is part}

    def plugin_file_contents(self) -> dict[str, bytes]:
        """Return the source of the user's plug-in files and their local modules, by path in a run's folder."""
        contents: dict[str, bytes] = {}
        for folder, sources in self._sources_to_copy:
            contents |= {f"{folder}/{name}": text for name, text in sources.files.items()}
        return contents

    def copied_plugin_files(self) -> list[str]:
        """Return the copies that a run's config.yaml lists under `plugins`, which leaves out helper modules."""
        return [f"{folder}/{sources.main}" for folder, sources in self._sources_to_copy]

    def source_paths(self) -> list[Path]:
        """Return the absolute paths of the plug-in files and of the local modules that they import."""
        return list(dict.fromkeys(path for file in self.files for path in file.sources.paths()))

    @cached_property
    def _sources_to_copy(self) -> list[tuple[str, Sources]]:
        """The sources of each plug-in file, with the subfolder of a run's folder that they are copied to.

        Files from different folders get different subfolders, so that their local modules cannot collide.
        """
        by_origin: list[tuple[str | None, Sources]] = [(file.sources.folder, file.sources) for file in self.files]
        if used := [plugin for plugin in self._program_plugins if plugin.used]:
            by_origin.append((None, program_sources(used)))
        subfolders: dict[str | None, str] = {}
        for origin, _ in by_origin:
            subfolders.setdefault(origin, f"plugins/{len(subfolders) + 1}" if subfolders else "plugins")
        return [(subfolders[origin], sources) for origin, sources in by_origin]

    def ranking_metric(self, names: Iterable[str], experiment: Experiment) -> str:
        """Return the first of these metrics for which lower or higher is better, or else the task's default metric."""
        return next((name for name in names if self.metrics[name].better), experiment.task.headline)

    def variants(self, block: str) -> Mapping[str, type[Settings]]:
        """Return the settings classes that a config block can choose from by name, such as those of all trainers.

        A trainer that takes an optimiser appears once more for each plug-in optimiser, as "TRAINER with OPTIMIZER".
        """
        parts: dict[str, type[Settings]] = dict(self.registries.get(block) or {block: ReadoutSettings})
        for name, part in list(parts.items()):
            parts |= {
                f"{name} with {optimizer}": variant for optimizer, variant in self.optimizer_variants(part).items()
            }
        return parts

    @cached_property
    def keys(self) -> dict[str, None]:
        """Every valid key of the data, task, reservoir, readout and trainer blocks, dotted, as an ordered set."""
        keys = []
        for block in BLOCKS:
            for part in self.variants(block).values():
                keys += [f"{block}.{name}" for name in part.model_fields]
        return dict.fromkeys([*keys, *NESTED_KEYS])
