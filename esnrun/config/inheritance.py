"""Merging a config with the one that it `extends`."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from esnrun.config import spaces
from esnrun.config.blocks import BLOCKS
from esnrun.config.document import Node
from esnrun.config.layers import located
from esnrun.config.sweep import keys_of

KeptKeys = dict[str, list[str]]  # for each changed model, the dotted keys that it keeps from the inherited one


def merge(base: Node, child: Node) -> tuple[Node, KeptKeys]:
    """Lay `child` over `base`. The name of `base` is not inherited."""
    inherited = {key: node for key, node in base.mapping("a config").items() if key != "name"}
    own = child.mapping("a config")
    merged = inherited | own
    kept: KeptKeys = {}
    for key, node in own.items():
        if key == "models":
            merged[key], kept = _merge_models(inherited.get(key), node)
        elif key not in inherited or node.value is None:
            continue
        elif key == "plugins":
            merged[key] = replace(node, value=_items(inherited[key]) + _items(node))
        elif key == "search":
            merged[key] = _without_removed(_merge_search(inherited[key], node), inherited[key], node)
        elif key in (*BLOCKS, "sweep"):
            merged[key] = _without_removed(_merge_entries(inherited[key], node), inherited[key], node)
    return replace(child, value=merged), kept


def with_absolute_paths(config: Node, folder: Path) -> Node:
    """Resolve the paths in a config against its folder, so that a config elsewhere can inherit them."""
    entries = {key: _resolve_paths(key, node, folder) for key, node in config.mapping("a config").items()}
    if "plugins" in entries:
        files = [_resolve_plugin(node, folder) for node in _items(entries["plugins"])]
        entries["plugins"] = replace(entries["plugins"], value=files or None)
    return replace(config, value=entries)


def _resolve_plugin(node: Node, folder: Path) -> Node:
    if not isinstance(node.value, str):
        return node
    return replace(node, value=os.path.abspath(folder / os.path.expanduser(node.value)))


def _resolve_paths(key: str, node: Node, folder: Path) -> Node:
    """`key` is the node's dotted key, or in a sweep several keys joined by commas."""
    if isinstance(node.value, dict):
        prefix = f"{key}." if key in BLOCKS else ""
        entries = {name: _resolve_paths(prefix + name, child, folder) for name, child in node.value.items()}
        return replace(node, value=entries)
    keys = keys_of(key)
    if not isinstance(node.value, list):
        return located(keys[0], node, folder)
    if len(keys) == 1:
        return replace(node, value=[_resolve_paths(key, item, folder) for item in node.value])
    return replace(node, value=[_resolve_row(keys, row, folder) for row in node.value])


def _resolve_row(keys: list[str], row: Node, folder: Path) -> Node:
    if not isinstance(row.value, list) or len(row.value) != len(keys):
        return row  # the sweep reports this
    return replace(row, value=[located(key, node, folder) for key, node in zip(keys, row.value, strict=True)])


def _items(node: Node) -> list[Node]:
    """A key that takes a list also takes one value, or null."""
    if node.value is None:
        return []
    return node.value if isinstance(node.value, list) else [node]


def _are_mappings(*nodes: Node) -> bool:
    return all(isinstance(node.value, dict) for node in nodes)


def _merge_entries(base: Node, child: Node) -> Node:
    if not _are_mappings(base, child):
        return child
    return replace(child, value=base.value | child.value)


def _without_removed(merged: Node, base: Node, child: Node) -> Node:
    """Drop the inherited entries that `child` sets to null."""
    if not _are_mappings(base, child):
        return merged
    removed = {key for key, node in child.value.items() if node.value is None and key in base.value}
    return replace(merged, value={key: node for key, node in merged.value.items() if key not in removed})


def _merge_search(base: Node, child: Node) -> Node:
    if not _are_mappings(base, child):
        return child
    return spaces.merged(base, child) or child


def _merge_models(base: Node | None, child: Node) -> tuple[Node, KeptKeys]:
    if child.value is None:
        return child, {}
    models = dict(base.mapping("models")) if base else {}
    kept: KeptKeys = {}
    for name, node in child.mapping("models").items():
        if node.value is None and name in models:
            del models[name]
            continue
        own = dict(node.mapping(f"models.{name}"))
        inherits = _inherits(own.pop("inherit", None), name)
        model = replace(node, value=own)
        if inherits and name in models:
            model = _merge_model(models[name], model)
            written = set(_dotted_keys(own))
            kept[name] = [key for key in _dotted_keys(model.value) if key not in written]
        models[name] = model
    return replace(child, value=models), kept


def _inherits(flag: Node | None, model: str) -> bool:
    if flag is None or flag.value is None:
        return True
    try:
        return TypeAdapter(bool).validate_python(flag.plain())
    except ValidationError:
        raise flag.error(f"models.{model}.inherit should be true or false.") from None


def _merge_model(base: Node, child: Node) -> Node:
    """Merge a model, or its settings for one problem. A null stays, since in a model it restores the default."""
    if not _are_mappings(base, child):
        return child
    entries = base.value | child.value
    for key in base.value.keys() & child.value.keys():
        merge_block = {"search": _merge_search, "problems": _merge_problems}.get(key, _merge_entries)
        entries[key] = merge_block(base.value[key], child.value[key])
    return replace(child, value=entries)


def _merge_problems(base: Node, child: Node) -> Node:
    if not _are_mappings(base, child):
        return child
    changed = {name: _merge_model(base.value[name], node) for name, node in child.value.items() if name in base.value}
    return replace(child, value=base.value | child.value | changed)


def _dotted_keys(model: dict[str, Node]) -> Iterator[str]:
    for block, node in model.items():
        if isinstance(node.value, dict):
            yield from (f"{block}.{key}" for key in node.value)
        else:
            yield block
