"""The cores and the memory that this machine, container or batch job provides."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_MEMORY_FILES = {1: ("memory.limit_in_bytes", "memory.usage_in_bytes"), 2: ("memory.max", "memory.current")}
_CPU_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}  # both by version of cgroups


class Memory(NamedTuple):
    """The memory of a machine or a container, in bytes."""

    total: int
    free: int


def usable_cores() -> int:
    """Return the number of cores that this process may use, given its affinity, cgroup quotas and SLURM allocation."""
    counts = [os.cpu_count() or 1, *_cgroup_cpu_quotas()]
    if hasattr(psutil.Process, "cpu_affinity"):  # macOS has none
        counts.append(len(psutil.Process().cpu_affinity()))
    slurm_cores = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if slurm_cores.isdecimal():
        counts.append(int(slurm_cores))
    return max(min(counts), 1)


def memory() -> Memory:
    """Return the total and the currently free memory of the machine or, where that is less, of the container."""
    system = psutil.virtual_memory()
    limits = [Memory(system.total, system.available), *_cgroup_memory_limits()]
    return Memory(total=min(limit.total for limit in limits), free=min(limit.free for limit in limits))


def bytes_left_under_ulimit() -> float:
    """Return how many more bytes this process may allocate under `ulimit`, which is infinite if there is no limit."""
    if sys.platform == "win32":
        return math.inf
    import resource

    usage = psutil.Process().memory_info()
    used_by_resource = {resource.RLIMIT_AS: usage.vms, resource.RLIMIT_DATA: getattr(usage, "data", usage.rss)}
    bytes_left = math.inf
    for kind, used in used_by_resource.items():
        soft_limit, _ = resource.getrlimit(kind)
        if soft_limit != resource.RLIM_INFINITY:
            bytes_left = min(bytes_left, soft_limit - used)
    return bytes_left


def _cgroup_folders(controller: str) -> Iterator[tuple[Path, int]]:
    """Yield the folder and the cgroups version of this process's group for "cpu" or "memory", and of its ancestors."""
    try:
        lines = _CGROUP_MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group_name = line.split(":", 2)
        if not controllers:
            root = _CGROUP_ROOT
            version = 2
        elif controller in controllers.split(","):
            root = _CGROUP_ROOT / controller
            version = 1
        else:
            continue
        group = Path(group_name.lstrip("/"))
        for folder in (group, *group.parents):
            yield root / folder, version


def _cgroup_cpu_quotas() -> Iterator[int]:
    """Yield the CPU quota, rounded up to whole cores, of each control group that limits this process."""
    for folder, version in _cgroup_folders("cpu"):
        with suppress(OSError, ValueError):  # the file is absent, or says "max"
            text = " ".join((folder / name).read_text() for name in _CPU_FILES[version])
            quota, period = map(int, text.split())
            if quota > 0 and period > 0:
                yield math.ceil(quota / period)


def _cgroup_memory_limits() -> Iterator[Memory]:
    """Yield the memory limit, and what is left of it, of each control group that limits this process."""
    for folder, version in _cgroup_folders("memory"):
        limit_name, usage_name = _MEMORY_FILES[version]
        with suppress(OSError, ValueError):  # the file is absent, or says "max"
            limit = int((folder / limit_name).read_text())
            yield Memory(limit, limit - _cgroup_bytes_in_use(folder / usage_name))


def _cgroup_bytes_in_use(usage_file: Path) -> int:
    """Return the memory that a control group uses, without cached files, which the system frees on demand."""
    try:
        used = int(usage_file.read_text())
        statistics = usage_file.with_name("memory.stat").read_text()
    except (OSError, ValueError):
        return 0
    cached = dict(re.findall(r"^(?:total_)?((?:in)?active_file) (\d+)", statistics, re.MULTILINE))
    return max(used - sum(map(int, cached.values())), 0)
