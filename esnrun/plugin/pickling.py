"""Pickle a user's function by value, with all that it uses of its own module, so that a worker needs no file."""

import functools
import io
import pickle
import pkgutil
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from esnrun.plugin.data_files import is_installed

_CACHED_FUNCTION_TYPE = type(functools.cache(abs))


def dumps(value: Any, module: str = "__main__") -> bytes:
    """Pickle a value. The functions and classes of `module` are included, and not referred to by name."""
    loaded_module = sys.modules.get(module)
    must_register = loaded_module and loaded_module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    if must_register:
        cloudpickle.register_pickle_by_value(loaded_module)
    try:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(value)
        return buffer.getvalue()
    finally:
        if must_register:
            cloudpickle.unregister_pickle_by_value(loaded_module)


def ufunc_name(ufunc: np.ufunc) -> str:
    """Return `module:name` for a library's ufunc, by searching the loaded modules: SciPy's lack a `__module__`."""
    for name in ["numpy", "scipy.special", *sys.modules]:
        members = getattr(sys.modules.get(name), "__dict__", {})
        if members.get(ufunc.__name__) is ufunc and is_installed(members.get("__file__") or ""):
            return f"{name}:{ufunc.__name__}"
    raise pickle.PicklingError(f"no library has the ufunc {ufunc.__name__}")


class _Pickler(cloudpickle.Pickler):
    """A cloudpickle pickler that also handles cached functions, cached properties and ufuncs."""

    def reducer_override(self, value: Any) -> Any:
        """Return how to unpickle a value, as `__reduce__` does, with cases for cached functions and ufuncs."""
        # The default pickle of a cached function is only its name.
        if isinstance(value, _CACHED_FUNCTION_TYPE) and _is_pickled_by_value(value.__module__):
            return _rebuild_cached_function, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # in Python 3.11 it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, np.ufunc):  # pickle could name the calling program as its module, for importing it
            return pkgutil.resolve_name, (ufunc_name(value),)
        return super().reducer_override(value)


def _is_pickled_by_value(module: str) -> bool:
    """Return whether the functions of this module are pickled with their code, and not as a name to import."""
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return module in by_value or module.partition(".")[0] in by_value or module not in sys.modules


def _rebuild_cached_function(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    """Wrap an unpickled function in a new, empty `functools.lru_cache` with these parameters."""
    return functools.lru_cache(**parameters)(function)
