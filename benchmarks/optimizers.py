"""Measure what the exact gradient gains over the swarm, and how well validation guards it against overfitting.

Every figure comes from seed 2026, which was not used in development. The traffic part needs the traffic data.
"""

import statistics
import time

import numpy as np

from esnrun.config.load import load_config
from esnrun.data import downloads
from esnrun.data.source import Generated
from esnrun.errors import MissingDataError
from esnrun.metrics import compute_metric
from esnrun.runner.trial import deterministic_numerics, trial_streams

SEED = 2026
TRIALS = 10
RESERVOIR = {"density": 0.3, "input_scaling": 0.8}
TASK = {"washout": 30, "scale": "none"}
NARMA10 = {
    "data": {"source": "narma", "order": 10, "inputs": "s", "transform": "minmax", "fresh": False},
    "task": TASK | {"train": 1990, "test": 390},
    "reservoir": RESERVOIR | {"units": 150, "weight": 0.2},
}
LASER = {
    "data": {"source": "laser", "length": 1000, "transform": "minmax"},
    "task": TASK | {"train": 499, "test": 500},
    "reservoir": RESERVOIR | {"units": 50},
}
LONG_LASER = {
    "data": {"source": "laser", "transform": "minmax"},
    "task": TASK | {"train": 1990},
    "reservoir": RESERVOIR | {"units": 60},
}
SHORT_TRAFFIC = {
    "data": {"source": "file", "transform": "minmax"},
    "task": TASK | {"train": 300, "lags": 7},
    "reservoir": RESERVOIR | {"units": 50},
}
PLAIN = {"method": "ridge"}
ALL_WEIGHTS = {"method": "tuned_reservoir", "weights": "all", "evaluations": 300}
UNGUARDED = ALL_WEIGHTS | {"fitness": "training"}


def swarm(weights, particles):
    """Return the paper's trainer, with its 60 iterations."""
    return {"method": "pso_reservoir", "weights": weights, "particles": particles, "steps": 60}


def run_trial(setting, trainer, trial, values=None):
    """Return the training MSE, the test MSE and the CPU seconds of one trial. `values` replace a data file."""
    experiment = load_config(setting | {"trainer": trainer | {"ridge": 1e-3}}).configurations[0].experiment
    streams = trial_streams(SEED, trial)
    source = experiment.data if values is None else experiment.data.with_data(values)
    series = experiment.generate_series(streams) if isinstance(source, Generated) else source.load()
    dataset = experiment.make_dataset(series)
    with deterministic_numerics():
        began = time.process_time()
        outcome = experiment.train_and_test(dataset, streams)
        seconds = time.process_time() - began
    return compute_metric("train_mse", outcome), compute_metric("test_mse", outcome), seconds


def compare(title, setting, trainers):
    """Run the trainers in turn on each trial, and print their medians, with CPU time relative to the swarm's."""
    results = np.array(
        [[run_trial(setting, trainer, trial) for trainer in trainers.values()] for trial in range(TRIALS)]
    )
    medians = dict(zip(trainers, np.median(results, axis=0), strict=True))
    print(f"\n{title}: median training MSE, test MSE, and CPU time over the swarm's ({medians['swarm'][2]:.2g} s)")
    for name, (train, test, seconds) in medians.items():
        print(f"  {name:34} {train:.3e}  {test:.3e}  {seconds / medians['swarm'][2]:.2f}", flush=True)


def measure_overfitting():
    """Print test errors over the plain ESN's, on eight segments of 700 values from the end of the traffic series."""
    try:
        traffic = np.loadtxt(downloads.find("traffic"))
    except MissingDataError as error:
        print(f"\nSkipping the traffic data: {error}")
        return
    segments = traffic[-8 * 700 :].reshape(8, 700)

    def test_errors(trainer):
        return np.array([run_trial(SHORT_TRAFFIC, trainer, trial, part)[1] for trial, part in enumerate(segments)])

    plain = test_errors(PLAIN)
    print("\nTraffic, 300 training rows: test MSE over the plain ESN's, median and worst of 8 segments")
    for name, trainer in {"swarm": swarm(10, 10), "all weights": ALL_WEIGHTS, "unguarded": UNGUARDED}.items():
        ratios = test_errors(trainer) / plain
        print(f"  {name:34} {statistics.median(ratios):.2f}  {ratios.max():.2f}", flush=True)


def main():
    settings = {
        "NARMA-10, as in the paper": (NARMA10, 30, 35),
        "Laser, as in the paper": (LASER, 5, 10),
        "Laser, 1,990 training rows and the rest as the test": (LONG_LASER, 20, 35),
    }
    for trainer in (swarm(5, 10), ALL_WEIGHTS):  # compiles the kernels
        run_trial(LASER, trainer, 0)
    for title, (setting, weights, particles) in settings.items():
        same_weights = {"method": "tuned_reservoir", "weights": weights}
        trainers = {
            "plain ESN": PLAIN,
            "swarm": swarm(weights, particles),
            "lbfgs, the same weights, 50": same_weights | {"evaluations": 50},
            "lbfgs, the same weights, 100": same_weights | {"evaluations": 100},
            "lbfgs, all weights, 300": ALL_WEIGHTS,
            "the same, with fitness: training": UNGUARDED,
        }
        compare(title, setting, trainers)
    measure_overfitting()


if __name__ == "__main__":
    main()
