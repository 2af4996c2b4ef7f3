"""Signatures of the modules that a plug-in imports from outside its own folder, installed or not."""

import hashlib
import os
import sys
from collections.abc import Iterable
from importlib.machinery import all_suffixes
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from esnrun.plugin import reads

_IN_EVERY_KEY = ("esnrun", "numba", "numpy", "scipy")  # a trial's cache key holds their versions already


class Libraries(NamedTuple):
    """The state of some modules on disk."""

    digest: str  # changes when any is edited, upgraded or reinstalled
    outdated: list[str]  # those that are imported, and were changed after this process started


def locations(module: str) -> list[Path]:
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
    found = []
    for folder, subfolders, names in os.walk(location):
        subfolders[:] = filter(str.isidentifier, subfolders)  # no other can be imported
        found += [Path(folder, name) for name in names if name.endswith(suffixes) and not name.startswith(".")]
    return sorted(filter(os.path.isfile, found))


def inspect_modules(modules: Iterable[str]) -> Libraries:
    """Return the state of these top-level modules on disk."""
    import psutil

    started = psutil.Process().create_time() + 1  # Linux gives it up to a second early
    sha = hashlib.sha256()
    outdated = []
    for module in sorted(set(modules) - sys.stdlib_module_names - set(_IN_EVERY_KEY)):
        files = [file for location in locations(module) for file in code_files(location)]
        sha.update(ascii([module, *map(reads.signature, files)]).encode())
        if module in sys.modules and any(file.stat().st_mtime > started for file in files):
            outdated.append(module)
    return Libraries(sha.hexdigest(), outdated)
