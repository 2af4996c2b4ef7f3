"""The parts that a config can name: ours, and beside them in the same registries, its plug-ins."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from esnrun.config.blocks import BLOCKS, INNER, REGISTRIES, Parts, keys_of
from esnrun.data.plugin import PluginSource
from esnrun.experiment import Experiment
from esnrun.metrics import METRICS, plugin_metric
from esnrun.metrics.plugin import PluginMetric
from esnrun.network.readout import ReadoutSettings
from esnrun.network.topologies.plugin import PluginReservoirSettings, PluginTopology
from esnrun.plugin import discovery
from esnrun.plugin.declaration import PluginError
from esnrun.plugin.function import Plugin
from esnrun.plugin.keys import make_settings_class
from esnrun.plugin.sources import Sources
from esnrun.plugin.transcript import program_sources
from esnrun.settings import Settings
from esnrun.trainers.plugin import PluginTrainer

_BASES: dict[str, tuple[str, Any]] = {  # for each kind of plug-in, its block and the class that calls it
    "source": ("data", PluginSource),
    "topology": ("reservoir", PluginTopology),
    "reservoir": ("reservoir", PluginReservoirSettings),
    "trainer": ("trainer", PluginTrainer),
}
_COLUMNS = ("model", "problem", "trial", "seed", "status")  # of trials.csv


class Catalog:
    """Without arguments it holds our own parts alone."""

    def __init__(self, files: Iterable[discovery.PluginFile] = (), program: Iterable[Plugin] = ()) -> None:
        self.registries, self.metrics, self.files = dict(REGISTRIES), dict(METRICS), list(files)
        from_files = [plugin for file in self.files for plugin in file.plugins]
        taken = {discovery.slot(plugin.kind, plugin.name) for plugin in from_files}
        self._program = [plugin for plugin in program if discovery.slot(plugin.kind, plugin.name) not in taken]
        self.plugins = from_files + self._program
        for plugin in self.plugins:
            try:
                self._add(plugin)
            except PluginError:
                discovery.forget(plugin)
                raise

    @classmethod
    def with_plugins(cls, paths: Iterable[str | os.PathLike[str]] = ()) -> "Catalog":
        """This runs the files. Their plug-ins go before those of the calling program and of installed packages."""
        discovery.import_installed()
        return cls(discovery.from_files(paths), discovery.of_program())

    def _add(self, plugin: Plugin) -> None:
        block, base = _BASES.get(plugin.kind, (None, PluginMetric))
        if plugin.name in (self.registries[block] if block else (*self.metrics, *_COLUMNS)):
            raise plugin.fault("has a name that esnrun uses itself. Rename it.")
        if block:
            registry = self.registries[block]
            self.registries[block] = registry.extended(make_settings_class(base, plugin, registry.selector))
        else:
            self.metrics[plugin.name] = plugin_metric(plugin, make_settings_class(base, plugin, None))

    def copies(self) -> dict[str, bytes]:
        """Return the plug-ins in use and their local modules, by their path in a run's folder."""
        return {f"{folder}/{name}": text for folder, sources in self._copied for name, text in sources.files.items()}

    def copied_plugin_files(self) -> list[str]:
        """Return the copies that a run's config.yaml lists under `plugins`, which leaves out helper modules."""
        return [f"{folder}/{sources.main}" for folder, sources in self._copied]

    def source_paths(self) -> list[Path]:
        """Return the absolute paths of the plug-in files and of the local modules that they import."""
        return list(dict.fromkeys(path for file in self.files for path in file.sources.paths()))

    @cached_property
    def _copied(self) -> list[tuple[str, Sources]]:
        """Each plug-in file with the folder of its copy. Files from different folders keep their neighbours apart."""
        folders: dict[str | None, str] = {}
        units: list[tuple[str | None, Sources]] = [(file.sources.folder, file.sources) for file in self.files]
        if used := [plugin for plugin in self._program if plugin.used]:
            units.append((None, program_sources(used)))
        for origin, _ in units:
            folders.setdefault(origin, f"plugins/{len(folders) + 1}" if folders else "plugins")
        return [(folders[origin], sources) for origin, sources in units]

    def ranking(self, names: Iterable[str], experiment: Experiment) -> str:
        """The first of these metrics that has a direction, or else the task's own."""
        return next((name for name in names if self.metrics[name].better), experiment.task.headline)

    def variants(self, block: str) -> Mapping[str, type[Settings]]:
        return self.registries.get(block) or {block: ReadoutSettings}

    @cached_property
    def keys(self) -> dict[str, None]:
        """The dotted keys of all parts."""
        parts = ((block, part) for block in BLOCKS for part in self.variants(block).values())
        return dict.fromkeys([*(f"{block}.{name}" for block, part in parts for name in part.model_fields), *INNER])

    def why_idle(self, key: str, parts: Parts) -> str:
        """Which choice leaves a known key without effect, and which would give it one."""
        if INNER.get(key) in keys_of(parts):
            outer_block, _, outer_name = INNER[key].partition(".")
            return f"has no effect without {INNER[key]}. Add `{outer_name}: {{}}` to the model's `{outer_block}` block."
        block, _, name = INNER.get(key, key).partition(".")
        chosen = dict(zip(BLOCKS, parts, strict=True))
        culprit = next((b for b, part in chosen.items() if part.unused_keys & {key, block}), block)
        selector = self.registries[culprit].selector
        users = [
            choice
            for choice, part in self.registries[culprit].items()
            if not part.unused_keys & {key, block} and (culprit != block or name in part.model_fields)
        ]
        own = [other.partition(".")[2] for other in keys_of(parts) if other.startswith(f"{block}.")]
        keys = f" Keys that apply here: {', '.join(own)}." if own else ""
        current = chosen[culprit].model_fields[selector].default
        return f"has no effect with {culprit}.{selector} {current}. Remove it, or choose {' or '.join(users)}.{keys}"
