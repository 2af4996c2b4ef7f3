"""Measure the time and peak memory, of client and worker together, for long series and large reservoirs."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from scipy import sparse
from scipy.sparse.linalg import eigs


def measure(folder, units, steps, ridge):
    task = f"{{train: {steps}, test: 1000}}"
    config = f"data: {{source: narma}}\ntask: {task}\nreservoir: {{units: {units}}}\ntrainer: {{ridge: {ridge}}}"
    (folder / "long.yaml").write_text(config)
    words = "run", "long.yaml", "--trials", "1", "--no-plots", "--quiet", "--save", "--out", "out"
    began, peak = time.perf_counter(), 0
    client = psutil.Popen([sys.executable, "-m", "esnrun", *words], cwd=folder, stdout=subprocess.DEVNULL)
    while client.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(process.memory_info().rss for process in (client, *client.children())))
        time.sleep(0.02)
    assert client.returncode == 0
    seconds, nmse = time.perf_counter() - began, pd.read_csv(folder / "out/trials.csv").test_nmse[0]
    print(f"| {units:,} | {steps:,} | {ridge} | {seconds:.1f} | {peak / 1e9:.2f} | {nmse:.3f} |", flush=True)
    return seconds


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print("| Units | Steps | Ridge | Seconds | Peak GB | Test NMSE |\n|---|---|---|---|---|---|")
        short, long = (measure(folder, 200, steps, 1e-6) for steps in (1_000_000, 10_000_000))
        measure(folder, 200, 10_000_000, "auto")
        measure(folder, 10_000, 20_000, 1e-6)
        saved = np.load(next(folder.glob("out/networks/*/0.npz")))
        w = sparse.csr_array((saved["w_data"], saved["w_indices"], saved["w_indptr"]))
        radius = np.abs(eigs(w, k=30, ncv=200, return_eigenvectors=False)).max()
        print(f"\nTen times the steps took {long / short:.1f} times the time.")
        print(f"The largest of ARPACK's 30 largest eigenvalues at 10,000 units is off 0.9 by {abs(radius - 0.9):.0e}.")


if __name__ == "__main__":
    main()
