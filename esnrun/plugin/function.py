"""A user's function: how it is identified, called and sent to workers."""

import hashlib
import logging
import pickle
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from esnrun.plugin import libraries, pickling, reads
from esnrun.plugin.declaration import Declaration, PluginError, describe, given_parameters, line_in
from esnrun.plugin.fingerprint import Fingerprint
from esnrun.plugin.loader import Package
from esnrun.plugin.sources import Sources

_log = logging.getLogger("esnrun")


class Plugin:
    """One function, for the length of one run. `package` is None for a function of the calling program."""

    def __init__(self, declaration: Declaration, function: Callable[..., Any], package: Package | None = None) -> None:
        self.declaration = declaration
        self.kind = declaration.kind
        self.name = declaration.name
        self.fault = declaration.fault
        self.used = False
        self.token = uuid.uuid4().hex  # keeps what a process caches for one run from reaching the next
        self.files_read: reads.Signatures = package.files_read if package else {}
        self._function = function
        self._package = package

    @property
    def function(self) -> Callable[..., Any]:
        return self._function

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """The hash of the function and of the values that it uses."""
        return Fingerprint(self.function, self.function.__module__)

    @cached_property
    def digest(self) -> str:
        """The plug-in's part of a trial's cache key. It is new in every run if a change could go unnoticed."""
        if self._why_not_reusable():
            return self.token[:24]
        source_digest = self._package.sources.digest if self._package else ""
        parts = source_digest, self._libraries.digest, self.fingerprint.digest
        return hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]

    @cached_property
    def _libraries(self) -> libraries.Libraries:
        modules = self.fingerprint.modules
        if self._package:
            sources = self._package.sources
            modules = (modules | sources.other_modules) - sources.local_modules
        with self._on_path():
            return libraries.inspect_modules(modules)

    def _why_not_reusable(self) -> str | None:
        if outdated := self._libraries.outdated:
            return (
                f"uses the module {outdated[0]}, which changed after Python started. Its old code may still be loaded, "
                "so restart Python. Until then, stored trials are not reused."
            )
        # A file has just been run, so its text and the data that it read determine even its opaque objects.
        if self.fingerprint.opaque and not self._package:
            return (
                f"uses {self.fingerprint.opaque[0]}, which esnrun cannot check for changes, so stored trials are not "
                "reused. To reuse them, move the function to a file and list that under `plugins`."
            )
        return None

    def use(self) -> None:
        """Mark it as part of the run, and take its digest before any call can change the values that it uses."""
        if self.used:
            return
        self.used = bool(self.digest)
        for path in self.fingerprint.named_files:
            reads.record(self.files_read, path)
        if reason := self._why_not_reusable():
            _log.warning(f"The {self.kind} {self.name} {reason}")

    @cached_property
    def given(self) -> dict[str, str]:
        """The role of each parameter that esnrun fills."""
        return given_parameters(self.declaration, self.function)

    def __call__(self, keys: dict[str, Any], **offered: Any) -> Any:
        function = self.function
        arguments = {name: offered[role] for name, role in self.given.items()}
        for value in keys.values():
            for item in value if isinstance(value, list | tuple) else [value]:
                reads.record_if_file(self.files_read, item)
        with self.blamed():
            return function(**arguments, **keys)

    def numbers(self, found: Any, what: str) -> np.ndarray:
        """Convert what the function returned to an array of floats. `what` names the value in an error."""
        try:
            if found is None or np.iscomplexobj(found):
                raise TypeError
            return np.asarray(found, float)
        except (TypeError, ValueError):
            kind = "None" if found is None else f"a {type(found).__name__}"
            raise self.fault(f"returned {kind} for {what}, which should hold real numbers.") from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Run the user's code: record the files that it reads, and report an exception with the user's line."""
        try:
            with self._on_path(), reads.recording(self.files_read):
                yield
        except (PluginError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {describe(error)}", line_in(self.declaration.file, error)) from None

    def _on_path(self) -> AbstractContextManager[None]:
        return self._package.on_path() if self._package else nullcontext()

    def pack(self) -> "Parcel":
        """Return what a worker is sent. Call this before the function, which may change the values that it uses."""
        return self._parcel

    @cached_property
    def _parcel(self) -> "Parcel":
        sources = self._package.sources if self._package else None
        try:
            pickled = pickling.dumps(self.function, self.function.__module__)
        except Exception as error:
            if not sources:
                raise self.fault(f"uses something that cannot be sent to a worker ({describe(error)}).") from None
            pickled = b""
        files_read = dict(self.files_read)
        return Parcel(self.token, self.declaration, self.digest, self.fingerprint.digest, sources, pickled, files_read)

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._parcel,)


@dataclass(frozen=True)
class Parcel:
    """A plug-in on its way to a worker."""

    token: str
    declaration: Declaration = field(compare=False)
    digest: str = field(compare=False)
    fingerprint: str = field(compare=False)
    sources: Sources | None = field(compare=False)
    pickled: bytes = field(compare=False)  # the function with the values that it uses; empty if they have no pickle
    files_read: reads.Signatures = field(compare=False)


class _ReceivedPlugin(Plugin):
    """A plug-in on a worker. It is loaded in its first trial, so that a failure is reported as that trial's."""

    def __init__(self, parcel: Parcel) -> None:
        super().__init__(parcel.declaration, self._load)
        self._parcel = parcel
        self.token = parcel.token
        self.digest = parcel.digest
        self.files_read = dict(parcel.files_read)
        self.used = True

    @cached_property
    def function(self) -> Callable[..., Any]:
        try:
            return self._load()
        except Exception as error:
            problem = f"cannot be loaded on a worker: {describe(error)}"
            raise self.fault(f"{problem}. Install what it imports there.") from None

    def _load(self) -> Callable[..., Any]:
        """Run the plug-in's file. If that fails here or gives other values than on the client, use the client's.

        That happens where the file's top level reads data that the worker lacks, or draws unseeded random numbers.
        """
        if not self._parcel.pickled:
            return self._run_file()
        if self._parcel.sources:
            with suppress(Exception):
                function = self._run_file()
                if Fingerprint(function, function.__module__).digest == self._parcel.fingerprint:
                    return function
        with self._on_path():
            return pickle.loads(self._parcel.pickled)

    def _run_file(self) -> Callable[..., Any]:
        assert self._parcel.sources
        self._package = Package(self._parcel.sources)
        self.files_read = self._package.files_read | self.files_read
        return next(function for declaration, function in self._package.declared if declaration == self.declaration)


@lru_cache(16)  # so that a worker loads a plug-in once in a run
def _received(parcel: Parcel) -> Plugin:
    return _ReceivedPlugin(parcel)
