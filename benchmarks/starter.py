"""Choose the hyperparameters and search space that `esnrun init` writes, and test them on held-out problems.

Every setting of a grid is scored on each problem's validation rows. The starting point has the best geometric mean.
The space holds each value that wins on some problem. Each problem in turn is left out of both choices, and tested.
"""

import sys

import numpy as np
import pandas as pd

import esnrun
from esnrun.config.problems import STANDARD_PROBLEMS

LOOPS = ("eight_sines", "mackey_glass", "lorenz")  # in which the drive is the fed-back output
GRID = {
    "drive": [0.01, 0.03, 0.1, 0.3, 1],
    "bias_scaling": [0.1, 0.3, 1],
    "spectral_radius": [0.3, 0.6, 0.9, 1],
    "leak_rate": [0.5, 1],
}
CHOOSING_SEED, TESTING_SEED, CANDIDATES = 100, 101, 32
FOLDER = sys.argv[1] if sys.argv[1:] else "results/starter"


def keys_of(problem):
    drive = "feedback_scaling" if problem in LOOPS else "input_scaling"
    return {name: f"reservoir.{drive if name == 'drive' else name}" for name in GRID}


def by_config_key(problem, values):
    return {key: values[name] for name, key in keys_of(problem).items()}


def validation_errors():
    """Return the logarithm of the validation error of each grid setting (rows) on each problem (columns)."""
    searches = {
        problem: {"search": {"trials": 2, "space": by_config_key(problem, GRID)}} for problem in STANDARD_PROBLEMS
    }
    config = {"problems": "standard", "models": {"ESN": {"problems": searches}}}
    candidates = esnrun.run(config, out=f"{FOLDER}/grid", trials=1, seed=CHOOSING_SEED, plots=False).search
    columns = {}
    for problem, rows in candidates.groupby("problem", sort=False):
        settings = pd.MultiIndex.from_frame(rows[list(keys_of(problem).values())].astype(float), names=list(GRID))
        columns[problem] = pd.Series(np.log(rows["score"].to_numpy()), settings)
    return pd.DataFrame(columns)


def choices(errors):
    """Return the best single setting, and the search space of all values that win on some problem."""
    start = dict(zip(GRID, errors.mean(axis=1).idxmin(), strict=True))
    winners = zip(*errors.idxmin(), strict=True)
    return start, {name: sorted(set(values)) for name, values in zip(GRID, winners, strict=True)}


def main():
    errors, started, searched = validation_errors(), {}, {}
    for problem in STANDARD_PROBLEMS:
        start, space = choices(errors.drop(columns=problem))
        started[problem] = {"reservoir": {key.partition(".")[2]: v for key, v in by_config_key(problem, start).items()}}
        searched[problem] = {"search": {"candidates": CANDIDATES, "trials": 2, "space": by_config_key(problem, space)}}
    models = {"Defaults": {}, "Settings": {"problems": started}, "Search": {"problems": searched}}
    report = esnrun.run(
        {"problems": "standard", "models": models}, out=f"{FOLDER}/test", seed=TESTING_SEED, plots=False
    )
    print((report.folder / "table.md").read_text("utf-8"), report.ranking, *choices(errors), sep="\n")


if __name__ == "__main__":
    main()
