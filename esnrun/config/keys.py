"""Checking the keys of a config, and suggesting what an unknown key was meant to be."""

from collections.abc import Sequence
from typing import get_args, get_origin

from esnrun.config.blocks import BLOCKS, NESTED_KEYS, REGISTRIES
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.search import Search
from esnrun.errors import suggest_choice

# Without `search.trials`, because a misplaced `trials` more likely means the run's.
_SEARCH_KEYS = [f"search.{name}" for name in Search.model_fields if name != "trials"]
_SELECTOR_NAMES = ("type", *(registry.selector for registry in REGISTRIES.values()))


def check_key(key: str, node: Node, catalog: Catalog) -> None:
    """Raise an `InputError` at `node` if a dotted config key, such as `reservoir.units`, is unknown to the catalog."""
    if key not in catalog.keys:
        raise node.error(f"{key}: unknown key. {_suggest_key(key, catalog)}")


def _suggest_key(key: str, catalog: Catalog) -> str:
    """Return a sentence that says what an unknown dotted key should probably be."""
    if key in BLOCKS:
        example = next(other for other in catalog.keys if other.startswith(f"{key}."))
        return f"Name a key of this block after a dot, as in {example}."
    parent, _, name = key.rpartition(".")
    if parent in NESTED_KEYS.values():
        return suggest_choice(
            name, [nested.rpartition(".")[2] for nested, outer in NESTED_KEYS.items() if outer == parent]
        )
    if parent in catalog.keys and _accepts_mapping(parent, catalog):
        return f"Use the key {parent}, and write each of its values as {{{name}: VALUE}}."
    if parent in catalog.keys:
        return f"Did you mean '{parent}'?"
    if parent in REGISTRIES and name in _SELECTOR_NAMES:
        return f"Did you mean '{REGISTRIES[parent].selector}'?"
    if in_other_blocks := [other for other in catalog.keys if other.endswith(f".{name}")]:
        return f"Did you mean '{in_other_blocks[0]}'?"
    if name.isdigit():  # `{leak_rate: 0,5}` is read as two entries, of which the second is the key `5`
        return "Write decimals with a point, and lists in [brackets]."
    if siblings := [other.partition(".")[2] for other in catalog.keys if other.startswith(f"{parent}.")]:
        return suggest_choice(name, siblings)
    suggestion = suggest_choice(key, catalog.keys)
    if suggestion.endswith("?"):  # a near match, and not the list of all keys
        return suggestion
    return f"A key here starts with one of {', '.join(BLOCKS)}, as in reservoir.units."


def _accepts_mapping(key: str, catalog: Catalog) -> bool:
    """Return whether this dotted config key can take a mapping as its value, as `task.lags` can."""
    block, _, name = key.partition(".")
    for part in catalog.variants(block).values():
        if name in part.model_fields:
            annotation = part.model_fields[name].annotation
            if any(get_origin(option) is dict for option in (annotation, *get_args(annotation))):
                return True
    return False


def checked_entries(node: Node, name: str, allowed: Sequence[str], catalog: Catalog) -> dict[str, Node]:
    """Return the entries of a mapping that holds blocks, such as a model. Raise an error for a key not in `allowed`.

    `name` is what the error calls the mapping.
    """
    entries = node.mapping(name)
    for key, child in entries.items():
        if key not in allowed:
            raise child.error(f"{key}: unknown key in {name}. {_suggest_entry(key, allowed, catalog)}")
    return entries


def _suggest_entry(key: str, allowed: Sequence[str], catalog: Catalog) -> str:
    """Return a sentence that shows in which of the allowed blocks a misplaced key belongs, or the nearest name."""
    for dotted in (*catalog.keys, *_SEARCH_KEYS):
        if dotted.partition(".")[0] in allowed and (dotted == key or dotted.endswith(f".{key}")):
            return f"Write it as `{_as_nested_yaml(dotted)}`."
    return suggest_choice(key, allowed)


def _as_nested_yaml(key: str) -> str:
    """Return a dotted key as nested YAML, such as `reservoir: {units: ...}`."""
    outer, dot, inner = key.partition(".")
    if not dot:
        return f"{outer}: ..."
    return f"{outer}: {{{_as_nested_yaml(inner)}}}"
