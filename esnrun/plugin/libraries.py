"""Detect changes to the modules that a plug-in imports from outside its own folder, installed or not."""

import hashlib
import os
import sys
from collections.abc import Iterable
from importlib.machinery import all_suffixes
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from esnrun.plugin import data_files

_ALREADY_IN_CACHE_KEY = {"esnrun", "numba", "numpy", "scipy"}  # every trial's cache key holds their versions
_START_TIME_TOLERANCE = 1  # in seconds: Linux reports the start of a process up to that much too early


class LibraryState(NamedTuple):
    """The state on disk of the external modules that a plug-in uses."""

    digest: str  # changes when any of them is edited, upgraded or reinstalled
    outdated: list[str]  # the imported modules whose files changed after this process started


def module_locations(module: str) -> list[Path]:
    """Return the file or the folders of a top-level module, without importing it."""
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):  # a module that was made in memory
        return []
    if spec and spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    if spec and spec.has_location and spec.origin:
        return [Path(spec.origin)]
    return []


def code_files(location: Path) -> list[Path]:
    """Return the source files and compiled extensions of a module or a package."""
    if location.is_file():
        return [location]
    suffixes = tuple(suffix for suffix in all_suffixes() if suffix != ".pyc")
    files = []
    for folder, subfolders, names in os.walk(location):
        subfolders[:] = filter(str.isidentifier, subfolders)  # other folders cannot be imported
        files += [Path(folder, name) for name in names if name.endswith(suffixes) and not name.startswith(".")]
    return sorted(filter(os.path.isfile, files))


def inspect_modules(modules: Iterable[str]) -> LibraryState:
    """Return a hash of the sizes and times of these top-level modules' code files, to detect edits and upgrades.

    Also list the imported modules that changed after this process started, whose old code may still be loaded.
    """
    import psutil

    process_start = psutil.Process().create_time() + _START_TIME_TOLERANCE
    sha = hashlib.sha256()
    outdated = []
    for module in sorted(set(modules) - sys.stdlib_module_names - _ALREADY_IN_CACHE_KEY):
        files = []
        for location in module_locations(module):
            files += code_files(location)
        sha.update(ascii([module, *map(data_files.file_signature, files)]).encode())
        if module in sys.modules and any(file.stat().st_mtime > process_start for file in files):
            outdated.append(module)
    return LibraryState(sha.hexdigest(), outdated)
