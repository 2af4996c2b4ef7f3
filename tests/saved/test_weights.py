"""The weights that a saved network exposes are enough to recompute its predictions, and cannot change it."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import esnrun
from esnrun.sklearn import ESNClassifier

FIXTURES = Path(__file__).parents[1] / "fixtures"
STEPS = np.arange(120)
FRAME = pd.DataFrame({"a": 3 + 2 * np.cos(0.7 * STEPS), "b": np.sin(0.3 * STEPS) ** 3, "c": 9 * np.sin(0.2 * STEPS)})
FUNCTIONS = {"tanh": np.tanh, "identity": lambda value: value, "sigmoid": lambda value: 1 / (1 + np.exp(-value))}
MODELS = {
    "plain": {},
    "ensemble": {"reservoir": {"ensemble": 3, "leak_rate": [0.3, 0.8], "activation": "sigmoid"}},
    "layers": {"reservoir": {"layers": 3, "leak_rate": 0.6}},
    "leak_matrix": {"reservoir": {"layers": 2, "leak_matrix": "orthogonal", "leak_rate": 0.5}},
    "products": {"readout": {"features": ["squares", "states", "inputs"], "degree": [2, 3]}},
    "tanh_output": {"task": {"scale": "minmax"}, "readout": {"activation": "tanh", "features": ["states"]}},
    "feedback": {"task": {"kind": "generate"}, "data": {"inputs": "a"}, "readout": {"degree": 2}},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    config = {
        "data": {"inputs": ["a", "b"], "target": ["b", "c"]},
        "reservoir": {"units": 6},
        "trainer": {"ridge": 0.1},
        "models": MODELS,
    }
    out = tmp_path_factory.mktemp("run")
    esnrun.run(config, data=FRAME, trials=1, jobs=1, out=out, save=True, plots=False, quiet=True)
    return out / "networks"


def reference_states(weights, inputs, feedback):
    """Follow the equation in the docstring of `Layer`."""
    all_states = []
    for layer in weights.layers:
        x = np.zeros(len(layer.bias))
        leak_matrix = np.eye(len(x)) if layer.leak_matrix is None else layer.leak_matrix
        states = []
        for u, y in zip(inputs, feedback, strict=True):
            total = layer.w @ x + layer.w_in @ u + layer.bias + layer.w_back @ y[: layer.w_back.shape[1]]
            x = (1 - layer.decay * layer.gain) * (leak_matrix @ x) + layer.gain * FUNCTIONS[layer.activation](total)
            states.append(x)
        inputs = np.array(states)
        all_states.append(inputs)
    return np.hstack(all_states)


def reference_features(names, **signals):
    """Compute each feature from its name alone."""
    columns = {"1": np.ones(len(signals["u"]))}
    for letter, signal in signals.items():
        columns |= {f"{letter}{index}": column for index, column in enumerate(signal.T)}
    return np.column_stack([np.prod([columns[factor] for factor in name.split("*")], axis=0) for name in names])


def reference_outputs(weights, z):
    return FUNCTIONS[weights.output_activation](z @ weights.w_out.T) * weights.output_scale + weights.output_shift


@pytest.mark.parametrize("model", MODELS)
def test_plain_numpy_recomputes_the_states_and_predictions(folder, model):
    network = esnrun.load(folder / model)
    states = []
    predictions = []
    for weights in network.weights:
        inputs = FRAME[list(network.columns[: len(weights.input_shift)])].to_numpy()
        u = (inputs - weights.input_shift) / weights.input_scale
        y = (FRAME[list(network.targets)].to_numpy() - weights.output_shift) / weights.output_scale
        states.append(reference_states(weights, u, y))
        predictions.append(reference_outputs(weights, reference_features(weights.features, u=u, x=states[-1], y=y)))
    assert len(predictions) == (3 if model == "ensemble" else 1)
    np.testing.assert_allclose(network.states(FRAME), np.hstack(states), atol=1e-10)
    np.testing.assert_allclose(network.predict(FRAME, start="zero"), np.mean(predictions, axis=0), atol=1e-9)


def test_the_features_of_a_classifier_are_named_by_interval():
    sequences = np.random.default_rng(0).normal(size=(12, 10, 2))
    model = ESNClassifier(units=4, random_state=0, settings={"task.intervals": 2}).fit(sequences, [0, 1, 2] * 4)
    (weights,) = model.network_.weights
    u = (sequences[0] - weights.input_shift) / weights.input_scale
    x = reference_states(weights, u, np.empty((10, 0)))
    z = []
    for feature in weights.features:
        name, interval = feature.split("@")
        z.append(reference_features([name], u=u, x=x).reshape(2, 5)[int(interval)].mean())
    np.testing.assert_allclose(model.network_.predict(sequences[0]), reference_outputs(weights, np.array(z)))


def test_a_reservoir_plugin_has_a_readout_but_no_layers():
    network = esnrun.load(FIXTURES / "format2/rotor.npz", plugins=FIXTURES / "format2/rotor.py")
    (weights,) = network.weights
    assert weights.layers == ()
    values = FRAME[["b"]].to_numpy()
    u = (values - weights.input_shift) / weights.input_scale
    z = reference_features(weights.features, u=u, x=network.states(values))
    np.testing.assert_allclose(network.predict(values), reference_outputs(weights, z), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("model", ["leak_matrix", "feedback"])
def test_the_arrays_are_read_only_and_cannot_alter_the_network(folder, model):
    network = esnrun.load(folder / model)
    (weights,) = network.weights
    arrays = []
    for record in (weights, *weights.layers):
        for field in dataclasses.fields(record):
            value = getattr(record, field.name)
            if sparse.issparse(value):
                arrays += [value.data, value.indices, value.indptr]
            elif isinstance(value, np.ndarray):
                arrays.append(value)
    assert len(arrays) >= 13
    for array in arrays:
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0
    for row, column in np.ndindex(weights.layers[0].w.shape):  # stored entries and zeros alike
        with pytest.raises(ValueError, match="read-only"):
            weights.layers[0].w[row, column] = 1

    for array in arrays:
        array.flags.writeable = True
        array[...] = 0
    np.testing.assert_array_equal(network.predict(FRAME), esnrun.load(folder / model).predict(FRAME))
    assert network.weights[0].w_out.any()
