"""Merging the layers of a model's settings. Later layers win.

*Written* layers are the problem, the top-level blocks and the model. *Imposed* layers are laid over every model:
a search's candidate, the sweep and the command line.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from esnrun.config.blocks import BLOCKS, NESTED_KEYS, Parts, alternative_keys, applicable_keys
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.keys import check_key
from esnrun.config.unused import KeyUsage
from esnrun.errors import suggest_choice
from esnrun.network.readout import ReadoutSettings
from esnrun.optimizers import OPTIMIZERS

Layer = dict[str, Node]
"""The settings that one source gives, by dotted key."""
PATH_KEYS = ("data.path", "data.test_path", "reservoir.path", "reservoir.input_path")
"""The dotted keys whose values are file paths."""


def absolute_path(path: str, folder: Path) -> str:
    """Return a path from a config in absolute form, with `~` expanded and a relative path starting from `folder`."""
    return os.path.abspath(folder / os.path.expanduser(path))


def resolve_paths(key: str, node: Node, folder: Path) -> Node:
    """Return the value of the config key `key` with its paths made absolute from `folder`, if that key names files."""
    if key not in PATH_KEYS:
        return node
    if isinstance(node.value, list):
        return replace(node, value=[resolve_paths(key, item, folder) for item in node.value])
    if isinstance(node.value, str):
        if "\0" in node.value:
            raise node.error(f"{key} holds a character that no path can.")
        return replace(node, value=absolute_path(node.value, folder))
    return node


def layer_from_blocks(blocks: dict[str, Node], folder: Path, catalog: Catalog) -> Layer:
    """Flatten config blocks such as `reservoir: {units: 9}` to values by dotted key, such as `reservoir.units`.

    Relative paths start from `folder`. Raise an `InputError` for a key that the catalog does not know.
    """
    for block, registry in catalog.registries.items():
        node = blocks.get(block)
        if node and isinstance(node.value, str) and node.value in registry:
            raise node.error(f"{block} holds keys. Write it as `{block}: {{{registry.selector}: {node.value}}}`.")
    layer = {}
    for block in BLOCKS:
        if block not in blocks:
            continue
        for name, node in blocks[block].mapping(block).items():
            key = f"{block}.{name}"
            check_key(key, node, catalog)
            layer[key] = resolve_paths(key, node, folder)
    return layer


def _choose_parts(layer: Layer, catalog: Catalog) -> Parts:
    """Return the settings classes of the data source, task, topology, readout and trainer that a model chooses.

    `layer` holds the model's values by dotted key, such as `trainer.method`. An absent choice takes its default, and an
    unknown one raises an `InputError`.
    """
    parts = []
    for block in BLOCKS:
        registry = catalog.registries.get(block)
        if registry is None:
            parts.append(ReadoutSettings)
            continue
        key = f"{block}.{registry.selector}"
        node = layer.get(key)
        if node is None:
            parts.append(registry[registry.default])
        elif isinstance(node.value, str) and node.value in registry:
            parts.append(registry[node.value])
        else:
            raise node.error(f"{key}: there is no '{node.plain()}'. {suggest_choice(str(node.plain()), registry)}")
    optimizer = layer.get("trainer.optimizer")
    if optimizer and "optimizer" in parts[-1].model_fields:
        parts[-1] = catalog.with_optimizer(parts[-1], optimizer, "trainer.optimizer", OPTIMIZERS)
    return tuple(parts)


@dataclass(frozen=True)
class MergedLayers:
    """The result of merging the layers of one configuration."""

    entries: Layer
    """The settings that were given and that apply to the chosen parts."""
    parts: Parts

    @property
    def keys(self) -> dict[str, None]:
        """All config keys that the model's source, task, topology, readout and trainer use, given or not, in order."""
        return _keys_with_nested(self.entries, self.parts)


def _keys_with_nested(entries: Layer, parts: Parts) -> dict[str, None]:
    """Return the config keys that a model with the settings classes `parts` uses, as an ordered set.

    Nested keys such as `reservoir.plasticity.sd` are included if `entries`, the given values, has their mapping.
    """
    keys = applicable_keys(parts)
    nested = [key for key, outer in NESTED_KEYS.items() if outer in entries and outer in keys]
    if not nested:
        return keys
    return keys | dict.fromkeys(nested)


def merge_layers(written: list[Layer], imposed: dict[str, Layer], catalog: Catalog, usage: KeyUsage) -> MergedLayers:
    """Merge a model's settings from all their sources, with later ones winning, and keep those that apply to it.

    `written` are the settings in the config: the benchmark problem's, the top-level ones and the model's. `imposed`
    follow them, and are those of a search candidate, the sweep and the command line, by the name of the source. A null
    removes an earlier value.

    `usage` records which entries have an effect. A written entry has one if it applies to the topology, trainer and so
    on that are chosen at its own layer, or in the end. An imposed entry must apply to the final choices.
    """
    layers = [("", layer) for layer in written] + list(imposed.items())
    entries: Layer = {}
    for imposed_by, layer in layers:
        given = {key: node for key, node in layer.items() if node.value is not None}
        entries = {key: node for key, node in entries.items() if key not in layer} | given
        parts = _choose_parts(entries, catalog)
        _remove_alternatives(entries, given, parts, bool(imposed_by))
        if not imposed_by:
            for key in given.keys() & applicable_keys(parts).keys():
                usage.mark_used(key, given[key])

    applicable = _keys_with_nested(entries, parts)
    for imposed_by, layer in layers:
        for key, node in layer.items():
            if key in applicable or node.value is None:
                usage.mark_used(key, imposed_by or node)
            else:
                usage.mark_unused(key, imposed_by or node, node, parts)
    return MergedLayers({key: node for key, node in entries.items() if key in applicable}, parts)


def _remove_alternatives(entries: Layer, given: Layer, parts: Parts, is_imposed: bool) -> None:
    """Remove from the merged `entries` any key that the newest settings, `given`, replace (`links` by `density`).

    Raise an `InputError` if `given` itself has both keys, unless one is inherited from another file. `is_imposed` says
    that `given` comes from a search, the sweep or the command line, where that exception does not apply.
    """
    applicable = applicable_keys(parts)
    for key in reversed(given):  # a config's own keys come after those that it inherits, and win
        if key not in applicable or key not in entries:
            continue
        for other in alternative_keys(key, parts):
            if other in given and (is_imposed or given[other].origin == given[key].origin):
                cause = f"{other} and {key} ({given[key].place}) set the same thing in two ways"
                raise given[other].error(f"{cause}. Keep one.")
            entries.pop(other, None)
