"""Finding a config, and laying it over the shipped one that it `extends`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from esnrun import shipped
from esnrun.config import document
from esnrun.config.blocks import BLOCKS
from esnrun.config.document import Node
from esnrun.errors import InputError, suggest

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
_MERGED = (*BLOCKS, "models", "search", "sweep")


def opened(source: ConfigSource) -> tuple[Node, Path, str]:
    """Its tree, the folder from which its paths start, and its default name."""
    if isinstance(source, Mapping):
        return _extended(document.wrap(source, "config")), Path(), "run"
    path = Path(source)
    if not os.path.isfile(path) and (not os.path.exists(path) or os.path.isdir(path)):
        configs = shipped.configs()
        if os.fspath(source) not in configs:
            hint = suggest(path.stem, configs)
            raise InputError(f"{source} is neither a file nor the name of a shipped config. {hint}")
        path = configs[os.fspath(source)]
    return _extended(document.read(path)), path.parent, path.stem


def _extended(root: Node) -> Node:
    own = dict(root.mapping("a config"))
    name = own.pop("extends", None)
    if name is None or name.value is None:
        return replace(root, value=own)
    configs = shipped.configs()
    if not isinstance(name.value, str) or name.value not in configs:
        raise name.error(f"extends: there is no shipped config '{name.plain()}'. {suggest(str(name.plain()), configs)}")
    base = {key: node for key, node in document.read(configs[name.value]).value.items() if key != "name"}
    for key in _MERGED:
        if key in base and key in own and own[key].value is not None:
            entries, changes = base[key].value, own[key].mapping(key)
            removed = {name for name, node in changes.items() if node.value is None and name in entries}
            own[key] = replace(own[key], value={k: node for k, node in (entries | changes).items() if k not in removed})
    return replace(root, value=base | own)
