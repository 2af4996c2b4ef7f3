"""A user's function: how it is called, how it travels to workers, and how its mistakes are told."""

import inspect
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from esnrun.errors import InputError
from esnrun.plugin.fingerprint import fingerprint

if TYPE_CHECKING:
    import numpy as np

GIVEN = {  # what each kind is called with, in order
    "source": ("length", "rng"),
    "topology": ("units", "rng"),
    "reservoir": ("units", "inputs", "rng"),
    "trainer": ("features", "targets", "rng", "weights"),
    "metric": ("targets", "outputs"),
}


class PluginError(InputError):
    """A mistake in a plug-in. The message names the user's file and line, and none of our frames."""


class Declaration(NamedTuple):
    """What a decorator knows."""

    kind: str
    name: str
    file: str
    line: int
    better: Any = None  # of a metric

    def fault(self, problem: str, line: int | None = None) -> PluginError:
        return PluginError(f"{shown(self.file)}, line {line or self.line}: the {self.kind} {self.name} {problem}")


def shown(file: str) -> str:
    return os.path.relpath(file) if file.startswith(os.getcwd() + os.sep) else file


def line_in(file: str, error: BaseException) -> int | None:
    """The last line of this file that the error passed through."""
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
    return lines[-1] if lines else None


def told(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".rstrip(": ")


def given_parameters(declaration: Declaration, function: Callable[..., Any]) -> dict[str, str]:
    """For each parameter that esnrun fills, with what. One that is not named for that is filled by its place."""
    offered, found = GIVEN[declaration.kind], {}
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]
    spare = [name for name in offered if name not in {parameter.name for parameter in parameters}]
    for parameter in parameters:
        if parameter.name in offered:
            found[parameter.name] = parameter.name
        elif parameter.default is parameter.empty and spare and spare[0] != "weights":
            found[parameter.name] = spare.pop(0)
        elif parameter.default is parameter.empty:
            problem = f"is given {', '.join(offered)}, and nothing for '{parameter.name}'"
            raise declaration.fault(f"{problem}. Give that a default, which makes it a key.")
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            raise declaration.fault(f"must take '{parameter.name}' by name. Write it as a plain parameter.")
    return found


class Plugin:
    """One function, for the length of one run."""

    def __init__(self, declaration: Declaration, function: Callable[..., Any] | None, pickled: bytes = b"") -> None:
        self.declaration, self._function, self._pickled = declaration, function, pickled
        self.kind, self.name, self.fault = declaration.kind, declaration.name, declaration.fault
        self.used = False
        self.files_read: dict[str, str] = {}

    @property
    def function(self) -> Callable[..., Any]:
        if self._function is None:
            try:
                self._function = pickle.loads(self._pickled)
            except Exception as error:
                raise self.fault(
                    f"cannot be loaded on a worker: {told(error)}. Install what it imports there."
                ) from None
        return self._function

    @cached_property
    def digest(self) -> str:
        return fingerprint(self.function)

    def use(self) -> None:
        """Take the digest now, before any call can change what the function sees."""
        self.used = bool(self.digest)

    @cached_property
    def given(self) -> dict[str, str]:
        return given_parameters(self.declaration, self.function)

    def __call__(self, keys: dict[str, Any], **offered: Any) -> Any:
        function, arguments = self.function, {name: offered[role] for name, role in self.given.items()}
        with self.blamed():
            return function(**arguments, **keys)

    def numbers(self, found: Any, what: str) -> "np.ndarray":
        """What it returned, as an array of floats."""
        import numpy as np

        try:
            if found is None or np.iscomplexobj(found):
                raise TypeError
            return np.asarray(found, float)
        except (TypeError, ValueError):
            kind = "None" if found is None else f"a {type(found).__name__}"
            raise self.fault(f"returned {kind} for {what}, which should hold real numbers.") from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Within this, an exception is the plug-in's."""
        try:
            yield
        except (PluginError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {told(error)}", line_in(self.declaration.file, error)) from None

    def pickled(self) -> bytes:
        """By value, with all that it uses of its own module, so that a worker needs no file."""
        import cloudpickle

        if not self._pickled:
            module = sys.modules.get(self.function.__module__)
            by_name = module and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            if module and by_name:
                cloudpickle.register_pickle_by_value(module)
            try:
                self._pickled = cloudpickle.dumps(self.function)
            except Exception as error:
                raise self.fault(f"uses something that cannot be sent to a worker ({told(error)}).") from None
            finally:
                if module and by_name:
                    cloudpickle.unregister_pickle_by_value(module)
        return self._pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.declaration, self.digest, self.pickled())


@lru_cache(64)  # so that a worker unpickles and compiles once
def _received(declaration: Declaration, digest: str, pickled: bytes) -> Plugin:
    plugin = Plugin(declaration, None, pickled)
    plugin.digest = digest
    return plugin
