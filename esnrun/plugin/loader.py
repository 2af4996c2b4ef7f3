"""Run a plug-in file and its local modules from their stored text, as a private package.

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
from esnrun.plugin import data_files
from esnrun.plugin.declaration import Declaration, PluginError, describe_exception, display_path, last_traceback_line
from esnrun.plugin.sources import Sources, local_files

DeclaredFunctions = list[tuple[Declaration, Callable[..., Any]]]

PACKAGE_PREFIX = "esnrun_plugin_"
current_declarations: ContextVar[DeclaredFunctions | None] = ContextVar("current_declarations", default=None)
"""The list to which the decorators add their functions while a plug-in file runs."""
_packages: WeakValueDictionary[str, "Package"] = WeakValueDictionary()
_load_lock = threading.RLock()


class Package:
    """One execution of a plug-in file, with the functions that it declared and the data files that it has read."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.declared: DeclaredFunctions = []
        self.files_read: data_files.Signatures = {}
        stem = sources.main.removesuffix(".py")
        imported_by_helper = stem in sources.local_modules and f"{stem}/__init__.py" not in sources.files
        self.main_module = stem if imported_by_helper else "_main"
        with _load_lock:
            self.name = _new_package_name(sources.digest)
            _packages[self.name] = self
            self._run()

    def _run(self) -> None:
        """Import the user's plug-in file, recording its decorated functions and the data files that it reads.

        An exception in the file is raised as a PluginError.
        """
        if _PackageFinder not in sys.meta_path:
            sys.meta_path.insert(0, _PackageFinder)
        cloudpickle.register_pickle_by_value(import_module(self.name))  # no other process can import it by name
        token = current_declarations.set(self.declared)
        try:
            with self.folder_on_path(), data_files.recording(self.files_read):
                import_module(f"{self.name}.{self.main_module}")
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise self._to_plugin_error(error) from None
        finally:
            current_declarations.reset(token)

    def _to_plugin_error(self, error: BaseException) -> PluginError:
        """Convert an exception from running the plug-in file into a PluginError that names the user's file and line.

        A line in a helper module is preferred to the line that imports that module.
        """
        files = [str(path) for path in self.sources.paths()]
        if isinstance(error, SyntaxError) and error.filename in files:
            file = error.filename
            line = error.lineno
            cause = f"{type(error).__name__}: {error.msg}"
        else:
            file = next((file for file in reversed(files) if last_traceback_line(file, error)), files[0])
            line = last_traceback_line(file, error)
            cause = describe_exception(error)
        return PluginError(f"{display_path(file)}, line {line or 1}: {cause}")

    @contextmanager
    def folder_on_path(self) -> Iterator[None]:
        """Put the plug-in file's folder on `sys.path` in a `with` block, then unload the modules imported from it.

        This is for `importlib` and `pickle`, which bypass the import statements that esnrun redirects to its stored
        text.
        """
        folder = self.sources.folder
        module_count = len(sys.modules)
        sys.path.append(folder)
        try:
            yield
        finally:
            positions = [index for index, entry in enumerate(sys.path) if entry == folder]
            if positions:
                del sys.path[positions[-1]]
            if len(sys.modules) > module_count and len(positions) == 1:
                _unload_local_modules(Path(folder), list(sys.modules)[module_count:])


def _unload_local_modules(folder: Path, modules: list[str]) -> None:
    """Remove from `sys.modules` any of these modules that came from `folder`, so that no other plug-in gets them."""
    for module in modules:
        file = getattr(sys.modules.get(module), "__file__", None)
        if file and file.startswith(str(folder)) and Path(file) in local_files(folder, module.partition(".")[0]):
            sys.modules.pop(module, None)


def _new_package_name(digest: str) -> str:
    """Return an unused package name under which to import the plug-in file whose code has the hash `digest`.

    The packages of plug-ins that are no longer in use are unloaded first. The name is the same in each new process,
    because Numba's cache imports modules by name.
    """
    for module in list(sys.modules):
        if module.startswith(PACKAGE_PREFIX) and module.partition(".")[0] not in _packages:
            del sys.modules[module]
    names = (f"{PACKAGE_PREFIX}{digest[:12]}_{number}" for number in itertools.count())
    return next(name for name in names if name not in sys.modules)


class _PackageFinder:
    """The entry of `sys.meta_path` that finds the modules of the private packages."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Return how to import a plug-in file or its local module from stored text, or None for any other module."""
        root, _, module = name.partition(".")
        package = _packages.get(root)
        if package is None:
            return None
        sources = package.sources
        stem = module.replace(".", "/")
        candidates = [sources.main] if module == package.main_module else [f"{stem}/__init__.py", f"{stem}.py"]
        for file in candidates:
            if module and file in sources.files:
                file_path = os.path.join(sources.folder, *file.split("/"))
                import_function = partial(_import_local_first, root, sources.local_modules)
                loader = _StoredSourceLoader(name, file_path, sources.files[file], import_function)
                return spec_from_file_location(name, loader.path, loader=loader)
        if not module or any(file.startswith(f"{stem}/") for file in sources.files):
            return ModuleSpec(name, None, is_package=True)
        return None


class _StoredSourceLoader(SourceFileLoader):
    """Load a module from stored text, and never from a .pyc file, which misses an edit within the same second."""

    def __init__(self, name: str, path: str, content: bytes, import_function: Callable[..., ModuleType]) -> None:
        super().__init__(name, path)
        self._content = content
        self._import_function = import_function

    def get_code(self, fullname: str | None) -> CodeType:
        """Compile the stored text, with Numba's disk cache turned off."""
        tree = ast.parse(self._content, self.path)
        _disable_numba_cache(tree)
        return compile(tree, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        """Run the module with its own `__import__`, so that it imports its local modules from their stored text."""
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import_function}
        exec(self.get_code(None), vars(module))


def _import_local_first(
    root: str,
    local_modules: frozenset[str],
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> ModuleType:
    """Replace `__import__` in a user's plug-in file, so that each loaded file has its own copy of its local modules.

    `local_modules` names those beside the file, which are imported as submodules of the package `root`. The remaining
    parameters are those of `__import__`.
    """
    top_level = name.partition(".")[0]
    from_c_code = isinstance(fromlist, list)  # such as pickle, which then looks in sys.modules for the plain name
    if level or top_level not in local_modules or from_c_code:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(f"{root}.{name}", globals, locals, fromlist)
    return module if fromlist else sys.modules[f"{root}.{top_level}"]


def _disable_numba_cache(tree: ast.Module) -> None:
    """Drop `cache=True` from Numba's decorators. That cache misses changes in other files, and needs a file on disk."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("jit", "vectorize", "cfunc")):
            node.keywords = [keyword for keyword in node.keywords if keyword.arg != "cache"]
