"""Loading a config: the steps from a YAML file to a checked `Config`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from esnrun.config import sweep
from esnrun.config.builder import SettingsBuilder
from esnrun.config.catalog import Catalog
from esnrun.config.config import Config
from esnrun.config.configuration import SharedContext
from esnrun.config.document import Node
from esnrun.config.header import TOP_KEYS, Header, read_header, read_presentation
from esnrun.config.inputs import input_files
from esnrun.config.keys import checked_entries
from esnrun.config.layers import Layer
from esnrun.config.metrics import read_metrics
from esnrun.config.models import Grid, expand_grid
from esnrun.config.opening import ConfigSource, ConfigTree, open_config
from esnrun.config.overrides import apply_top_level_overrides, in_memory_data_overrides, override_layer
from esnrun.config.problems import is_fixed_by_problem, read_problems
from esnrun.config.references import check_presentation_references, check_requested_metrics
from esnrun.config.repeats import check_repeats
from esnrun.config.unused import KeyUsage
from esnrun.errors import InputError


def load_config(
    source: ConfigSource,
    overrides: Mapping[str, Node] | None = None,
    smoke: bool = False,
    plugins: Sequence[str] = (),
    data: Any = None,
) -> Config:
    """Read a config, expand it to configurations, and check all that can be checked without reading its data.

    `source` is a path, the name of a shipped config or a mapping. `overrides` replace its values, by dotted key.
    `smoke` shrinks trials and budgets. `plugins` are files to run besides the config's own, and `data` is data in
    memory that takes the place of its file. A mistake raises an `InputError` that names the file and line.
    """
    tree = open_config(source)
    overrides = dict(overrides or {})
    if data is not None:
        overrides |= in_memory_data_overrides(tree.root)

    with _explaining_inherited_errors(tree):
        root = apply_top_level_overrides(tree.root, overrides)
        header = read_header(root, tree.default_name, smoke)
        catalog = Catalog.with_plugins([*_plugin_files(root, header, tree.folder), *plugins])
        checked_entries(root, "a config", TOP_KEYS, catalog)
        block_overrides = override_layer(overrides, catalog)

        grid = _read_grid(root, header, tree.folder, block_overrides, catalog, smoke)
        shared = _make_shared_context(root, grid, tree.folder, block_overrides, catalog, smoke)
        configurations = expand_grid(grid, shared)
        _check_unused_keys(grid, shared, header, _files_exempt_from_unused_keys(tree, overrides))

        config = Config(header, [], grid.axes, read_presentation(root), root, smoke, catalog, data, grid.problems)
        config = config.with_configurations(configurations)
        check_requested_metrics(config)
        check_presentation_references(config)
        check_repeats(config.configurations, header.trials)
        _note_inherited_keys(tree, config)
        return replace(config, file=tree.file, inputs=input_files(tree, config))


@contextmanager
def _explaining_inherited_errors(tree: ConfigTree) -> Iterator[None]:
    """Add a remedy to any `InputError` about a line of an inherited config, which the user may be unable to edit."""
    try:
        yield
    except InputError as error:
        if not any(str(error).startswith(f"{path}, line ") for path in tree.inherited):
            raise
        remedy = f"That line is inherited: in {tree.file or 'your config'}, override its key, or set the key to null."
        raise InputError(f"{error} {remedy}") from None


def _plugin_files(root: Node, header: Header, folder: Path) -> list[Path]:
    """Return the paths of the files under `plugins`. Raise an `InputError` if one does not exist."""
    paths = [folder / os.path.expanduser(name) for name in header.plugins or ()]
    for index, path in enumerate(paths):
        if not os.path.isfile(path):
            node = root.nearest("plugins", index)
            raise node.error(f"plugins: there is no file {path}. A path starts from the config's folder.")
    return paths


def _read_grid(root: Node, header: Header, folder: Path, overrides: Layer, catalog: Catalog, smoke: bool) -> Grid:
    """Return the models, benchmark problems and sweep axes of a config, or raise an `InputError`.

    A config without models has one, named after the run. Keys in `overrides` are not swept, and with `smoke` each sweep
    entry keeps only its first and last value.
    """
    grid = Grid(
        models=root.child("models").mapping("models") or {header.name: Node(None, root.origin)},
        problems=read_problems(root.child("problems"), folder, catalog),
        axes=sweep.read_axes(root.child("sweep"), folder, overrides, catalog),
    )
    _check_grid_size(grid, root, header)
    if smoke:
        return replace(grid, axes=[sweep.first_and_last(axis) for axis in grid.axes])
    return grid


def _check_grid_size(grid: Grid, root: Node, header: Header) -> None:
    """Raise an `InputError` if models × benchmark problems × swept values, or their trials, exceed a run's limits."""
    node = root.value.get("sweep") or root.nearest("trials")
    sweep.check_size(node, grid.size, header.trials)


