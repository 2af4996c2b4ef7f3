"""Time whole commands, including start-up and first compilation, and measure the gain from a second worker."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import interleaved


def esnrun(*words, **variables):
    """Return a workload that runs esnrun in an empty folder, whose path replaces `{}` in the environment variables."""

    def work():
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | {name: value.format(empty) for name, value in variables.items()}
            command = [Path(sys.executable).with_name("esnrun"), *words]
            subprocess.run(command, cwd=empty, env=environment, check=True, capture_output=True)

    return work


def main():
    swarms = (
        "run",
        "narma10",
        "--model",
        "PSO-ESN",
        "--trials",
        "6",
        "--set",
        "trainer.steps=30",
        "--no-plots",
        "--jobs",
    )
    mso = "run", "mso_psoesn"
    commands = {
        "`esnrun --help`": esnrun("--help"),
        "`esnrun run laser --model ESN`: 30 trials, with plots": esnrun("run", "laser", "--model", "ESN"),
        "`esnrun run mso_psoesn`": esnrun(*mso),
        "The same on the first use, compiling its kernels": esnrun(*mso, NUMBA_CACHE_DIR="{}/cache"),
    }
    print("| Command | Seconds: median (quartiles) |\n|---|---|")
    for title, (median, low, high) in interleaved(commands, 3).items():
        print(f"| {title} | {median:.2f} ({low:.2f} to {high:.2f}) |", flush=True)
    one, two = interleaved({jobs: esnrun(*swarms, jobs) for jobs in "12"}, 2, warm=False).values()
    gain = one.median / two.median
    print(
        f"\nSix NARMA-10 swarms of 30 steps: {one.median:.1f} s on one worker, {two.median:.1f} s on two: {gain:.2f}×"
    )


if __name__ == "__main__":
    main()
