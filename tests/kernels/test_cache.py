import os
import subprocess
import sys

from commands import PATIENCE, SMALL, spawned, write

PROGRAM = """
import numpy as np
from esnrun.activity import listening
from esnrun.kernels.systems import henon
received = []
with listening(lambda activity: received.append(activity.description)):
    henon(np.zeros(3))
    henon(np.zeros(3))
print(sum(henon.stats.cache_misses.values()), *received)
"""


def test_of_several_processes_one_compiles_a_kernel_and_a_later_one_only_loads_it(tmp_path):
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "stdout": subprocess.PIPE}
    command = sys.executable, "-c", PROGRAM
    with spawned(*command, **options) as first, spawned(*command, **options) as second:
        said = sorted(process.communicate(timeout=PATIENCE)[0] for process in (first, second))
    assert said[0].startswith("0 loading") and said[1] == "1 loading compiling loaded\n"
    assert subprocess.run(command, text=True, **options).stdout == "0 loading loaded\n"


def test_workers_compile_only_what_they_call_and_outside_the_time_limit(tmp_path):
    config = write(SMALL + "trials: 2\n", tmp_path / "c.yaml")
    command = [sys.executable, "-m", "esnrun", "run", config, "--no-plots", "--jobs", "2", "--time-limit", "1"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and done.stderr.count("Compiling") == 1, done.stderr
    compiled = {file.name.partition("_")[0] for file in (tmp_path / "cache").rglob("*.nbc")}
    assert compiled == {"systems.narma", "single.drive", "single.run"}
