"""The `sweep` block. Each entry is one axis of a grid, and keys joined by commas vary together along theirs."""

import itertools
import math
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from esnrun import limits
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.keys import check_key
from esnrun.config.layers import PATH_KEYS, Layer, resolve_paths

Axis = list[Layer]
"""One entry of a sweep: for each position along it, the value of each of its keys."""


def split_keys(entry: str) -> list[str]:
    """Return the dotted keys in the name of a sweep entry, which joins them with commas."""
    return [key.strip() for key in entry.split(",")]


def read_axes(sweep: Node, folder: Path, overridden: Collection[str], catalog: Catalog) -> list[Axis]:
    """Validate a `sweep` block and return its axes: for each entry, a list of `{dotted key: value}`.

    The `overridden` keys, which the command line sets, are left out. Relative paths start from `folder`.
    """
    axes = []
    seen = set()
    for entry, node in sweep.mapping("sweep").items():
        keys = split_keys(entry)
        for key in keys:
            check_key(key, node, catalog)
        for key in keys:
            if key in seen:
                raise node.error(f"{key} is swept twice. Remove one.")
            seen.add(key)
        if node.value is None:
            continue
        axis = _read_axis(entry, node, folder, overridden)
        if axis[0]:  # empty if all of its keys are overridden
            axes.append(axis)
    return axes


def _read_axis(entry: str, node: Node, folder: Path, overridden: Collection[str]) -> Axis:
    """Return the values of one sweep entry as a list of `{dotted key: value}`, without the `overridden` keys.

    `entry` is its key, or several joined by commas. Equal values share one node, to be compared by identity.
    """
    if not isinstance(node.value, list) or not node.value:
        raise node.error(f"sweep: {entry} should be a list of values, such as [0.5, 0.9].")
    keys = split_keys(entry)
    axis = []
    shared_nodes: dict[tuple[str, str], Node] = {}
    for item in node.value:
        values = [item] if len(keys) == 1 else item.value
        if not isinstance(values, list) or len(values) != len(keys):
            raise item.error(f"sweep: each entry for '{entry}' should be a list of {len(keys)} values.")
        layer = {}
        for key, value in zip(keys, values, strict=True):
            if key not in overridden:
                resolved = resolve_paths(key, value, folder)
                layer[key] = shared_nodes.setdefault((key, _canonical_text(resolved.plain())), resolved)
        axis.append(layer)
    return axis


def _canonical_text(value: Any) -> str:
    """Return a text that is the same for all spellings of a value, such as `0.10` and `1e-1`."""
    if isinstance(value, list):
        return repr([_canonical_text(item) for item in value])
    try:
        return repr(float(value))
    except (TypeError, ValueError):
        return repr(value)


def first_and_last(axis: Axis) -> Axis:
    """Return only the first and last values of one sweep entry, which are all that `--smoke` runs."""
    return [axis[0], axis[-1]] if len(axis) > 2 else axis


def common_folder(axes: list[Axis]) -> Path:
    """Return the deepest folder that holds every swept file."""
    folders = []
    for layer in itertools.chain.from_iterable(axes):
        for key, node in layer.items():
            if key in PATH_KEYS:
                folders += [os.path.dirname(item.value) for item in node.as_list() if isinstance(item.value, str)]
    return Path(os.path.commonpath(folders)) if folders else Path()


def check_size(node: Node, combinations: int, trials: int) -> None:
    """Raise an `InputError` at `node` if a sweep or search has too many combinations, or combinations × `trials`."""
    counts = [("combinations", combinations, limits.CONFIGURATIONS), ("trials", combinations * trials, limits.TRIALS)]
    for noun, count, limit in counts:
        if count > limit:
            raise node.error(f"this makes {count:,} {noun}, past the limit of {limit:,}. Split it into several runs.")


def count_combinations(axes: list[Axis]) -> int:
    """Return the number of combinations of swept values, without listing them."""
    return math.prod(len(axis) for axis in axes)


def combinations(axes: list[Axis]) -> list[Layer]:
    """Return every combination of swept values, each by dotted key. Without a sweep there is one, which is empty."""
    return [{key: node for layer in layers for key, node in layer.items()} for layers in itertools.product(*axes)]
