"""The backward pass, against finite differences of a penalised error that is computed in plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from esnrun.network.esn import EsnReservoir
from esnrun.network.network import Network
from esnrun.network.signals import make_signal
from esnrun.streams import RandomStreams
from esnrun.trainers.training_set import Fold, TrainingSet
from esnrun.trainers.tuned_reservoir import TunedReservoir
from esnrun.trainers.weight_gradient import WeightGradient
from esnrun.trainers.weight_variants import ReservoirVariants

RIDGE = 0.01
FUNCTIONS = {
    "tanh": np.tanh,
    "identity": lambda a: a,
    "sigmoid": lambda a: 1 / (1 + np.exp(-a)),
    "relu": lambda a: np.maximum(a, 0),
}


def draw_training_set(rng, rows=None):
    """Return a training set with a random choice of everything that the gradient has to handle."""

    def sometimes():
        return rng.random() < 0.5

    units = rng.choice([3, 9, 40])
    rows = rows or rng.choice([40, 70, 600], p=[0.45, 0.45, 0.1])  # 600 is more than one block
    inputs, outputs = rng.integers(1, 3, 2)
    feedback = outputs if sometimes() else 0
    w = rng.normal(size=(units, units)) * (
        (rng.random((units, units)) < rng.choice([0.03, 0.6])) | np.eye(units, k=1).astype(bool)
    )
    w *= 0.8 / np.linalg.norm(w, 2)
    reservoir = EsnReservoir(
        sparse.csr_array(w),
        rng.normal(size=(units, inputs)),
        rng.normal(0, 0.3, units),
        rng.normal(0, 0.3, (units, feedback)),
        decay=np.array(rng.choice([1.0, 0.9])),
        gain=rng.uniform(0.2, 1, units) if sometimes() else np.array(rng.choice([1.0, 0.3])),
        activation=rng.choice(list(FUNCTIONS)),
    )
    features = ("states", *(name for name in ("constant", "inputs", "squares") if sometimes()))
    network = Network.untrained(
        reservoir,
        features,
        activation="tanh" if rng.random() < 0.2 else "identity",
        product_factors=np.array([[0, 0]]) if sometimes() else np.zeros((0, 1), np.int64),
        increment_bases=(0,) * outputs if rng.random() < 0.2 else (),
    )
    resets = rng.random(rows) < rng.choice([0, 0.08])
    signal = make_signal(rng.normal(size=(rows, inputs)), rng.normal(size=(rows, feedback)), resets)
    weights = rng.choice([0, 0.5, 1, 3], rows) if sometimes() else np.ones(rows)  # 0 stands for a gap
    weights[:5] = 0
    folds = (Fold.window(rows, rows - 20, rows - 10), Fold.window(rows, rows - 10, rows))[rng.integers(3) :]
    targets = rng.uniform(-0.9, 0.9, (rows, outputs))
    return TrainingSet(network, signal, targets, weights, RandomStreams(0), folds, noise=rng.choice([0, 0.1]))


def plain_log_error(training_set, w):
    """Return log C at the dense recurrent weights `w`, by a loop over the steps and a least-squares solve."""
    reservoir = training_set.network.reservoir
    readout = training_set.network.readout
    signal = training_set.signal
    noise = np.zeros((len(training_set), reservoir.size))
    if training_set.noise:
        noise = training_set.streams("noise").uniform(-training_set.noise, training_set.noise, noise.shape)
    x = np.zeros(reservoir.size)
    rows = []
    for u, y, reset, disturbance in zip(signal.inputs, signal.teacher, signal.resets, noise, strict=True):
        x = 0 * x if reset else x
        a = w @ x + reservoir.w_in @ u + reservoir.bias + reservoir.w_back @ y + disturbance
        x = (1 - reservoir.decay * reservoir.gain) * x + reservoir.gain * FUNCTIONS[reservoir.activation](a)
        blocks = {"constant": [1], "inputs": u, "states": x, "squares": x**2, "products": [u[0] ** 2]}
        rows.append(np.concatenate([blocks[name] for name in readout.columns]))

    targets = np.arctanh(training_set.targets) if readout.activation == "tanh" else training_set.targets
    if readout.increment_bases:
        targets = targets - signal.inputs[:, :1]
    weights = training_set.weights * (training_set.folds[0].fitted if training_set.folds else 1)
    z = np.vstack([np.sqrt(weights)[:, None] * rows, np.sqrt(RIDGE) * np.eye(readout.width)])
    y = np.vstack([np.sqrt(weights)[:, None] * targets, np.zeros((readout.width, targets.shape[1]))])
    return np.log(np.square(z @ np.linalg.lstsq(z, y, rcond=None)[0] - y).sum())


@given(st.integers(0, 2**32))
def test_the_gradient_equals_finite_differences(seed):
    rng = np.random.default_rng(seed)
    training_set = draw_training_set(rng)
    w = training_set.network.reservoir.w
    entries = rng.permutation(w.nnz)[: rng.choice([1, 5, w.nnz])]
    variants = ReservoirVariants(training_set, entries, RIDGE)
    position = w.data[entries] * rng.uniform(0.5, 1, len(entries))
    descent = WeightGradient(variants).evaluate(position)

    def log_error(values):
        return plain_log_error(training_set, variants.network_at(values).reservoir.w.toarray())

    assert descent.value == pytest.approx(log_error(position), abs=1e-8)
    assert descent.cost == pytest.approx(variants.errors(position[None])[0], rel=1e-7)  # what other optimisers see
    for direction in (rng.normal(size=len(entries)), np.eye(len(entries))[-1]):
        step = 1e-7 * direction  # small, so that hardly any relu unit changes sides
        slope = (log_error(position + step) - log_error(position - step)) / 2e-7
        assert descent.gradient @ direction == pytest.approx(slope, rel=1e-4, abs=2e-7)


@pytest.mark.parametrize("seed", range(5))
def test_the_first_evaluation_is_the_drawn_reservoir_and_the_best_is_returned(seed):
    training_set = draw_training_set(np.random.default_rng(seed), rows=70)
    w = training_set.network.reservoir.w
    fit = TunedReservoir(weights="all", evaluations=25, ridge=RIDGE).fit(training_set)
    variants = ReservoirVariants(training_set, np.arange(w.nnz), RIDGE)
    drawn, returned = variants.errors(np.array([w.data, fit.network.reservoir.w.data]))
    assert fit.convergence["evaluations"][[0, -1]].tolist() == [1, 25]
    assert fit.convergence["best"][[0, -1]] == pytest.approx([drawn, returned], rel=1e-7)
    np.testing.assert_array_equal(fit.network.reservoir.w.indices, w.indices)
