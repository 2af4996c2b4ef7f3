"""What a trial will need, judged from its size, and what this machine can give."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from esnrun.data.series import Series
from esnrun.network.topologies.base import Topology
from esnrun.plugin.keys import Plugged
from esnrun.tasks.experiment import Experiment
from esnrun.tasks.pooled import Pooled
from esnrun.trainers.design import BLOCK_VALUES, KEPT_VALUES
from esnrun.trainers.regression import Regression

PROCESS_BYTES = 200 * 2**20  # Python with the libraries loaded
_BLAS_BYTES = 32 * 2**20  # its work buffer
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class Need(NamedTuple):
    bytes: int
    seconds: float  # to within a factor of ten: enough to tell whether workers are worth starting


def estimate(experiment: Experiment, series: Series, rows: int) -> Need:
    """`series` gives the columns, and may be a short sample of a generator."""
    reservoir, trainer, task, features = (
        experiment.reservoir,
        experiment.trainer,
        experiment.task,
        experiment.readout.features,
    )
    units, links, inputs = reservoir.units, reservoir.link_count(), task.input_width(series)
    width = 1 + inputs + units * (1 + ("squares" in features))
    outputs = len(series.targets) if task.aim.per_sequence else len(series.classes or series.targets)
    table = min(rows * width, KEPT_VALUES + 2 * max(BLOCK_VALUES, 1024 * width))
    if isinstance(task, Pooled):
        width *= task.intervals
        table = 2 * len(series.starts) * width
    if trainer.keeps_rows and not isinstance(task, Pooled):
        table += 4 * rows * width
    dense = (isinstance(trainer, Regression) and bool(trainer.relearn)) or "esr" in experiment.metrics
    if isinstance(reservoir, Topology):
        all_eigenvalues = reservoir.topology in ("cycle_jumps", "file") or isinstance(reservoir, Plugged)
        dense = dense or bool(reservoir.leaky_radius or (reservoir.spectral_radius and all_eigenvalues))
    step_seconds = 1e-7 if isinstance(reservoir, Topology) else 1e-5  # a plug-in may be plain Python
    values = (
        rows * (len(series.columns) + inputs + 5 * outputs + 3)
        + reservoir.ensemble * (table + 6 * links + units * inputs)
        + max(trainer.matrices * width**2, 6 * units**2 if dense else 0)
        + ("memory_capacity" in experiment.metrics) * 150 * units**2
    )
    steps = rows + 60_000 * ("nrmse84" in experiment.metrics) + 1_000_000 * ("amplitude_drift" in experiment.metrics)
    fit = 1e-3 + steps * (step_seconds + 4e-10 * links) + 3e-11 * width**2 * (rows + 10 * width)
    return Need(_BLAS_BYTES + 8 * values, reservoir.ensemble * trainer.effort * fit + (2e-9 * units**3 if dense else 0))


def cores() -> int:
    """Those that this process may use, with affinity and container quotas counted."""
    from joblib import cpu_count

    return cpu_count()


def memory() -> tuple[int, int]:
    """In bytes: what the machine or container has, and what of that is free now."""
    system = psutil.virtual_memory()
    total = min([system.total, *_container_limits()])
    return total, min(total, system.available)


def process_room() -> float:
    """How many more bytes one process may take under `ulimit`."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    used = psutil.Process().memory_info()
    caps = ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, getattr(used, "data", used.rss)))
    limits = ((resource.getrlimit(kind)[0], taken) for kind, taken in caps)
    return min((limit - taken for limit, taken in limits if limit != resource.RLIM_INFINITY), default=float("inf"))


def _container_limits() -> list[int]:
    """Of this process's control group and those above it, in both versions of cgroups."""
    files = []
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                name, own = "memory.limit_in_bytes" if controllers else "memory.max", Path(group.lstrip("/"))
                files += [Path(_GROUPS, controllers, folder, name) for folder in (own, *own.parents)]
    found = []
    for file in files:
        with suppress(OSError, ValueError):  # absent, or "max"
            found.append(int(file.read_text()))
    return found


def size_text(count: float) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:.0f} MiB"
