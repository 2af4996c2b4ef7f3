"""The network equations in plain NumPy, to test the product against, and small builders of test cases."""

import numpy as np
from scipy import sparse

from esnrun.config.load import load_config
from esnrun.metrics import METRICS
from esnrun.network.esn import EsnReservoir
from esnrun.network.network import Network
from esnrun.network.signals import make_signal
from esnrun.runner.trial import trial_streams
from esnrun.streams import RandomStreams
from esnrun.trainers.training_set import TrainingSet


def step(reservoir, x, u, y, noise=0.0):
    """Return the next state of a tanh or linear reservoir from the state x, the input u and the feedback y."""
    net = reservoir.w_in @ u + reservoir.bias + reservoir.w.toarray() @ x + reservoir.w_back @ y + noise
    f = np.tanh(net) if reservoir.activation == "tanh" else net
    return (1 - reservoir.decay * reservoir.gain) * x + reservoir.gain * f


def features(network, u, x):
    """Return the readout's feature vector for the input u and the state x."""
    parts = {"constant": [1.0], "inputs": u, "states": x, "squares": x**2}
    return np.concatenate([part for name, part in parts.items() if name in network.readout.features])


def drive(network, inputs, teacher=None, noise=None):
    """Return the features of each step under teacher forcing, starting from the zero state."""
    x, rows = np.zeros(network.reservoir.size), []
    for t, u in enumerate(inputs):
        y = np.zeros(0) if teacher is None else teacher[t]
        x = step(network.reservoir, x, u, y, 0.0 if noise is None else noise[t])
        rows.append(features(network, u, x))
    return np.array(rows)


def generate(network, inputs, teacher):
    """Return the outputs of a closed loop that is teacher-forced for the steps of `teacher`, and then runs free."""
    x, outputs = np.zeros(network.reservoir.size), []
    for t, u in enumerate(inputs):
        x = step(network.reservoir, x, u, teacher[t] if t < len(teacher) else outputs[-1])
        y = network.readout.w_out @ features(network, u, x)
        outputs.append(np.tanh(y) if network.readout.activation == "tanh" else y)
    return np.array(outputs)


def ridge(z, y, penalty):
    """Return W_out by ridge regression of the targets y on the features z."""
    stacked = np.vstack([z, np.sqrt(penalty) * np.eye(z.shape[1])])
    return np.linalg.lstsq(stacked, np.vstack([y, np.zeros((z.shape[1], y.shape[1]))]), rcond=None)[0].T


def contracting(rng, units=20, inputs=1, feedback=0, density=0.3, **options):
    """Return an untrained random network whose W has a largest singular value of 0.7."""
    w = rng.uniform(-1, 1, (units, units)) * (rng.random((units, units)) < density)
    w *= 0.7 / max(np.linalg.norm(w, 2), 1e-9)
    weights = rng.uniform(-1, 1, (units, inputs)), rng.uniform(-1, 1, units), rng.uniform(-1, 1, (units, feedback))
    return Network.untrained(EsnReservoir(sparse.csr_array(w), *weights, np.array(1.0), np.array(0.8)), **options)


def lesson(network, inputs, targets, weights=None, teacher=None, **options):
    """Return a `TrainingSet` of these rows, with equal weights by default."""
    weights = np.ones(len(inputs)) if weights is None else weights
    return TrainingSet(network, make_signal(inputs, teacher), targets, weights, RandomStreams(0), **options)


def perform(config, trial=0):
    """Run one trial of a config's first model in this process, and return its outcome."""
    experiment, streams = load_config(config).configurations[0].experiment, trial_streams(1, trial)
    source = experiment.data
    series = (
        experiment.generate_series(streams) if hasattr(source, "generate") else source.load(experiment.task.target_kind)
    )
    with np.errstate(all="ignore"):
        return experiment.train_and_test(experiment.make_dataset(series), streams)


def score(config, metric, trial=0):
    """Run one trial of a config's first model, and return the value of a metric."""
    with np.errstate(all="ignore"):
        return METRICS[metric](perform(config, trial))


def saved(path, **columns):
    """Write these columns to a CSV file, and return a `data` block that reads it."""
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    path.write_text("\n".join([",".join(columns), *rows]))
    return {"path": str(path)}
