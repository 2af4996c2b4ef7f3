"""A plug-in function: how it is identified in cache keys, called, and sent to workers."""

import hashlib
import logging
import pickle
import traceback
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from esnrun.plugin import data_files, libraries, pickling
from esnrun.plugin.declaration import (
    Declaration,
    PluginError,
    describe_exception,
    last_traceback_line,
    match_parameters,
)
from esnrun.plugin.fingerprint import DIGEST_LENGTH, Fingerprint
from esnrun.plugin.loader import Package
from esnrun.plugin.sources import Sources

_log = logging.getLogger("esnrun")


class Plugin:
    """A user's decorated function, wrapped for the duration of one run.

    `package` is the loaded file that declared it, or None for a function of the calling program.
    """

    def __init__(self, declaration: Declaration, function: Callable[..., Any], package: Package | None = None) -> None:
        self.declaration = declaration
        self.kind = declaration.kind
        self.name = declaration.name
        self.used = False  # whether a model of the run has chosen it
        self.run_token = uuid.uuid4().hex  # keeps what a process caches for one run out of the next
        self.files_read: data_files.Signatures = package.files_read if package else {}
        self._function = function
        self._package = package

    @property
    def function(self) -> Callable[..., Any]:
        """The user's function itself."""
        return self._function

    @cached_property
    def supplied_parameters(self) -> dict[str, str]:
        """For each parameter of the function that esnrun fills, the argument that it receives, such as "rng"."""
        return match_parameters(self.declaration, self.function)

    def __call__(self, keys: dict[str, Any], **supplied: Any) -> Any:
        """Call the user's function, and return its result. An exception in it is raised as a PluginError.

        `keys` are the values of its own config keys, by parameter name. Of the `supplied` arguments, such as `units`
        and `rng`, it gets those that it takes.
        """
        function = self.function
        arguments = {parameter: supplied[argument] for parameter, argument in self.supplied_parameters.items()}
        for value in keys.values():
            items = value if isinstance(value, list | tuple) else [value]
            for item in items:
                data_files.record_if_file(self.files_read, item)
        with self.running_user_code():
            return function(**arguments, **keys)

    @contextmanager
    def running_user_code(self) -> Iterator[None]:
        """Run a block of the plug-in's code: record the files it reads, and turn an exception into a PluginError."""
        try:
            with self._folder_on_path(), data_files.recording(self.files_read):
                yield
        except (PluginError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            line = last_traceback_line(self.declaration.file, error)
            raise self.make_error(f"raised {describe_exception(error)}", line) from None

    def make_error(self, cause: str, line: int | None = None) -> PluginError:
        """Return the error "FILE, line N: the KIND NAME <cause>". The line is by default that of the definition."""
        return self.declaration.make_error(cause, line)

    def current_line(self) -> int | None:
        """Return the line of the plug-in's file from which the running code was called, or None if there is none."""
        frames = traceback.walk_stack(None)
        return next((line for frame, line in frames if frame.f_code.co_filename == self.declaration.file), None)

    def as_float_array(self, result: Any, description: str) -> np.ndarray:
        """Convert the plug-in's result to an array of floats, or raise a PluginError that calls it `description`."""
        with suppress(TypeError, ValueError):
            if result is not None and not np.iscomplexobj(result):
                return np.asarray(result, float)
        returned = "None" if result is None else f"a {type(result).__name__}"
        raise self.make_error(f"returned {returned} for {description}, which should hold real numbers.")

    def mark_used(self) -> None:
        """Mark the plug-in as part of the run, and warn if the run's stored trials cannot be reused because of it.

        This also computes `digest`, before any call can change the values that the function uses.
        """
        if self.used:
            return
        _ = self.digest
        self.used = True
        for path in self.fingerprint.named_files:
            data_files.record(self.files_read, path)
        if reason := self._why_not_reusable():
            _log.warning(f"The {self.kind} {self.name} {reason}")

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """The hash of the function and of the values that it uses."""
        return Fingerprint(self.function, self.function.__module__)

    @cached_property
    def digest(self) -> str:
        """The hash of the user's code and libraries that goes into a trial's cache key.

        It is new in every run if a change to them could go unnoticed, so that no stored trial is reused.
        """
        if self._why_not_reusable():
            return self.run_token[:DIGEST_LENGTH]
        source_digest = self._package.sources.digest if self._package else ""
        parts = (source_digest, self._libraries.digest, self.fingerprint.digest)
        return hashlib.sha256(ascii(parts).encode()).hexdigest()[:DIGEST_LENGTH]

    @cached_property
    def _libraries(self) -> libraries.LibraryState:
        """The state on disk of the modules that the plug-in uses from outside its own folder."""
        modules = self.fingerprint.modules
        if self._package:
            sources = self._package.sources
            modules = (modules | sources.other_modules) - sources.local_modules
        with self._folder_on_path():
            return libraries.inspect_modules(modules)

    def _why_not_reusable(self) -> str | None:
        """Return why stored trials that used this function cannot be reused, as the end of a warning, or None.

        They cannot be if a change to the function, or to what it uses, could go unnoticed.
        """
        if outdated := self._libraries.outdated:
            return (
                f"uses the module {outdated[0]}, which changed after Python started. Its old code may still be loaded, "
                "so restart Python. Until then, stored trials are not reused."
            )
        # A file has just been run, so its text and the data that it read determine even its uninspectable objects.
        if self.fingerprint.uninspectable and not self._package:
            return (
                f"uses {self.fingerprint.uninspectable[0]}, which esnrun cannot check for changes, so stored trials "
                "are not reused. To reuse them, move the function to a file and list that under `plugins`."
            )
        return None

    def _folder_on_path(self) -> AbstractContextManager[None]:
        """Return a context in which the folder of the plug-in's file, if it has one, is on `sys.path`."""
        return self._package.folder_on_path() if self._package else nullcontext()

    def serialize(self) -> "SerializedPlugin":
        """Return the user's function in a form that can be sent to workers. It is computed once.

        Call this before the function runs, since that may change the variables that it uses.
        """
        return self._serialized

    @cached_property
    def _serialized(self) -> "SerializedPlugin":
        """The plug-in as it is sent to workers. A function of the calling program must be picklable for that."""
        sources = self._package.sources if self._package else None
        try:
            pickled = pickling.dumps(self.function, self.function.__module__)
        except Exception as error:
            if not sources:
                cause = f"uses something that cannot be sent to a worker ({describe_exception(error)})."
                raise self.make_error(cause) from None
            pickled = b""
        return SerializedPlugin(
            run_token=self.run_token,
            declaration=self.declaration,
            files_read=dict(self.files_read),
            digest=self.digest,
            fingerprint=self.fingerprint.digest,
            sources=sources,
            pickled=pickled,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the plug-in with its code, so that a worker can run it without the user's files."""
        return _deserialize, (self._serialized,)


@dataclass(frozen=True)
class SerializedPlugin:
    """All that a worker needs to rebuild a plug-in. Two are equal if they come from the same `Plugin` object."""

    run_token: str
    declaration: Declaration = field(compare=False)
    digest: str = field(compare=False)
    fingerprint: str = field(compare=False)
    """The hash of the function and its values in the main process."""
    sources: Sources | None = field(compare=False)
    """The text of its file and local modules, or None for a function of the calling program."""
    pickled: bytes = field(compare=False)
    """The function with the values that it uses. Empty if they cannot be pickled."""
    files_read: data_files.Signatures = field(compare=False)


class _WorkerPlugin(Plugin):
    """A plug-in on a worker. It is loaded in its first trial, so that a failure is reported as that trial's."""

    def __init__(self, serialized: SerializedPlugin) -> None:
        super().__init__(serialized.declaration, self._load_function)
        self._serialized = serialized
        self.run_token = serialized.run_token
        self.digest = serialized.digest
        self.files_read = dict(serialized.files_read)
        self.used = True

    @cached_property
    def function(self) -> Callable[..., Any]:
        """The user's function, loaded on first use."""
        try:
            return self._load_function()
        except Exception as error:
            cause = f"cannot be loaded on a worker: {describe_exception(error)}"
            raise self.make_error(f"{cause}. Install what it imports there.") from None

    def _load_function(self) -> Callable[..., Any]:
        """Return the function by running the plug-in's file, or from its pickle if that fails or gives other values.

        That happens where the file's top level reads data that the worker lacks, or draws unseeded random numbers.
        """
        if not self._serialized.pickled:
            return self._run_file()
        if self._serialized.sources:
            with suppress(Exception):
                function = self._run_file()
                if Fingerprint(function, function.__module__).digest == self._serialized.fingerprint:
                    return function
        with self._folder_on_path():
            return pickle.loads(self._serialized.pickled)

    def _run_file(self) -> Callable[..., Any]:
        """Run the source text that the worker was sent, and return the function that it declares for this plug-in."""
        assert self._serialized.sources
        self._package = Package(self._serialized.sources)
        self.files_read = self._package.files_read | self.files_read
        return next(function for declaration, function in self._package.declared if declaration == self.declaration)


@lru_cache(16)
def _deserialize(serialized: SerializedPlugin) -> Plugin:
    """Rebuild a plug-in on a worker. The result is cached, so that a worker loads each plug-in once in a run."""
    return _WorkerPlugin(serialized)
