"""Finding a config, and the chain of configs that it `extends`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from esnrun import shipped
from esnrun.config import document, inheritance
from esnrun.config.document import Node
from esnrun.errors import InputError, suggest

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class ConfigTree:
    """A config merged with all that it inherits."""

    root: Node
    file: Path | None  # None for a mapping
    inherited: list[Path]  # the files that it extends, nearest first
    kept: inheritance.KeptKeys

    @property
    def folder(self) -> Path:
        """The folder from which relative paths start."""
        return self.file.parent if self.file else Path()

    @property
    def default_name(self) -> str:
        return self.file.stem if self.file else "run"


def open_config(source: ConfigSource) -> ConfigTree:
    """Read a config from a path, the name of a shipped config or a mapping."""
    if isinstance(source, Mapping):
        return _with_inherited(document.wrap(source, "config"), None, [])
    path = Path(source)
    if not os.path.isfile(path) and (not os.path.exists(path) or os.path.isdir(path)):
        configs = shipped.configs()
        if os.fspath(source) not in configs:
            hint = suggest(path.stem, configs)
            raise InputError(f"{source} is neither a file nor the name of a shipped config. {hint}")
        path = configs[os.fspath(source)]
    return _with_inherited(document.read(path), path, [path])


def _with_inherited(root: Node, file: Path | None, chain: list[Path]) -> ConfigTree:
    """`chain` holds the files that have been read so far, `file` included."""
    own = dict(root.mapping("a config"))
    extends = own.pop("extends", None)
    base = Node(None, root.origin)
    inherited = []
    if extends is not None and extends.value is not None:
        path = _find_base(extends, file.parent if file else Path())
        if any(os.path.samefile(path, earlier) for earlier in chain):
            cycle = " -> ".join(map(str, [*chain, path]))
            raise extends.error(f"extends: these configs form a cycle: {cycle}. Remove this `extends`.")
        tree = _with_inherited(document.read(path), path, [*chain, path])
        base = inheritance.with_absolute_paths(tree.root, tree.folder)
        inherited = [path, *tree.inherited]
    merged, kept = inheritance.merge(base, replace(root, value=own))
    return ConfigTree(merged, file, inherited, kept)


def _find_base(extends: Node, folder: Path) -> Path:
    """The name of a shipped config takes precedence over a file of that name."""
    name = extends.value
    if not isinstance(name, str):
        raise extends.error("extends takes one path or shipped config. To combine several, let each extend the next.")
    configs = shipped.configs()
    if name in configs:
        return configs[name]
    path = folder / os.path.expanduser(name)
    if os.path.isfile(path):
        return path
    neighbours = [os.path.join(os.path.dirname(name), file.name) for file in _configs_in(path.parent)]
    hint = suggest(name, [*neighbours, *configs])
    if f"{name}.yaml" in neighbours:
        hint = f"Did you mean '{name}.yaml'?"
    raise extends.error(f"extends: there is no file {path}, and no shipped config '{name}'. {hint}")


def _configs_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.y*ml")) if os.path.isdir(folder) else []
