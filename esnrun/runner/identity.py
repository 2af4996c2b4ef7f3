"""The cache keys under which trials are stored. Whatever could change a number changes the key."""

import hashlib
import os
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
import numpy
import scipy

import esnrun
from esnrun.experiment import Experiment
from esnrun.plugin import data_files
from esnrun.source_hash import source_hash

# Top-level packages that no trial runs. A wheel has the examples inside the package, and a checkout beside it.
_NOT_IN_TRIALS = ("cli", "examples", "forecasting", "report")


@cache
def code_version() -> str:
    """Return esnrun's version and a hash of the code that trials can run."""
    return f"{esnrun.__version__}+{trial_code_hash(Path(esnrun.__file__).parent)[:12]}"


def trial_code_hash(package: Path) -> str:
    """Hash the package's source, without comments, docstrings and the packages that no trial runs."""
    paths = list(package.glob("*.py"))
    for folder in package.iterdir():
        if folder.is_dir() and folder.name not in _NOT_IN_TRIALS:
            paths += folder.rglob("*.py")
    return source_hash(paths)


@cache
def _installed_version(package: str) -> str:
    """Return the version of a package without importing it."""
    return metadata.version(package)


def library_versions() -> dict[str, str]:
    """Return the versions of the libraries that can change a trial's last digits."""
    versions = {library.__name__: library.__version__ for library in (numpy, scipy, numba)}
    return versions | {"cmaes": _installed_version("cmaes")}


def environment_stamp() -> str:
    """Return, as text, the versions of esnrun, NumPy, SciPy and Numba, which workers and main process must share."""
    return ", ".join([f"esnrun {code_version()}", *map(" ".join, library_versions().items())])


def cache_key(experiment: Experiment, data_digest: str | None, seed: int, searching: bool) -> str:
    """Return the hash of settings, data, seed and code under which all trials of one configuration are stored.

    `data_digest` is the hash of the data, or None if it is generated. `searching` is true for the validation trials of
    a hyperparameter search.
    """
    parts = [part.portable_fingerprint() for part in experiment.parts]
    description = (environment_stamp(), parts, experiment.metrics, data_digest, seed, searching)
    return hashlib.sha256(ascii(description).encode()).hexdigest()[:24]


def plugin_files(experiment: Experiment) -> dict[str, Any]:
    """Return the entries for a trial's result that list the data files read by the user's plug-in functions, or {}.

    `is_current` checks them before the stored trial is reused.
    """
    signatures: data_files.Signatures = {}
    for plugin in experiment.plugins:
        signatures |= plugin.files_read
    if not signatures:
        return {}
    entries: dict[str, Any] = {"plugin_files": signatures}
    if any(Path(path).is_relative_to(Path.cwd()) for path in signatures):  # from elsewhere, it may read other files
        entries["working_directory"] = os.getcwd()
    return entries


def is_current(result: Mapping[str, Any]) -> bool:
    """Return whether the files that plug-ins read for a stored trial are unchanged. No cache key can cover them."""
    if "working_directory" in result and result["working_directory"] != os.getcwd():
        return False
    return data_files.files_unchanged(result.get("plugin_files", {}))
