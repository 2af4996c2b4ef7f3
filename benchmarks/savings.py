"""Measure the time saved by sharing states in a sweep of ridge penalties, and by reusing stored trials."""

import os
import tempfile

from timing import interleaved, python

import esnrun

CONFIG = {"data": {"source": "narma"}, "task": {"train": 8000, "test": 2000}, "reservoir": {"units": 300}}


def sweep(folder, ridges):
    config = CONFIG | {"sweep": {"trainer.ridge": ridges}}
    return lambda: esnrun.run(config, out=folder, jobs=1, force=True, plots=False, quiet=True)


def main(folder):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Numba and pandas have their bytecode, so ours may too
    sweeps = {"one": sweep(f"{folder}/one", [1e-6]), "ten": sweep(f"{folder}/ten", [10.0**-n for n in range(10)])}
    one, ten = interleaved(sweeps, 3).values()
    print(f"Ten ridges take {ten.median / one.median:.1f} times as long as one: {ten} and {one} ms.")
    commands = {
        "import": python("-c", "import numba, pandas"),
        "repeat": python("-m", "esnrun", "run", "mso_psoesn", "--out", f"{folder}/mso"),
    }
    bare, repeat = interleaved(commands, 5).values()
    print(f"A finished run takes {repeat.median / bare.median:.1f} times the imports: {repeat} and {bare} ms.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
