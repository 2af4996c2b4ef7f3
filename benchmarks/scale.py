"""Measure the runner's overhead at 10,000 and 100,000 small trials, in one configuration and in large sweeps.

    python benchmarks/scale.py [--trials N ...] [--jobs N]

Overhead is the CPU time of the whole command and its workers, minus the time of the trials themselves, which is
measured separately by running one of them in a bare loop. Needs Linux or macOS.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
import yaml
from threadpoolctl import threadpool_limits

from esnrun.config.load import load_config
from esnrun.metrics import METRICS
from esnrun.runner.trial import trial_streams

SMALL = {
    "data": {"source": "laser", "length": 121},
    "task": {"train": 100, "washout": 10},
    "reservoir": {"units": 10, "topology": "cycle"},
    "trainer": {"ridge": 1e-6},
}


def shapes(trials):
    """Yield configs with this many trials in all: in one configuration, ten in each, and one in each."""
    yield "one configuration", SMALL | {"trials": trials}
    for per_configuration in (10, 1):
        sweep = {
            "reservoir.spectral_radius": [round(0.01 * n, 2) for n in range(1, 101)],
            "reservoir.input_scaling": [round(0.001 * n, 3) for n in range(1, trials // per_configuration // 100 + 1)],
        }
        yield f"{trials // per_configuration:,}  configurations", SMALL | {"trials": per_configuration, "sweep": sweep}


def bare_seconds(count=2000):
    """Return the CPU time of one trial without the runner."""
    experiment = load_config(SMALL).configurations[0].experiment
    dataset = experiment.make_dataset(experiment.data.load())
    experiment.train_and_test(dataset, trial_streams(0, 0))
    began = time.process_time()
    with threadpool_limits(1):
        for trial in range(count):
            outcome = experiment.train_and_test(dataset, trial_streams(0, trial))
            for name in experiment.metrics:
                METRICS[name](outcome)
    return (time.process_time() - began) / count


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def resident(process):
    """Return a process's memory, with shared libraries apportioned if the system reports that."""
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)


def measure(config, jobs, folder):
    """Return a run's wall time, CPU time and time to the first progress line, and the peak memory of its processes."""
    (folder / "scale.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "esnrun", "run", "scale.yaml", "--out", "out", "--no-plots", "--jobs", str(jobs)]
    cpu, began, lines, peak = children_seconds(), time.monotonic(), [], 0
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    listener = threading.Thread(target=lambda: lines.extend((time.monotonic(), line) for line in process.stderr))
    listener.start()
    while listener.is_alive():
        with suppress(psutil.Error):
            peak = max(peak, sum(resident(member) for member in [process, *process.children()]))
        listener.join(0.25)
    if process.wait():
        sys.exit("".join(line for _, line in lines))
    first = next(moment for moment, line in lines if " 0/" in line)
    return time.monotonic() - began, children_seconds() - cpu, first - began, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--trials", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    bare = bare_seconds()
    print(f"A bare trial takes {1e3 * bare:.2f} ms of CPU time.\n")
    print("| Trials | As | Wall time | Overhead a trial | First progress | Peak memory | Store | Files |")
    print("|---:|---|---:|---:|---:|---:|---:|---:|")
    for trials in arguments.trials:
        for shape, config in shapes(trials):
            with tempfile.TemporaryDirectory() as name:
                wall, cpu, first, peak = measure(config, arguments.jobs, Path(name))
                store = [file.stat().st_size for file in Path(name, "out", ".esnrun").iterdir()]
            cells = f"{wall:.0f} s", f"{1e3 * (cpu / trials - bare):.2f} ms", f"{first:.1f} s", f"{peak / 1e6:.0f} MB"
            print(
                f"| {trials:,} | {shape} | {' | '.join(cells)} | {sum(store) / 1e6:.0f} MB | {len(store)} |", flush=True
            )


if __name__ == "__main__":
    main()
