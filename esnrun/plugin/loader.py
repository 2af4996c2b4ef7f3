"""Running a plug-in file and its local modules from their stored text, as a private package.

Every load gets a package of its own. So two configs can each have a `helper.py`, and an edit takes effect in the next
run of the same process. A worker runs the same text, and needs none of the files.
"""

import ast
import builtins
import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle

from esnrun.errors import InputError
from esnrun.plugin import reads
from esnrun.plugin.declaration import Declaration, PluginError, describe, line_in, shown
from esnrun.plugin.sources import Sources, local_files

Declared = list[tuple[Declaration, Callable[..., Any]]]

PREFIX = "esnrun_plugin_"
collecting: ContextVar[Declared | None] = ContextVar("collecting", default=None)  # set while a file runs
_packages: WeakValueDictionary[str, "Package"] = WeakValueDictionary()
_loading = threading.RLock()


class Package:
    """One execution of a plug-in file, with the functions that it declared and the data files that it has read."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.declared: Declared = []
        self.files_read: reads.Signatures = {}
        stem = sources.main.removesuffix(".py")
        imported_by_helper = stem in sources.local_modules and f"{stem}/__init__.py" not in sources.files
        self.main_module = stem if imported_by_helper else "_main"
        with _loading:
            self.name = _unused_name(sources.digest)
            _packages[self.name] = self
            self._run()

    def _run(self) -> None:
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        cloudpickle.register_pickle_by_value(import_module(self.name))  # no other process can import it by name
        token = collecting.set(self.declared)
        try:
            with self.on_path(), reads.recording(self.files_read):
                import_module(f"{self.name}.{self.main_module}")
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise self._located(error) from None
        finally:
            collecting.reset(token)

    def _located(self, error: BaseException) -> PluginError:
        """Return the error with its file and line. A helper module's line is preferred to the line that imports it."""
        files = [str(path) for path in self.sources.paths()]
        if isinstance(error, SyntaxError) and error.filename in files:
            return PluginError(
                f"{shown(error.filename)}, line {error.lineno or 1}: {type(error).__name__}: {error.msg}"
            )
        file = next((file for file in reversed(files) if line_in(file, error)), files[0])
        return PluginError(f"{shown(file)}, line {line_in(file, error) or 1}: {describe(error)}")

    @contextmanager
    def on_path(self) -> Iterator[None]:
        """Let `importlib` and `pickle`, which bypass import statements, find modules in the plug-in's folder too."""
        folder = self.sources.folder
        known = len(sys.modules)
        sys.path.append(folder)
        try:
            yield
        finally:
            places = [index for index, entry in enumerate(sys.path) if entry == folder]
            if places:
                del sys.path[places[-1]]
            if len(sys.modules) > known and len(places) == 1:
                _forget_modules_of(Path(folder), list(sys.modules)[known:])


def _forget_modules_of(folder: Path, modules: list[str]) -> None:
    """Remove those that came from this folder, so that another plug-in cannot get them."""
    for module in modules:
        file = getattr(sys.modules.get(module), "__file__", None)
        if file and file.startswith(str(folder)) and Path(file) in local_files(folder, module.partition(".")[0]):
            sys.modules.pop(module, None)


def _unused_name(digest: str) -> str:
    """Name a package. Its name is the same in each new process, because Numba's cache imports modules by name."""
    for module in list(sys.modules):
        if module.startswith(PREFIX) and module.partition(".")[0] not in _packages:
            del sys.modules[module]  # of a finished run
    names = (f"{PREFIX}{digest[:12]}_{number}" for number in itertools.count())
    return next(name for name in names if name not in sys.modules)


class _Finder:
    """The entry of `sys.meta_path` that finds the modules of the private packages."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        root, _, module = name.partition(".")
        if (package := _packages.get(root)) is None:
            return None
        sources = package.sources
        stem = module.replace(".", "/")
        candidates = [sources.main] if module == package.main_module else [f"{stem}/__init__.py", f"{stem}.py"]
        for file in candidates:
            if module and file in sources.files:
                loader = _Loader(name, os.path.join(sources.folder, *file.split("/")), sources.files[file])
                loader.import_function = partial(_import, root, sources.local_modules)
                return spec_from_file_location(name, loader.path, loader=loader)
        if not module or any(file.startswith(f"{stem}/") for file in sources.files):
            return ModuleSpec(name, None, is_package=True)
        return None


class _Loader(SourceFileLoader):
    """Runs stored text. It never uses a .pyc file, which misses an edit that is made within the same second."""

    import_function: Callable[..., ModuleType]

    def __init__(self, name: str, path: str, content: bytes) -> None:
        super().__init__(name, path)
        self._content = content

    def get_code(self, fullname: str | None) -> CodeType:
        tree = ast.parse(self._content, self.path)
        _disable_numba_cache(tree)
        return compile(tree, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self.import_function}
        exec(self.get_code(None), vars(module))


def _import(
    root: str,
    local_modules: frozenset[str],
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> ModuleType:
    """Carry out an import statement of a plug-in, taking its local modules from the private package `root`."""
    top = name.partition(".")[0]
    from_c_code = isinstance(fromlist, list)  # such as pickle, which then looks in sys.modules for the plain name
    if level or top not in local_modules or from_c_code:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(f"{root}.{name}", globals, locals, fromlist)
    return module if fromlist else sys.modules[f"{root}.{top}"]


def _disable_numba_cache(tree: ast.Module) -> None:
    """Drop `cache=True` from Numba's decorators. That cache misses changes in other files, and needs a file on disk."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("jit", "vectorize", "cfunc")):
            node.keywords = [keyword for keyword in node.keywords if keyword.arg != "cache"]
