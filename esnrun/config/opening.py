"""Finding and reading a config, and the chain of configs that it `extends`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from esnrun import shipped
from esnrun.config import document, inheritance
from esnrun.config.document import Node
from esnrun.errors import InputError, suggest_choice

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class ConfigTree:
    """The YAML tree of a config, merged with all that it inherits."""

    root: Node
    file: Path | None
    """The config's own file, or None if it was given as a mapping."""
    inherited: list[Path]
    """The files that it extends, nearest first."""
    kept_keys: inheritance.KeptKeys

    @property
    def folder(self) -> Path:
        """The folder from which the config's relative paths start."""
        return self.file.parent if self.file else Path()

    @property
    def default_name(self) -> str:
        """The run's name if the config gives none."""
        return self.file.stem if self.file else "run"


def open_config(source: ConfigSource) -> ConfigTree:
    """Read a config from a path, the name of a shipped config or a mapping, and merge in what it extends."""
    if isinstance(source, Mapping):
        return _resolve_extends(document.wrap(source, "config"), None, [])
    path = _find_config(source)
    return _resolve_extends(document.read(path), path, [path])


def _find_config(source: str | os.PathLike[str]) -> Path:
    """Return the path of a config: `source` itself if it is a file or a pipe, or else the shipped one of that name."""
    path = Path(source)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    configs = shipped.configs()
    if os.fspath(source) not in configs:
        hint = suggest_choice(path.stem, configs)
        raise InputError(f"{source} is neither a file nor the name of a shipped config. {hint}")
    return configs[os.fspath(source)]


def _resolve_extends(root: Node, file: Path | None, chain: list[Path]) -> ConfigTree:
    """Merge the tree of one config over the config that it extends, which is read and resolved in turn.

    `chain` holds the files that have been read so far, `file` included, and serves to detect a cycle.
    """
    entries = dict(root.mapping("a config"))
    extends = entries.pop("extends", None)
    base = Node(None, root.origin)
    inherited = []
    if extends is not None and extends.value is not None:
        path = _find_base(extends, file.parent if file else Path())
        if any(os.path.samefile(path, earlier) for earlier in chain):
            cycle = " -> ".join(map(str, [*chain, path]))
            raise extends.error(f"extends: these configs form a cycle: {cycle}. Remove this `extends`.")
        tree = _resolve_extends(document.read(path), path, [*chain, path])
        base = inheritance.with_absolute_paths(tree.root, tree.folder)
        inherited = [path, *tree.inherited]
    merged, kept_keys = inheritance.merge_configs(base, replace(root, value=entries))
    return ConfigTree(merged, file, inherited, kept_keys)


def _find_base(extends: Node, folder: Path) -> Path:
    """Return the path of the config that `extends` names. A shipped config wins over a file of the same name.

    A relative path starts from `folder`. Raise an `InputError` if there is no such config.
    """
    name = extends.value
    if not isinstance(name, str):
        raise extends.error("extends takes one path or shipped config. To combine several, let each extend the next.")
    configs = shipped.configs()
    if name in configs:
        return configs[name]
    path = folder / os.path.expanduser(name)
    if os.path.isfile(path):
        return path
    neighbours = [os.path.join(os.path.dirname(name), file.name) for file in _yaml_files_in(path.parent)]
    hint = suggest_choice(name, [*neighbours, *configs])
    if f"{name}.yaml" in neighbours:
        hint = f"Did you mean '{name}.yaml'?"
    raise extends.error(f"extends: there is no file {path}, and no shipped config '{name}'. {hint}")


def _yaml_files_in(folder: Path) -> list[Path]:
    """Return the YAML files in a folder, sorted, or none if there is no such folder."""
    return sorted(folder.glob("*.y*ml")) if os.path.isdir(folder) else []
