"""Pickling a user's function by value, with all that it uses of its own module, so that a worker needs no file."""

import functools
import io
import pickle
import pkgutil
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from esnrun.plugin.reads import is_installed

_CACHED_FUNCTION = type(functools.cache(abs))


def dumps(value: Any, module: str = "__main__") -> bytes:
    """Pickle a value. The functions and classes of `module` are included, and not referred to by name."""
    home = sys.modules.get(module)
    if home and home.__name__ in cloudpickle.list_registry_pickle_by_value():
        home = None
    if home:
        cloudpickle.register_pickle_by_value(home)
    try:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(value)
        return buffer.getvalue()
    finally:
        if home:
            cloudpickle.unregister_pickle_by_value(home)


def ufunc_name(ufunc: np.ufunc) -> str:
    """Return `module:name` for a ufunc of a library. Those of SciPy do not know their module."""
    for name in ["numpy", "scipy.special", *sys.modules]:
        members = getattr(sys.modules.get(name), "__dict__", {})
        if members.get(ufunc.__name__) is ufunc and is_installed(members.get("__file__") or ""):
            return f"{name}:{ufunc.__name__}"
    raise pickle.PicklingError(f"no library has the ufunc {ufunc.__name__}")


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED_FUNCTION) and _goes_by_value(value.__module__):  # its own pickle is only a name
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # in Python 3.11 it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, np.ufunc):  # pickle could name the calling program as its module, for importing it
            return pkgutil.resolve_name, (ufunc_name(value),)
        return super().reducer_override(value)


def _goes_by_value(module: str) -> bool:
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return module in by_value or module.partition(".")[0] in by_value or module not in sys.modules


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)
