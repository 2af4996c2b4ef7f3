"""Echo state network experiments from a short YAML file.

`run` runs a config and returns a `Report`. `load` opens a `SavedNetwork`. `plugin` holds the decorators for your own
models, and the submodule `esnrun.sklearn` two scikit-learn estimators. Bad input raises `InputError`. All other
modules are private.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from esnrun import plugin
    from esnrun.api import run
    from esnrun.errors import InputError
    from esnrun.report import Report
    from esnrun.saved.network import SavedNetwork, load

__version__ = "0.3.0"
__all__ = ["InputError", "Report", "SavedNetwork", "load", "plugin", "run"]

# Each name is imported on first use, so that `esnrun --help` does not wait for NumPy.
_SUBMODULES = ("plugin", "sklearn")
_DEFINED_IN = {
    "InputError": "esnrun.errors",
    "Report": "esnrun.report",
    "SavedNetwork": "esnrun.saved.network",
    "load": "esnrun.saved.network",
    "run": "esnrun.api",
}


def _import_public_name(name: str) -> _typing.Any:
    """Import and return a public name or submodule of the package. Raise an AttributeError for any other name."""
    if name in _SUBMODULES:
        return _importlib.import_module(f"esnrun.{name}")
    if name in _DEFINED_IN:
        return getattr(_importlib.import_module(_DEFINED_IN[name]), name)
    raise AttributeError(f"module 'esnrun' has no attribute {name!r}")


if not _typing.TYPE_CHECKING:  # a type checker that saw this would accept any misspelled name
    __getattr__ = _import_public_name


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
