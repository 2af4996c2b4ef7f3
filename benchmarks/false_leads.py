"""Count how often a run reports a significant lead, between identical tuned models and between unequal ones.

Each run is a real one, with its own seed. The optional argument is the number of runs for identical models.
"""

import logging
import sys
import tempfile

import numpy as np
from scipy import stats

import esnrun

SCALING = {"reservoir.input_scaling": {"low": 0.01, "high": 2, "log": True}}
RADIUS = {"reservoir.spectral_radius": {"low": 0.1, "high": 1.2}}
# The order of the keys decides which random numbers each one gets, so the twins try different candidates.
TWINS = {"A": {"search": {"space": SCALING | RADIUS}}, "B": {"search": {"space": RADIUS | SCALING}}}


def with_larger_a(units):
    return TWINS | {"A": TWINS["A"] | {"reservoir": {"units": units}}}


def run(models, repeats, seed):
    """Return the run's row of contrasts.csv for the test MSE, and whether its page claims a significant lead."""
    config = {
        "trials": 16,
        "seed": seed,
        "data": {"source": "narma"},
        "task": {"train": 600, "test": 200},
        "reservoir": {"units": 15},
        "trainer": {"ridge": 1e-8},
        "search": {"candidates": 4, "trials": 1, "repeats": repeats},
        "models": models,
    }
    with tempfile.TemporaryDirectory() as folder:
        report = esnrun.run(config, out=folder, jobs=1, plots=False, quiet=True)
        claimed = "lead is significant" in (report.folder / "report.html").read_text("utf-8")
    return report.contrasts.set_index("metric").loc["test_mse"], claimed


def share(hits, runs):
    low, high = stats.binomtest(hits, runs).proportion_ci()
    return f"{hits} of {runs} ({hits / runs:.1%}; 95% interval {low:.1%} to {high:.1%})"


def measure(title, models, repeats, runs):
    rows, claimed = zip(*(run(models, repeats, seed) for seed in range(runs)), strict=True)
    print(f"{title}, repeats: {repeats}")
    print(f"  A's error over B's: {np.median([row.ratio for row in rows]):.2f}")
    print("  the finding claims a lead:", share(sum(claimed), runs))
    for model in models:
        print(f"  `better` is {model}:", share(sum(row.better == model for row in rows), runs))
    print("  p is below 0.05:", share(sum(row.p < 0.05 for row in rows), runs), flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    measure("Identical models", TWINS, 1, runs)
    measure("Identical models", TWINS, 8, runs)
    for units in (50, 120):
        measure(f"{units} units against 15", with_larger_a(units), 8, runs // 4)
    measure("50 units against 15, in one space", with_larger_a(50) | {"B": TWINS["A"]}, 8, runs // 4)
