"""Merging the layers of a model's settings: base blocks, the model, a search, the sweep, the command line."""

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, get_args, get_origin

from esnrun.config.blocks import BLOCKS, INNER, REGISTRIES, Parts, keys_of, rivals
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.search import Search
from esnrun.config.validation import validate
from esnrun.errors import InputError, suggest
from esnrun.network.readout import ReadoutSettings
from esnrun.settings import Settings

Layer = dict[str, Node]  # by dotted key
PATHS = ("data.path", "data.test_path", "reservoir.path", "reservoir.input_path")
_SEARCH_KEYS = [f"search.{name}" for name in Search.model_fields if name != "trials"]  # `trials` means the run's
_NO_RESERVOIR = {"topology": "cycle", "units": 1, "weight": 0}  # what a baseline drives, and ignores


def known(key: str, node: Node, catalog: Catalog) -> str:
    if key not in catalog.keys:
        raise node.error(f"{key}: unknown key. {_hint(key, catalog)}")
    return key


def _hint(key: str, catalog: Catalog) -> str:
    block, _, name = key.rpartition(".")
    names = [other.partition(".")[2] for other in catalog.keys if other.startswith(f"{block}.")]
    if key in BLOCKS:
        return (
            f"Name a key of this block after a dot, as in {next(k for k in catalog.keys if k.startswith(f'{key}.'))}."
        )
    if block in INNER.values():
        return suggest(name, [inner.rpartition(".")[2] for inner, outer in INNER.items() if outer == block])
    if block in catalog.keys and _takes_mapping(block, catalog):
        return f"Use the key {block}, and write each of its values as {{{name}: VALUE}}."
    if block in catalog.keys:
        return f"Did you mean '{block}'?"
    if block in REGISTRIES and name in ("type", *(registry.selector for registry in REGISTRIES.values())):
        return f"Did you mean '{REGISTRIES[block].selector}'?"
    if elsewhere := [other for other in catalog.keys if other.endswith(f".{name}")]:
        return f"Did you mean '{elsewhere[0]}'?"
    if name.isdigit():
        return "Write decimals with a point, and lists in [brackets]."
    if names:
        return suggest(name, names)
    near = suggest(key, catalog.keys)
    return near if near.endswith("?") else f"A key here starts with one of {', '.join(BLOCKS)}, as in reservoir.units."


def _takes_mapping(key: str, catalog: Catalog) -> bool:
    block, _, name = key.partition(".")
    parts = catalog.variants(block).values()
    types = [part.model_fields[name].annotation for part in parts if name in part.model_fields]
    return any(get_origin(option) is dict for each in types for option in (each, *get_args(each)))


def entries_of(node: Node, name: str, allowed: Sequence[str], catalog: Catalog) -> dict[str, Node]:
    """Of a mapping that holds blocks."""
    for key, child in node.mapping(name).items():
        if key not in allowed:
            usable = (dotted for dotted in (*catalog.keys, *_SEARCH_KEYS) if dotted.partition(".")[0] in allowed)
            nested = [dotted for dotted in usable if dotted == key or dotted.endswith(f".{key}")]
            hint = f"Write it as `{_as_yaml(nested[0])}`." if nested else suggest(key, allowed)
            raise child.error(f"{key}: unknown key in {name}. {hint}")
    return node.mapping(name)


def _as_yaml(key: str) -> str:
    """A dotted key as nested YAML, such as `reservoir: {units: ...}`."""
    outer, dot, inner = key.partition(".")
    return f"{outer}: {{{_as_yaml(inner)}}}" if dot else f"{outer}: ..."


def located(key: str, node: Node, folder: Path) -> Node:
    """With paths made absolute, so that they mean the same from any working folder."""
    if key not in PATHS:
        return node
    if isinstance(node.value, list):
        return replace(node, value=[located(key, item, folder) for item in node.value])
    if isinstance(node.value, str):
        if "\0" in node.value:
            raise node.error(f"{key} holds a character that no path can.")
        return replace(node, value=os.path.abspath(folder / os.path.expanduser(node.value)))
    return node


def flatten(blocks: dict[str, Node], folder: Path, catalog: Catalog) -> Layer:
    for block, registry in catalog.registries.items():
        if block in blocks and isinstance(name := blocks[block].value, str) and name in registry:
            raise blocks[block].error(f"{block} holds keys. Write it as `{block}: {{{registry.selector}: {name}}}`.")
    pairs = ((f"{b}.{name}", node) for b in BLOCKS if b in blocks for name, node in blocks[b].mapping(b).items())
    return {known(key, node, catalog): located(key, node, folder) for key, node in pairs}


