"""The hashes under which trials are stored. Whatever could change a number changes the hash."""

import hashlib
from functools import cache
from pathlib import Path

import numba
import numpy
import scipy

import esnrun
from esnrun.tasks.experiment import Experiment


@cache
def code() -> str:
    """The version and a hash of the package's source."""
    package, sha = Path(esnrun.__file__).parent, hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        if path.parent.name == "examples":  # a wheel has them inside the package, and a checkout beside it
            continue
        sha.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{esnrun.__version__}+{sha.hexdigest()[:12]}"


def libraries() -> dict[str, str]:
    """Those whose version can change a trial's last digits."""
    return {library.__name__: library.__version__ for library in (numpy, scipy, numba)}


def stamp() -> str:
    """What a worker must share with its client."""
    return ", ".join([f"esnrun {code()}", *map(" ".join, libraries().items())])


def key(experiment: Experiment, data_digest: str | None, seed: int, searching: bool) -> str:
    parts = [part.as_lasting_key() for part in experiment.parts]
    whole = stamp(), parts, experiment.metrics, data_digest, seed, searching
    return hashlib.sha256(ascii(whole).encode()).hexdigest()[:24]
