"""Echo State Network experiments from a short YAML file.

`run`, `load`, `plugin` and `sklearn` are public; the rest is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from esnrun import plugin
    from esnrun.api import load, run

__version__ = "0.2.0"
__all__ = ["load", "plugin", "run"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `esnrun --help` does not wait for NumPy.
    if name in ("plugin", "sklearn"):
        return importlib.import_module(f"esnrun.{name}")
    if name in __all__:
        from esnrun import api

        return getattr(api, name)
    raise AttributeError(f"module 'esnrun' has no attribute {name!r}")
