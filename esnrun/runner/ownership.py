"""Choose a run's output folder, and keep one config from replacing the results of another."""

import logging
import shlex
from pathlib import Path

from esnrun.config.config import Config
from esnrun.errors import InputError
from esnrun.store.folder import OutputFolder
from esnrun.store.origin import Origin
from esnrun.store.record import Manifest
from esnrun.text import safe_file_names

_GENERATED_CONFIGS = ("config.yaml", "config.new.yaml", "best.yaml", "best.new.yaml")  # a run writes these itself
_log = logging.getLogger("esnrun")


def folder_for(config: Config, out: Path | None, name: str | None = None) -> Path:
    """Return the folder for a config's results: `out`, or by default `results/<the config's name>`.

    When several configs run together, `name` is the subfolder of this one. A smoke run never gets the folder of a
    full run.
    """
    if out is None:
        name = name or safe_file_names([config.header.name])[config.header.name]
        return Path("results", f"{name}-smoke" if config.smoke else name)
    folder = out / name if name else out
    if config.smoke and (folder / "run.json").exists() and not Manifest.read(folder).smoke:
        return folder / "smoke"
    return folder


def refuse_takeover(config: Config, path: Path) -> None:
    """Raise an InputError if the folder at `path` holds the results of another config file.

    A config that was given as a dict has no file to identify it, so it neither is refused nor causes a refusal.
    """
    previous = _other_owner(config, path)
    if previous and previous.path and Origin.of(config.file, path).path:
        raise InputError(
            f"{path} holds the results of another config, {previous.describe(path)}. To keep them, give "
            f"{config.file} another `name` or choose another --out. To replace them, add --out {shlex.quote(str(path))}"
        )


def claim_folder(folder: OutputFolder, config: Config, may_replace: bool) -> None:
    """Record in an output folder that it now belongs to this config.

    Unless `may_replace` is true, results of another config cause an InputError or, where one of the two configs is a
    dict, are moved to a backup.
    """
    previous = None if may_replace else _other_owner(config, folder.path)
    if previous:
        refuse_takeover(config, folder.path)
        backup = folder.back_up_results()
        _log.warning(f"{folder.path} held the results of {previous.describe(folder.path)}. They are now in {backup}.")
    origin = Origin.of(config.file, folder.path)
    if _was_generated_in(config, folder.path):
        origin = Origin.read(folder.path, "run") or origin
    origin.model_copy(update={"inputs": folder.inputs_inside()}).write(folder)


def _other_owner(config: Config, path: Path) -> Origin | None:
    """Return which config file made the results in the folder at `path`, or None if unknown or this config."""
    previous = Origin.read(path, "run")
    if previous is None or not (path / "run.json").exists():
        return None
    if _was_generated_in(config, path) or previous.relative in _GENERATED_CONFIGS:
        return None
    if previous.is_same_file(Origin.of(config.file, path), path):
        return None
    return previous


def _was_generated_in(config: Config, path: Path) -> bool:
    """Return whether the config's file is one that a run wrote in the folder at `path`, such as its best.yaml."""
    return Origin.of(config.file, path).relative in _GENERATED_CONFIGS