def choose(layer: Layer, catalog: Catalog) -> Parts:
    parts = []
    for block in BLOCKS:
        if (registry := catalog.registries.get(block)) is None:
            parts.append(ReadoutSettings)
            continue
        node = layer.get(key := f"{block}.{registry.selector}")
        if node and (not isinstance(node.value, str) or node.value not in registry):
            raise node.error(f"{key}: there is no '{node.plain()}'. {suggest(str(node.plain()), registry)}")
        parts.append(registry[node.value if node else registry.default])
    return tuple(parts)


@dataclass(frozen=True)
class Merged:
    entries: Layer  # those that have an effect
    parts: Parts

    @property
    def keys(self) -> dict[str, None]:
        """The dotted keys that would have one."""
        return _applying(self.entries, self.parts)


def _applying(entries: Layer, parts: Parts) -> dict[str, None]:
    keys = keys_of(parts)
    inner = [key for key, outer in INNER.items() if outer in entries and outer in keys]
    return keys | dict.fromkeys(inner) if inner else keys


class Merger:
    """Merges layers, and remembers which of their entries no model had a use for."""

    def __init__(self, root: Node, smoke: bool, catalog: Catalog, can_sweep: Callable[[str], bool]) -> None:
        self._root = root
        self._smoke = smoke
        self._catalog = catalog
        self._can_sweep = can_sweep
        # An entry is known by its key, and by its node where it is written or its role where it is imposed.
        self._idle: dict[tuple[str, Node | str], tuple[Node, Parts]] = {}
        self._used: set[tuple[str, Node | str]] = set()
        self._settings = lru_cache(1024)(self._validated)

    def merge(self, written: list[Layer], imposed: dict[str, Layer]) -> Merged:
        """A `written` key must make sense where it stands or to a model. An `imposed` one must reach a model."""
        layers = [*(("", layer) for layer in written), *imposed.items()]
        entries: Layer = {}
        for role, layer in layers:
            given = {key: node for key, node in layer.items() if node.value is not None}
            entries = {key: node for key, node in entries.items() if key not in layer} | given
            parts = choose(entries, self._catalog)
            applying_here = [key for key in given if key in keys_of(parts)]
            if not role:
                self._used.update((key, given[key]) for key in applying_here)
            for key in reversed(applying_here):  # a config's own keys come after those that it inherits, and win
                if key not in entries:
                    continue
                for rival in rivals(key, parts):
                    if rival in given and (role or given[rival].origin == given[key].origin):
                        both = f"{rival} and {key} ({given[key].place}) set the same thing in two ways"
                        raise given[rival].error(f"{both}. Keep one.")
                    entries.pop(rival, None)
        applying = _applying(entries, parts)
        for role, layer in layers:
            for key, node in layer.items():
                if key in applying or node.value is None:
                    self._used.add((key, role or node))
                else:
                    self._idle.setdefault((key, role or node), (node, parts))
        return Merged({key: node for key, node in entries.items() if key in applying}, parts)

    def idle(self, excused: Collection[str] = ()) -> InputError | None:
        """About the first entry that no merge so far has used, unless its file is `excused`."""
        for (key, owner), (node, parts) in self._idle.items():
            if (key, owner) not in self._used and node.origin not in excused:
                return node.error(f"{key} {self._catalog.why_idle(key, parts)}")
        return None

    def build(self, merged: Merged) -> list[Any]:
        """The settings of each block. Points of a sweep share those that they have in common."""
        built = []
        for block, part in zip(BLOCKS, merged.parts, strict=True):
            if block == "reservoir" and "reservoir.topology" not in keys_of(merged.parts):
                built.append(REGISTRIES[block]["cycle"].model_validate(_NO_RESERVOIR))
                continue
            nodes = ((key[len(block) + 1 :], n) for key, n in merged.entries.items() if key.startswith(f"{block}."))
            built.append(self._settings(part, block, tuple(nodes)))
        return built

    def _validated(self, part: type[Settings], block: str, nodes: tuple[tuple[str, Node], ...]) -> Settings:
        node = replace(self._root.find((block,))[0], value=_nested(nodes))
        settings = validate(part, node, block, self._can_sweep)
        settings = settings.with_matrices(partial(_matrix, node))
        ceilings = part.smoke_limits.items() if self._smoke else ()
        return settings.model_copy(update={key: min(getattr(settings, key), most) for key, most in ceilings})


def _nested(nodes: tuple[tuple[str, Node], ...]) -> dict[str, Node]:
    """With each inner key, such as `plasticity.sd`, in its mapping."""
    found = {name: node for name, node in nodes if "." not in name}
    for name, node in nodes:
        outer, _, inner = name.partition(".")
        if inner:
            found[outer] = replace(found[outer], value=found[outer].mapping(outer) | {inner: node})
    return found


def _matrix(block: Node, key: str, square: bool) -> Any:
    from esnrun.data.reader import read_matrix

    try:
        return read_matrix(Path(block.value[key].value), square)
    except ValueError as error:
        raise block.value[key].error(f"reservoir.{key}: {error}") from None
