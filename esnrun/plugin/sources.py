"""A plug-in file with the local modules that it imports: the unit that is hashed, copied and sent to workers."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from esnrun.plugin import libraries
from esnrun.plugin.reads import is_installed


@dataclass(frozen=True)
class Sources:
    """The text of a plug-in file and of its local modules, as it was when the config was read."""

    folder: str
    main: str  # the plug-in file's name
    files: dict[str, bytes]  # by path within the folder, with forward slashes
    local_modules: frozenset[str]  # the top-level names that are imported from the folder
    other_modules: frozenset[str]  # the top-level names that Python finds elsewhere
    digest: str  # of the code, whatever its comments, its layout and the main file's name

    def paths(self) -> list[Path]:
        """Return the absolute path of every file."""
        return [Path(self.folder, name) for name in self.files]


def collect(path: Path, content: bytes, also_imported: Iterable[str] = ()) -> Sources:
    """Read the modules beside `path` that its `content` imports, directly or not. A package is taken whole."""
    trees = {path.name: _parse(content)}
    files = {path.name: content}
    local_modules: set[str] = set()
    other_modules: set[str] = set()
    pending = [*_imported_names(trees[path.name]), *also_imported]
    while pending:
        module = pending.pop()
        if module in local_modules or module in other_modules:
            continue
        found = local_files(path.parent, module)
        if not found:
            other_modules.add(module)
            continue
        local_modules.add(module)
        for file in found:
            name = file.relative_to(path.parent).as_posix()
            if name not in files:
                files[name] = file.read_bytes()
                trees[name] = _parse(files[name])
                pending += _imported_names(trees[name])

    code = {name: ast.dump(tree) if tree else ascii(files[name]) for name, tree in trees.items()}
    main_code = code.pop(path.name)
    digest = hashlib.sha256(ascii([main_code, sorted(code.items())]).encode()).hexdigest()
    return Sources(str(path.parent), path.name, files, frozenset(local_modules), frozenset(other_modules), digest)


def local_files(folder: Path, module: str) -> list[Path]:
    """Return the Python files that make up a top-level module in `folder`, or none if it comes from elsewhere.

    The standard library and installed packages take precedence, so a plug-in file may be named after the library that
    it wraps. A package with compiled extensions is left to Python's own import.
    """
    package = folder / module
    file = folder / f"{module}.py"
    if module in sys.stdlib_module_names or module == "esnrun" or not (package.is_dir() or file.is_file()):
        return []
    elsewhere = [place for place in libraries.locations(module) if place != package]
    if any(map(is_installed, elsewhere)):
        return []
    if not (package / "__init__.py").is_file():
        if file.is_file():
            return [file]
        if any(place.is_file() or (place / "__init__.py").is_file() for place in elsewhere):
            return []  # as in Python, a plain folder gives way to a module anywhere on the path
    code = libraries.code_files(package)
    if any(path.name.endswith(tuple(EXTENSION_SUFFIXES)) for path in code):
        return []
    return code


def _parse(content: bytes) -> ast.Module | None:
    """Return None after a syntax error, which is reported when the file is run."""
    try:
        return ast.parse(content)
    except (SyntaxError, ValueError):
        return None


def _imported_names(tree: ast.Module | None) -> Iterator[str]:
    """Yield the top-level module of every absolute import, including those inside functions."""
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
