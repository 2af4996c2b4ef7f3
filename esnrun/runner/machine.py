"""The cores and the memory that this machine, container or batch job can give."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_FILES = {"": ("memory.max", "memory.current"), "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes")}


def cores() -> int:
    """Those that this process may use, with affinity, container quotas and a SLURM job's share counted."""
    from joblib import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(min(cpu_count(), int(granted)), 1) if granted.isdecimal() else cpu_count()


def memory() -> tuple[int, int]:
    """In bytes: what the machine or container has, and what of that is free now."""
    system = psutil.virtual_memory()
    totals, frees = zip((system.total, system.available), *_containers(), strict=True)
    return min(totals), min(frees)


def process_room() -> float:
    """How many more bytes one process may take under `ulimit`."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    used = psutil.Process().memory_info()
    caps = ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, getattr(used, "data", used.rss)))
    limits = ((resource.getrlimit(kind)[0], taken) for kind, taken in caps)
    return min((limit - taken for limit, taken in limits if limit != resource.RLIM_INFINITY), default=float("inf"))


def _containers() -> Iterator[tuple[int, int]]:
    """The limit and the room left of this process's control group and those above it, in both versions of cgroups."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents) if controllers in _FILES else ():
            limit, usage = (Path(_GROUPS, controllers, folder, name) for name in _FILES[controllers])
            with suppress(OSError, ValueError):  # absent, or "max"
                most = int(limit.read_text())
                yield most, most - _in_use(usage)


def _in_use(usage: Path) -> int:
    """Without cached files, which the system gives up when asked."""
    try:
        used, statistics = int(usage.read_text()), usage.with_name("memory.stat").read_text()
    except (OSError, ValueError):
        return 0
    cached = dict(re.findall(r"^(?:total_)?((?:in)?active_file) (\d+)", statistics, re.MULTILINE))
    return max(used - sum(map(int, cached.values())), 0)
