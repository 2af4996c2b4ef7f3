"""Kill a run at random moments, repeat the command, and compare its files with those of an undisturbed run.

    python benchmarks/kills.py [--kills 50] [--seed 0]

Ctrl-C and SIGTERM go to the whole process group, as a terminal and a batch system send them. SIGKILL goes to
the command alone, so its workers must notice by themselves. Needs Linux or macOS.
"""

import argparse
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

CONFIG = """
plugins: [mine.py]
trials: 40
data: {source: narma}
task: {train: 600, test: 200}
reservoir: {units: 40}
models:
  Plugged: {reservoir: {topology: ring}}
  Searched:
    search: {space: {reservoir.input_scaling: {low: 0.05, high: 1}}, candidates: 8}
sweep:
  trainer.ridge: [1e-8, 1e-4, 1]  # these share their drive
"""
PLUGIN = """
import numpy as np
from esnrun import plugin

@plugin.topology
def ring(units, rng):
    return np.roll(np.diag(rng.uniform(0.5, 1, units)), 1, axis=0)
"""
TABLES = ("trials.csv", "summary.csv", "contrasts.csv", "predictions.csv", "search.csv", "best.yaml")
SIGNALS = (signal.SIGKILL, signal.SIGINT, signal.SIGTERM)


def start(out):
    command = [sys.executable, "-m", "esnrun", "run", "kills.yaml", "--out", out.name, "--jobs", "2", "--no-plots"]
    with (out.parent / "stderr").open("w") as stderr:
        return subprocess.Popen(command, cwd=out.parent, stdout=subprocess.DEVNULL, stderr=stderr, process_group=0)


def require(holds, message, out):
    if not holds:
        sys.exit(f"{message}\n{(out.parent / 'stderr').read_text()}")


def alive(group):
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getpgid(process.pid) == group and process.status() != psutil.STATUS_ZOMBIE:
                return True
    return False


def kill(process, number, out):
    """Send a signal, and return the seconds until the command returned and until its last worker had exited."""
    began = time.monotonic()
    (os.kill if number == signal.SIGKILL else os.killpg)(process.pid, number)
    status, returned = process.wait(60), time.monotonic() - began
    stderr_text = (out.parent / "stderr").read_text()
    # Python itself takes the signal while it starts and while it ends.
    require(
        status in (0, -number) or (status == 130 and "repeat the command" in stderr_text), f"exit status {status}", out
    )
    require("Traceback" not in stderr_text or "0/" not in stderr_text, "a traceback", out)
    while alive(process.pid):
        require(time.monotonic() - began < 60, "a worker was left behind", out)
        time.sleep(0.02)
    return returned, time.monotonic() - began


def compare(out, reference, finished):
    """Check that each table is complete or absent, and that no stored trial was recomputed."""
    for name in TABLES:
        if finished or (out / name).exists():
            require((out / name).read_bytes() == (reference / name).read_bytes(), f"{name} differs", out)
    keys = Counter()
    for line in (out / ".esnrun" / "trials.log").read_text().split("\n") if finished else ():
        with suppress(ValueError):  # a line that the kill cut short
            _, key, entry = line.split(" ", 2)
            keys[key] += json.loads(entry).get("status") == "ok"
    require(max(keys.values(), default=1) == 1, "a stored trial was computed again", out)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it, and hands that on
    rng, delays, runs = random.Random(arguments.seed), [], 0
    with tempfile.TemporaryDirectory() as folder:
        reference, out = Path(folder, "reference"), Path(folder, "out")
        Path(folder, "kills.yaml").write_text(CONFIG)
        Path(folder, "mine.py").write_text(PLUGIN)
        began = time.monotonic()
        require(start(reference).wait() == 0, "the undisturbed run failed", out)
        duration = time.monotonic() - began
        while True:
            fresh, began, more = not out.exists(), time.monotonic(), len(delays) < arguments.kills
            process = start(out)
            try:
                status = process.wait(rng.uniform(0, duration) if more else None)
            except subprocess.TimeoutExpired:
                delays.append(kill(process, SIGNALS[len(delays) % len(SIGNALS)], out))
                compare(out, reference, finished=False)
                print(f"{len(delays)}/{arguments.kills} kills", file=sys.stderr, flush=True)
                continue
            require(status == 0, f"exit status {status}", out)
            if fresh:  # the machine has become faster, and later kills would miss too
                duration = time.monotonic() - began
            compare(out, reference, finished=True)
            shutil.rmtree(out)
            runs += 1
            if not more:
                break
    print(f"{len(delays)} kills in {runs} runs: every table equals that of the undisturbed run.")
    for index, number in enumerate(SIGNALS[: len(delays)]):
        returned, gone = map(max, zip(*delays[index :: len(SIGNALS)], strict=True))
        print(f"{number.name}: returned within {returned:.2f} s, workers gone within {gone:.2f} s")


if __name__ == "__main__":
    main()