def _make_shared_context(
    root: Node, grid: Grid, folder: Path, overrides: Layer, catalog: Catalog, smoke: bool
) -> SharedContext:
    """Read the top-level `metrics`, and return them with all else that a config's configurations have in common."""
    return SharedContext(
        root=root,
        folder=folder,
        smoke=smoke,
        catalog=catalog,
        builder=SettingsBuilder(root, smoke, partial(_can_sweep, root, catalog)),
        key_usage=KeyUsage(catalog),
        overrides=overrides,
        metrics=read_metrics(root.child("metrics"), catalog),
        swept_files_folder=sweep.common_folder(grid.axes),
    )


def _can_sweep(root: Node, catalog: Catalog, key: str) -> bool:
    """Return whether the config's sweep could take this dotted key as a new entry."""
    if any(key in sweep.split_keys(entry) for entry in root.child("sweep").mapping("sweep")):
        return False
    if root.child("problems").value is not None and is_fixed_by_problem(key):
        return False
    return key in catalog.keys


def _check_unused_keys(grid: Grid, shared: SharedContext, header: Header, exempt_files: set[str]) -> None:
    """Raise an `InputError` if a config key outside `exempt_files` was set, but has no effect on any model.

    A key is no mistake if the config as written uses it, and only an override or `--smoke` makes it unused.
    """
    if shared.key_usage.first_error() and (shared.overrides or shared.smoke):
        with suppress(InputError):
            all_axes = sweep.read_axes(shared.root.child("sweep"), shared.folder, (), shared.catalog)
            as_written = replace(grid, axes=all_axes)
            _check_grid_size(as_written, shared.root, header)
            expand_grid(as_written, replace(shared, overrides={}))  # only to record which keys it uses
    if error := shared.key_usage.first_error(exempt_files):
        raise error


def _files_exempt_from_unused_keys(tree: ConfigTree, overrides: Mapping[str, Node]) -> set[str]:
    """Return the config files in which a key without effect is no error.

    Those are the inherited ones, and the config itself if an override replaces its benchmark problems.
    """
    files = {str(path) for path in tree.inherited}
    if "problems" in overrides:
        files.add(tree.root.origin)
    return files


def _note_inherited_keys(tree: ConfigTree, config: Config) -> None:
    """Add a note for each inherited model that the config changes, which lists the inherited keys that still apply."""
    for model, keys in tree.kept_keys.items():
        configurations = [configuration for configuration in config.representatives if configuration.model == model]
        applicable: set[str] = set()
        for configuration in configurations:
            applicable.update(configuration.merged.entries)
            if configuration.problem:
                applicable.add(f"problems.{configuration.problem.name}")
        if kept := [key for key in keys if key in applicable or key.partition(".")[0] == "search"]:
            note = f"models.{model} keeps the inherited {', '.join(kept)}. Add `inherit: false` to replace the model."
            configurations[0].shared.add_note(model, note)
