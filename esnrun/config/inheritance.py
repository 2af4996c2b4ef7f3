"""Merging a config (the child) with the one that it `extends` (the base)."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from esnrun.config.blocks import BLOCKS
from esnrun.config.document import Node
from esnrun.config.layers import absolute_path, resolve_paths
from esnrun.config.spaces import merge_searches
from esnrun.config.sweep import split_keys

KeptKeys = dict[str, list[str]]
"""For each inherited model that the child changes, the dotted keys that it keeps from the base."""


def merge_configs(base: Node, child: Node) -> tuple[Node, KeptKeys]:
    """Merge the config `child` over `base`, the one that it extends. `name` is not inherited.

    Return the result and, for each inherited model that `child` changes, the dotted keys that it keeps from `base`.
    """
    inherited = {key: node for key, node in base.mapping("a config").items() if key != "name"}
    changes = child.mapping("a config")
    merged = inherited | changes
    kept_keys: KeptKeys = {}
    for key, node in changes.items():
        if key == "models":
            merged[key], kept_keys = _merge_models(inherited.get(key), node)
        elif key not in inherited or node.value is None:
            continue
        elif key == "plugins":
            merged[key] = replace(node, value=inherited[key].as_list() + node.as_list())
        elif key == "search":
            merged[key] = _drop_nulled_entries(_merge_search(inherited[key], node), inherited[key], node)
        elif key in (*BLOCKS, "sweep"):
            merged[key] = _drop_nulled_entries(_merge_entries(inherited[key], node), inherited[key], node)
    return replace(child, value=merged), kept_keys


def with_absolute_paths(config: Node, folder: Path) -> Node:
    """Return a config with its paths resolved against its folder, so that a config elsewhere can inherit them."""
    entries = {key: _resolve_subtree(key, node, folder) for key, node in config.mapping("a config").items()}
    if "plugins" in entries:
        files = [_resolve_plugin(node, folder) for node in entries["plugins"].as_list()]
        entries["plugins"] = replace(entries["plugins"], value=files or None)
    return replace(config, value=entries)


def _resolve_plugin(node: Node, folder: Path) -> Node:
    """Return one entry of `plugins` as an absolute path. An entry that is not text is left for validation."""
    if not isinstance(node.value, str):
        return node
    return replace(node, value=absolute_path(node.value, folder))


def _resolve_subtree(key: str, node: Node, folder: Path) -> Node:
    """Return a subtree of a config with every data and matrix path in it made absolute.

    `key` is the node's dotted key, or in a sweep several keys joined by commas.
    """
    if isinstance(node.value, dict):
        prefix = f"{key}." if key in BLOCKS else ""
        entries = {name: _resolve_subtree(prefix + name, child, folder) for name, child in node.value.items()}
        return replace(node, value=entries)
    keys = split_keys(key)
    if not isinstance(node.value, list):
        return resolve_paths(keys[0], node, folder)
    if len(keys) == 1:
        return replace(node, value=[_resolve_subtree(key, item, folder) for item in node.value])
    return replace(node, value=[_resolve_sweep_row(keys, row, folder) for row in node.value])


def _resolve_sweep_row(keys: list[str], row: Node, folder: Path) -> Node:
    """Return a sweep's list of one value for each of `keys`, with any paths among them made absolute."""
    if not isinstance(row.value, list) or len(row.value) != len(keys):
        return row  # reading the sweep reports this
    return replace(row, value=[resolve_paths(key, node, folder) for key, node in zip(keys, row.value, strict=True)])


def _are_mappings(*nodes: Node) -> bool:
    """Return whether every one of the nodes holds a mapping."""
    return all(isinstance(node.value, dict) for node in nodes)


def _merge_entries(base: Node, child: Node) -> Node:
    """Merge two mappings key by key, with `child` winning. If either is no mapping, return `child`."""
    if not _are_mappings(base, child):
        return child
    return replace(child, value=base.value | child.value)


def _drop_nulled_entries(merged: Node, base: Node, child: Node) -> Node:
    """Return the mapping `merged` without the entries of `base` that `child` sets to null."""
    if not _are_mappings(base, child):
        return merged
    nulled = {key for key, node in child.value.items() if node.value is None and key in base.value}
    return replace(merged, value={key: node for key, node in merged.value.items() if key not in nulled})


def _merge_search(base: Node, child: Node) -> Node:
    """Merge a config's `search` block, `child`, over the inherited one, key by key.

    If either is no mapping, return `child`.
    """
    if not _are_mappings(base, child):
        return child
    return merge_searches(base, child) or child


def _merge_models(base: Node | None, child: Node) -> tuple[Node, KeptKeys]:
    """Merge two `models` blocks, and return the result and the inherited keys that each changed model keeps.

    A null removes an inherited model, and `inherit: false` replaces it instead of merging with it.
    """
    if child.value is None:
        return child, {}
    models = dict(base.mapping("models")) if base else {}
    kept_keys: KeptKeys = {}
    for name, node in child.mapping("models").items():
        if node.value is None and name in models:
            del models[name]
            continue
        blocks = dict(node.mapping(f"models.{name}"))
        inherits = _read_inherit_flag(blocks.pop("inherit", None), name)
        model = replace(node, value=blocks)
        if inherits and name in models:
            model = _merge_model(models[name], model)
            changed = set(_dotted_keys(blocks))
            kept_keys[name] = [key for key in _dotted_keys(model.value) if key not in changed]
        models[name] = model
    return replace(child, value=models), kept_keys


def _read_inherit_flag(flag: Node | None, model: str) -> bool:
    """Return whether a model merges with the inherited one of its name: its `inherit` key, by default true."""
    if flag is None or flag.value is None:
        return True
    try:
        return TypeAdapter(bool).validate_python(flag.plain())
    except ValidationError:
        raise flag.error(f"models.{model}.inherit should be true or false.") from None


def _merge_model(base: Node, child: Node) -> Node:
    """Merge a model's settings, or those for one benchmark problem, over the inherited ones, key by key.

    A null is kept, since it restores the default.
    """
    if not _are_mappings(base, child):
        return child
    blocks = base.value | child.value
    for key in base.value.keys() & child.value.keys():
        merge_block = {"search": _merge_search, "problems": _merge_problems}.get(key, _merge_entries)
        blocks[key] = merge_block(base.value[key], child.value[key])
    return replace(child, value=blocks)


def _merge_problems(base: Node, child: Node) -> Node:
    """Merge a model's settings for single benchmark problems over the inherited ones, problem by problem."""
    if not _are_mappings(base, child):
        return child
    changed = {name: _merge_model(base.value[name], node) for name, node in child.value.items() if name in base.value}
    return replace(child, value=base.value | child.value | changed)


def _dotted_keys(blocks: dict[str, Node]) -> Iterator[str]:
    """Yield the dotted keys that a model's blocks set, or a block's own name if it is not a mapping."""
    for block, node in blocks.items():
        if isinstance(node.value, dict):
            yield from (f"{block}.{key}" for key in node.value)
        else:
            yield block
