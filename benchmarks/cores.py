"""Time one large trial on one core and on all, against reservoirpy on all. Times include process start-up."""

import json
import os
import tempfile
from pathlib import Path

from timing import interleaved, python

UNITS, STEPS, CORES = 4000, 20_000, os.cpu_count()
CONFIG = {
    "trials": 1,
    "data": {"source": "narma"},
    "task": {"train": STEPS, "test": 200, "washout": 100},
    "reservoir": {"units": UNITS},
    "trainer": {"ridge": 1e-6},
}
PEER = f"""
import numpy as np
from reservoirpy.nodes import Reservoir, Ridge
u = np.random.default_rng(0).uniform(0, 0.5, ({STEPS} + 200, 1))
node = Reservoir({UNITS}, sr=0.9, rc_connectivity=10 / {UNITS}, input_connectivity=1.0, seed=0)
states = node.run(u)
Ridge(1e-6, solver="cholesky").fit(states[:-200], np.roll(u, 5)[:-200], warmup=100).run(states[-200:])
"""


def main(folder):
    os.environ["OPENBLAS_NUM_THREADS"] = str(CORES)
    (config := folder / "large.yaml").write_text(json.dumps(CONFIG))
    ours = "-m", "esnrun", "run", config, "--force", "--no-plots", "--out"
    workloads = {
        "esnrun, one core": python(*ours, folder / "one", "--jobs", 1),
        f"esnrun, {CORES} cores": python(*ours, folder / "all"),
        f"reservoirpy, {CORES} cores": python("-c", PEER),
    }
    python(*ours, folder / "warm", "--smoke")()
    timings = interleaved(workloads, int(os.environ.get("ROUNDS", "3")), warm=False)
    for name, (median, low, high) in timings.items():
        print(f"{name}: {median:.1f} s ({low:.1f} to {high:.1f})")
    one, all_cores, peer = (timing.median for timing in timings.values())
    print(
        f"All cores are {one / all_cores:.2f} times as fast as one, "
        f"and {peer / all_cores:.2f} times as fast as reservoirpy."
    )
    assert (folder / "one/predictions.csv").read_bytes() == (folder / "all/predictions.csv").read_bytes()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
