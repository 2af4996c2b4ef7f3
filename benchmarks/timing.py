"""Timing rivals side by side: only ratios from one run mean anything."""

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
    """A rival that is a whole Python process."""
    command = [sys.executable, *map(str, words)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def interleaved(rivals: dict[str, Callable[[], object]], rounds: int, warm: bool = True) -> dict[str, Timing]:
    """Each rival runs once in each round, after one untimed run for compilation if `warm`."""
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for work in rivals.values() if warm else ():
        work()
    for _ in range(rounds):
        for name, work in rivals.items():
            began = time.perf_counter()
            work()
            seconds[name].append(time.perf_counter() - began)
    quartiles = {name: statistics.quantiles(found, n=4, method="inclusive") for name, found in seconds.items()}
    return {name: Timing(middle, low, high) for name, (low, middle, high) in quartiles.items()}
