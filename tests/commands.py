"""Running esnrun as a user does: in this process where that will do, and as a real one where it will not."""

import csv
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

from esnrun.cli import main

PATIENCE = 180  # seconds, enough to compile the kernels on a busy machine
SMALL = """\
data: {source: narma}
task: {train: 200, test: 50}
reservoir: {units: 12}
"""
ALL_KINDS = '''\
import numpy as np
from esnrun import plugin

GAIN = 0.5

@plugin.source
def waves(length, rng, speed: float = 0.3):
    return np.sin(speed * np.arange(length) + rng.uniform(0, 6)) ** 3

@plugin.topology
def ring(units, rng, hop: int = 1):
    """A ring that skips some units."""
    return np.roll(np.eye(units), hop, axis=0)

@plugin.reservoir
def sines(units, inputs, rng):
    w, w_in = rng.normal(0, 0.3, (units, units)), rng.uniform(-1, 1, (units, inputs))

    def step(x, u):
        return np.sin(GAIN * (w @ x) + w_in @ u)

    return step

@plugin.trainer
def cut(features, targets, rng, cutoff: float = 1e-6):
    return np.linalg.lstsq(features, targets, rcond=cutoff)[0].T

@plugin.metric(better="lower")
def worst(targets, outputs):
    return np.abs(targets - outputs).max()
'''
ALL_KINDS_CONFIG = """\
plugins: [mine.py]
trials: 2
data: {source: waves}
task: {train: 200, test: 50}
reservoir: {units: 12}
metrics: [worst]
models:
  Plain: {}
  Ring: {reservoir: {topology: ring}}
  Sines: {reservoir: {topology: sines}}
  Cut: {trainer: {method: cut}}
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def write(text, name="c.yaml"):
    """Write a text file, creating its folder, and return its name."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")
    return name


def esnrun(*words, status=0):
    """Run a command in this process, check its exit status, and return Click's result."""
    result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def run(*words, out="out", status=0):
    """Run `esnrun run` without plots into the folder `out`."""
    return esnrun("run", *words, "--out", out, "--no-plots", status=status)


def rows(path):
    """Return the rows of a CSV file as dicts."""
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def same(first, second, names=("trials.csv", "summary.csv", "predictions.csv")):
    """Return whether the named files are identical, byte for byte, in two folders."""
    return all(Path(first, name).read_bytes() == Path(second, name).read_bytes() for name in names)


def computed(out="out"):
    """Return how many trials have been run into the folder, repeats included."""
    log = Path(out, ".esnrun", "trials.log")
    return log.read_bytes().count(b'{"status":') if log.exists() else 0


def wait_until(condition):
    """Poll a condition until it is true, and return its value. Fail after PATIENCE seconds."""
    start = time.monotonic()
    while not (value := condition()):
        assert time.monotonic() - start < PATIENCE
        time.sleep(0.01)
    return value


def gone(process):
    """Return whether a process has ended."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def spawned(*words, **options):
    """Start a process in a group of its own, and kill the group if it outlives the block."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | options
    with psutil.Popen([str(word) for word in words], text=True, process_group=0, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def started(*words, before=(), **options):
    """Start `esnrun run` into `out` as a real process, after the command words in `before`."""
    return spawned(*before, sys.executable, "-m", "esnrun", "run", *words, "--out", "out", "--no-plots", **options)


def ended(process, status):
    """Wait for a process, check its exit status and that it gave no traceback, and return its standard error."""
    stderr = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == status, stderr
    assert "Traceback" not in stderr, stderr
    return stderr
