"""Time esnrun against other libraries, on one core in float64. To run only some cases: `peers.py fit loop`.

Each case yields a title, esnrun's work, the other libraries' work by name, and the operation count or None.
"""

import contextlib
import itertools
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))

import numpy as np
import rivals
from rivals import RADIUS, RIDGE, WASHOUT
from timing import interleaved

from esnrun.config.load import load_config
from esnrun.network.esn_settings import Plasticity
from esnrun.network.signals import free_running, make_signal
from esnrun.network.variants.plasticity import apply_plasticity
from esnrun.runner import identity
from esnrun.runner.trial import Batch, Job, execute, trial_streams
from esnrun.store.log import TrialLog
from esnrun.trainers.weight_variants import ReservoirVariants

ROUNDS = int(os.environ.get("ROUNDS", "7"))
STREAMS = trial_streams(1, 0)


def experiment(units, links, steps, source="narma", kind="predict", **reservoir):
    """Return a ridge experiment of the given size."""
    config = {
        "data": {"source": source, "fresh": False},
        "task": {"kind": kind, "train": steps, "test": 200, "washout": WASHOUT},
        "reservoir": {"units": units, "density": links / units, "spectral_radius": RADIUS} | reservoir,
        "readout": {"features": ["constant", "states"]},
        "trainer": {"ridge": RIDGE},
    }
    return load_config(config).configurations[0].experiment


def make_training_set(setup):
    """Generate an experiment's data, draw its network, and return the training set."""
    dataset = setup.make_dataset(setup.generate_series(STREAMS))
    return dataset.training_set(setup.build_network(dataset, STREAMS)[0], STREAMS, 0.0, False)


def without_caches(training_set):
    """Return a copy of a training set with nothing cached, not even the packed weights."""
    return training_set.with_network(replace(training_set.network, reservoir=replace(training_set.network.reservoir)))


def step_flops(reservoir):
    """Return the floating-point operations of one reservoir step."""
    return 2 * (reservoir.w.nnz + 2 * reservoir.size)


def fit():
    for units, links, steps in ((50, 15, 10_000), (200, 10, 10_000), (150, 45, 2000), (1000, 10, 10_000)):
        setup = experiment(units, links, steps)
        training_set = make_training_set(setup)
        reservoir = training_set.network.reservoir
        states = training_set.network.drive(training_set.signal, reservoir.zero_state())[:, 1:]
        others = rivals.drive_and_fit(reservoir, links, training_set.signal.inputs, training_set.targets, states)
        flops = steps * (step_flops(reservoir) + units**2) + units**3 / 3
        title = f"Drive and fit: {units} units, {links} links, {steps:,} steps"
        yield (
            title,
            lambda setup=setup, training_set=training_set: setup.trainer.fit(without_caches(training_set)),
            others,
            flops,
        )


def loop(steps=10_000):
    for units in (50, 200, 1000):
        setup = experiment(units, 10, 3000, "mackey_glass", "generate")
        training_set = make_training_set(setup)
        network = setup.trainer.fit(training_set).network
        free, v = free_running(make_signal(np.empty((steps, 0)), np.zeros((steps, 1)))), network.reservoir.zero_state()
        others = rivals.closed_loop(units, 10, training_set.targets, steps)
        title = f"Closed loop: {units} units, 10 links, {steps:,} steps"
        yield title, lambda n=network, free=free, v=v: n.run(free, v), others, steps * step_flops(network.reservoir)


def pso_reservoir():
    training_set = make_training_set(experiment(150, 45, 1990))
    reservoir, rng = training_set.network.reservoir, np.random.default_rng(0)
    variants, positions = (
        ReservoirVariants(training_set, rng.permutation(reservoir.w.nnz)[:30], RIDGE),
        rng.uniform(-1, 1, (35, 30)),
    )
    data = training_set.signal.inputs, training_set.targets, variants.errors(positions)
    others = rivals.pso_reservoir(reservoir, variants.entries, positions, *data)
    flops = 35 * 1990 * (step_flops(reservoir) + 150**2)
    yield "pso_reservoir: 35 evaluations, 150 units, NARMA-10", lambda: variants.errors(positions), others, flops


def psoesn():
    setup = load_config("mso_psoesn").select_models(["PSOESN"]).configurations[0].experiment
    training_set, trainer = make_training_set(setup), setup.trainer
    data = training_set.signal.teacher, training_set.targets, trainer.particles, trainer.steps
    others = rivals.psoesn(training_set.network.reservoir, *data)
    yield "psoesn: one trial", lambda: trainer.fit(without_caches(training_set)), others, None


