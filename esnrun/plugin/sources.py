"""A plug-in file with the local modules that it imports: the unit that is hashed, copied and sent to workers."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from esnrun.plugin import libraries
from esnrun.plugin.data_files import is_installed


@dataclass(frozen=True)
class Sources:
    """The text of a plug-in file and of its local modules, as it was when the config was read."""

    folder: str
    main: str  # the plug-in file's name
    files: dict[str, bytes]  # by path within the folder, with forward slashes
    local_modules: frozenset[str]  # the top-level names that are imported from the folder
    other_modules: frozenset[str]  # the top-level names that Python finds elsewhere
    digest: str  # a hash of the code, which ignores comments, layout and the main file's name

    def paths(self) -> list[Path]:
        """Return the absolute path of every file."""
        return [Path(self.folder, name) for name in self.files]


def collect_sources(path: Path, content: bytes, also_imported: Iterable[str] = ()) -> Sources:
    """Return the plug-in file at `path`, whose text is `content`, with the modules beside it that it imports.

    Indirect imports count, as do the module names `also_imported`. A package is taken whole.
    """
    trees = {path.name: _try_parse(content)}
    files = {path.name: content}
    local_modules: set[str] = set()
    other_modules: set[str] = set()
    pending = [*_imported_names(trees[path.name]), *also_imported]
    while pending:
        module = pending.pop()
        if module in local_modules or module in other_modules:
            continue
        module_files = local_files(path.parent, module)
        if not module_files:
            other_modules.add(module)
            continue
        local_modules.add(module)
        for file in module_files:
            name = file.relative_to(path.parent).as_posix()
            if name not in files:
                files[name] = file.read_bytes()
                trees[name] = _try_parse(files[name])
                pending += _imported_names(trees[name])

    digest = _hash_code(path.name, files, trees)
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
    elsewhere = [location for location in libraries.module_locations(module) if location != package]
    if any(map(is_installed, elsewhere)):
        return []
    if not (package / "__init__.py").is_file():
        if file.is_file():
            return [file]
        if any(location.is_file() or (location / "__init__.py").is_file() for location in elsewhere):
            return []  # as in Python, a plain folder gives way to a module anywhere on the path
    code_files = libraries.code_files(package)
    if any(path.name.endswith(tuple(EXTENSION_SUFFIXES)) for path in code_files):
        return []
    return code_files


def _hash_code(main: str, files: dict[str, bytes], trees: dict[str, ast.Module | None]) -> str:
    """Hash the syntax trees of these files, or the text of any that has none. The `main` file's name is ignored."""
    code = {name: ast.dump(tree) if tree else ascii(files[name]) for name, tree in trees.items()}
    main_code = code.pop(main)
    return hashlib.sha256(ascii([main_code, sorted(code.items())]).encode()).hexdigest()


def _try_parse(content: bytes) -> ast.Module | None:
    """Parse Python source, or return None after a syntax error, which is reported when the file is run."""
    try:
        return ast.parse(content)
    except (SyntaxError, ValueError):
        return None


def _imported_names(tree: ast.Module | None) -> Iterator[str]:
    """Yield the top-level module of every absolute import, including those inside functions."""
    if tree is None:
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
