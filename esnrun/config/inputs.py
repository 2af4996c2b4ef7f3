"""The data and matrix files that a config names."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from esnrun.config.configuration import Configuration
from esnrun.config.document import Node, wrap
from esnrun.config.layers import PATHS, located


def data_files(points: Iterable[Configuration], folder: Path) -> list[Path]:
    """Every file that these points name, also in a layer that is overridden or in a search space."""
    names = dict.fromkeys(name for point in points for node in _path_nodes(point, folder) for name in _names(node))
    files = [Path(name) for name in names]
    if data_folder := os.environ.get("ESNRUN_DATA"):
        files += [Path(data_folder, file.name) for file in files if not os.path.exists(file)]
    return files


def _path_nodes(point: Configuration, folder: Path) -> Iterator[Node]:
    for key in PATHS:
        for layer in (*point.written, point.swept, point.shared.overrides):
            if key in layer:
                yield layer[key]
        if point.search and key in point.search.space:
            yield located(key, wrap(point.search.space[key], "search"), folder)


def _names(node: Node) -> Iterator[str]:
    if isinstance(node.value, str):
        yield node.value
    elif isinstance(node.value, list):
        for item in node.value:
            yield from _names(item)
