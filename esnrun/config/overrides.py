"""Applying overrides: the values, by dotted key, that the command line or `esnrun.run` lays over a config.

Overrides of the five blocks form a layer that wins over every model. All others replace what the config says.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from esnrun.config.blocks import BLOCKS
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.header import TOP_KEYS
from esnrun.config.keys import check_key
from esnrun.config.layers import Layer, resolve_paths
from esnrun.errors import InputError

_MAPPINGS_OF_DOTTED_KEYS = ("sweep", "search.space", "search.add")


def in_memory_data_overrides(root: Node) -> dict[str, Node]:
    """Return the overrides that make a config read the data passed to `esnrun.run` instead of its own source."""
    if "problems" in root.value:
        raise InputError("`data` takes the place of one file, and this config has `problems`. Give each a path.")
    return {"data.source": Node("file", "`data`"), "data.path": Node(None, "`data`")}


def apply_top_level_overrides(root: Node, overrides: Mapping[str, Node]) -> Node:
    """Return a config's tree with the overrides of top-level keys, such as `trials` or `sweep`, written into it.

    Overrides of `data`, `task`, `reservoir`, `readout` and `trainer` keys are left to `override_layer`.
    """
    if "extends" in overrides:
        raise overrides["extends"].error("extends cannot be changed from outside. Write it in the config.")
    for key, node in overrides.items():
        if _is_top_level(key):
            root = _replace_at(root, _path_of(key), node)
    return root


def override_layer(overrides: Mapping[str, Node], catalog: Catalog) -> Layer:
    """Return the overrides of `data`, `task`, `reservoir`, `readout` and `trainer` keys, which win over every model.

    Paths start from the working folder. An unknown key raises an `InputError`.
    """
    layer = {}
    for key, node in overrides.items():
        if not _is_top_level(key):
            check_key(key, node, catalog)
            layer[key] = resolve_paths(key, node, Path())
    return layer


def _is_top_level(key: str) -> bool:
    """Return whether a config key belongs to the whole run, as `trials` does, and not to a block like `reservoir`."""
    first = key.partition(".")[0]
    return first in TOP_KEYS and first not in BLOCKS


def _path_of(key: str) -> list[str]:
    """Split a dotted key into mapping keys. Under a sweep or a search space, the rest stays one dotted key."""
    for mapping in _MAPPINGS_OF_DOTTED_KEYS:
        if key.startswith(f"{mapping}."):
            return [*mapping.split("."), key.removeprefix(f"{mapping}.")]
    return key.split(".")


def _replace_at(node: Node, path: list[str], new: Node) -> Node:
    """Return a copy of a tree with `new` at the given path, creating any missing mappings on the way."""
    if not path:
        return new
    key = path[0]
    entries = node.mapping(f"what holds '{key}'")
    child = entries.get(key, replace(new, value=None))
    return replace(node, value=entries | {key: _replace_at(child, path[1:], new)})
