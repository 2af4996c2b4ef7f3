"""Time several workloads in turn. On a shared machine, only ratios within one run are meaningful."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Timing(NamedTuple):
    median: float
    low: float  # the quartiles
    high: float

    def __str__(self) -> str:
        return f"{self.median * 1e3:.3g} ({self.low * 1e3:.3g} to {self.high * 1e3:.3g})"


def python(*words: object) -> Callable[[], object]:
    """Return a workload that runs a Python process with these arguments."""
    command = [sys.executable, *map(str, words)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def interleaved(workloads: dict[str, Callable[[], object]], rounds: int, warm: bool = True) -> dict[str, Timing]:
    """Time each workload once in each round, after one untimed run for compilation if `warm`."""
    seconds: dict[str, list[float]] = {name: [] for name in workloads}
    for work in workloads.values() if warm else ():
        work()
    for _ in range(rounds):
        for name, work in workloads.items():
            began = time.perf_counter()
            work()
            seconds[name].append(time.perf_counter() - began)
    quartiles = {name: statistics.quantiles(samples, n=4, method="inclusive") for name, samples in seconds.items()}
    return {name: Timing(middle, low, high) for name, (low, middle, high) in quartiles.items()}
