"""The `sweep` block: each entry is an axis, and keys joined by commas move along theirs together."""

import itertools
import math
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from esnrun import limits
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.layers import PATHS, Layer, known, located

Axis = list[Layer]


def keys_of(entry: str) -> list[str]:
    return [key.strip() for key in entry.split(",")]


def axes(sweep: Node, folder: Path, fixed: Collection[str], catalog: Catalog) -> list[Axis]:
    """`fixed` keys come from the command line, which wins."""
    found, seen = [], set()
    for entry, node in sweep.mapping("sweep").items():
        keys = [known(key, node, catalog) for key in keys_of(entry)]
        for key in keys:
            if key in seen:
                raise node.error(f"{key} is swept twice. Remove one.")
            seen.add(key)
        if node.value is None:
            continue
        if not isinstance(node.value, list) or not node.value:
            raise node.error(f"sweep: {entry} should be a list of values, such as [0.5, 0.9].")
        axis = []
        nodes: dict[tuple[str, str], Node] = {}  # equal values share one, however they are spelt
        for item in node.value:
            values = [item] if len(keys) == 1 else item.value
            if not isinstance(values, list) or len(values) != len(keys):
                raise item.error(f"sweep: each entry for '{entry}' should be a list of {len(keys)} values.")
            pairs = zip(keys, values, strict=True)
            layer = {key: located(key, value, folder) for key, value in pairs if key not in fixed}
            axis.append({key: nodes.setdefault((key, _meaning(value.plain())), value) for key, value in layer.items()})
        if axis[0]:
            found.append(axis)
    return found


def _meaning(value: Any) -> str:
    if isinstance(value, list):
        return repr([_meaning(item) for item in value])
    try:
        return repr(float(value))
    except (TypeError, ValueError):
        return repr(value)


def home(found: list[Axis]) -> Path:
    """The deepest folder that holds every swept file."""
    swept = (node.plain() for axis in found for layer in axis for key, node in layer.items() if key in PATHS)
    paths = (path for value in swept for path in (value if isinstance(value, list) else [value]))
    folders = [os.path.dirname(path) for path in paths if isinstance(path, str)]
    return Path(os.path.commonpath(folders) if folders else "")


def check_size(node: Node, points: int, trials: int) -> None:
    for size, limit, what in ((points, limits.POINTS, "combinations"), (points * trials, limits.TRIALS, "trials")):
        if size > limit:
            raise node.error(f"this makes {size:,} {what}, past the limit of {limit:,}. Split it into several runs.")


def count(found: list[Axis]) -> int:
    return math.prod(map(len, found))


def combinations(found: list[Axis]) -> list[Layer]:
    return [{key: node for layer in layers for key, node in layer.items()} for layers in itertools.product(*found)]