def nrmse84():
    setup = experiment(200, 10, 3000, "mackey_glass", "generate")
    training_set = make_training_set(setup)
    network = setup.trainer.fit(training_set).network
    teachers = np.stack([training_set.targets[first : first + 1000] for first in range(0, 2000, 40)])

    def ours():
        return network.run_sequences(np.empty((1083, 0, 50)), teachers.transpose(1, 2, 0))[-1, 0]

    others = rivals.nrmse84(network, 10, training_set.targets, teachers, ours())
    yield "NRMSE84: 50 sequences, 200 units", ours, others, 50 * 1083 * step_flops(network.reservoir)


def trial():
    for units in (50, 100, 250):
        setup, numbers = experiment(units, 10, 10_000), itertools.count()
        training_set = make_training_set(setup)
        with TrialLog(Path()) as log:

            def ours(setup=setup, numbers=numbers, log=log):
                job = Job("key", setup, None, 0, next(numbers), 0.0)
                (reply,) = execute(Batch([job], identity.environment_stamp()), {})
                assert not reply.error, reply.error
                log.put(f"key/{job.trial}", reply.entries["result"])

            others = rivals.draw_and_fit(units, 10, training_set.signal.inputs, training_set.targets)
            yield f"A whole trial, against draw and fit: {units} units, 10,000 steps", ours, others, None


def models(steps=10_000):
    def states_of(training_set):
        return training_set.network.drive(training_set.signal, training_set.network.reservoir.zero_state())[:, 1:]

    for title, units, keys in (
        ("Deep ESN, drive and fit: 4 layers of 50 units", 50, {"layers": 4}),
        ("ES2N, drive and fit: 200 units", 200, {"leak_matrix": "orthogonal", "leak_rate": 0.05}),
    ):
        setup = experiment(units, 10, steps, **keys)
        training_set = make_training_set(setup)
        others = rivals.layered(
            training_set.network.reservoir, training_set.signal.inputs, training_set.targets, states_of(training_set)
        )
        yield (
            f"{title}, {steps:,} steps",
            lambda s=setup, d=training_set: s.trainer.fit(without_caches(d)),
            others,
            None,
        )

    training_set, rule = make_training_set(experiment(100, 10, steps)), Plasticity(steps=steps)
    plain, fitted_rows = training_set.network.reservoir, np.ones(steps, bool)
    others = rivals.plasticity(
        plain, rule, training_set.signal.inputs, apply_plasticity(plain, rule, training_set.signal, fitted_rows)
    )
    yield (
        f"Plasticity: 100 units, {steps:,} steps",
        lambda: apply_plasticity(plain, rule, training_set.signal, fitted_rows),
        others,
        None,
    )

    config = {
        "data": {"source": "lorenz", "fresh": False},
        "task": {"lags": 4, "train": steps, "washout": WASHOUT},
        "reservoir": {"topology": "none"},
        "readout": {"degree": 2},
        "trainer": {"ridge": RIDGE},
    }
    setup = load_config(config).configurations[0].experiment
    series = setup.generate_series(STREAMS)
    others = rivals.nvar(4, series.values[:steps], series.values[1 : steps + 1])

    def ours():  # from the series, since making the lags is part of the work
        dataset = setup.make_dataset(series)
        setup.trainer.fit(dataset.training_set(setup.build_network(dataset, STREAMS)[0], STREAMS, 0.0, False))

    yield f"NVAR, features and fit: 91 features, {steps:,} steps", ours, others, None


CASES = {case.__name__: case for case in (fit, loop, pso_reservoir, psoesn, nrmse84, trial, models)}


def main():
    square = np.random.default_rng(0).random((1500, 1500))
    peak = 2 * 1500**3 / interleaved({"": lambda: square @ square}, 5)[""].median
    print(f"Matrix multiplication: {peak / 1e9:.1f} GFLOP/s. Times in ms: median (quartiles) of {ROUNDS} rounds.\n")
    print("| Work | esnrun | Fastest peer | Its time | Ratio | Share of that rate |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or CASES:
        for title, ours, others, flops in CASES[name]():
            timings = interleaved({"esnrun": ours} | others, ROUNDS)
            our_time, best = timings.pop("esnrun"), min(timings, key=timings.get)
            share = f"{flops / our_time.median / peak:.0%}" if flops else ""
            ratio = timings[best].median / our_time.median
            print(f"| {title} | {our_time} | {best} | {timings[best]} | {ratio:.1f}× | {share} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # pyswarms writes a log where it runs
        main()
