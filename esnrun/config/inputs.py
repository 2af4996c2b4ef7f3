"""The files that a config reads or names, which a run must not overwrite."""

import os
from collections.abc import Iterator
from pathlib import Path

from esnrun.config.config import Config
from esnrun.config.configuration import Configuration
from esnrun.config.document import Node, wrap
from esnrun.config.layers import PATH_KEYS, resolve_paths
from esnrun.config.opening import ConfigTree


def input_files(tree: ConfigTree, config: Config) -> list[Path]:
    """Return the files that a run must not overwrite: its configs, plug-in code, data and weight matrices."""
    own_file = [tree.file] if tree.file else []
    data_files = _data_files([*config.representatives, *config.incompatible])
    return [*own_file, *tree.inherited, *config.catalog.source_paths(), *data_files]


def _data_files(configurations: list[Configuration]) -> list[Path]:
    """Return the data and matrix files that these configurations name, and any stand-ins for them in $ESNRUN_DATA."""
    names: list[str] = []
    for configuration in configurations:
        for node in _path_nodes(configuration):
            names.extend(_strings_in(node))
    files = [Path(name) for name in dict.fromkeys(names)]
    if data_folder := os.environ.get("ESNRUN_DATA"):
        files += [Path(data_folder, file.name) for file in files if not os.path.exists(file)]
    return files


def _path_nodes(configuration: Configuration) -> Iterator[Node]:
    """Yield every value that a configuration has for a file-path key, even one that is overridden or searched."""
    shared = configuration.shared
    search = configuration.search
    for key in PATH_KEYS:
        for layer in (*configuration.written, configuration.swept, shared.overrides):
            if key in layer:
                yield layer[key]
        if search and key in search.space:
            yield resolve_paths(key, wrap(search.space[key], "search"), shared.folder)


def _strings_in(node: Node) -> Iterator[str]:
    """Yield the text of a scalar node, or of each scalar in nested lists."""
    if isinstance(node.value, str):
        yield node.value
    elif isinstance(node.value, list):
        for item in node.value:
            yield from _strings_in(item)
