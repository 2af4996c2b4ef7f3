"""The field's models give what reservoirpy gives on the same weights."""

import numpy as np
import pytest
import reference
from commands import esnrun, write
from reservoirpy import nodes

from esnrun.config.load import load_config
from esnrun.network.draw import draw_reservoir
from esnrun.network.network import Network
from esnrun.network.signals import make_signal
from esnrun.network.variants.plasticity import apply_plasticity
from esnrun.streams import RandomStreams

U = np.random.default_rng(0).uniform(-1, 1, (300, 2))


def settings(**keys):
    return (
        load_config({"data": {"source": "narma"}, "reservoir": {"units": 13} | keys})
        .configurations[0]
        .experiment.reservoir
    )


def draw(inputs=2, feedback=0, **keys):
    return draw_reservoir(settings(**keys), inputs, feedback, RandomStreams(0))[0]


def states(reservoir):
    return Network.untrained(reservoir, ("states",)).drive(make_signal(U, None), reservoir.zero_state())


def weights(layer):
    return {"W": layer.w.toarray(), "Win": layer.w_in, "bias": layer.bias}


def test_layers_are_a_chain_of_reservoirs():
    deep, below, expected = draw(layers=3, leak_rate=0.4, inter_scaling=0.8), U, []
    for layer in deep.layers:
        expected.append(below := nodes.Reservoir(lr=0.4, **weights(layer)).run(below))
    np.testing.assert_allclose(states(deep), np.hstack(expected), atol=1e-13)
    assert 0.7 < np.abs(deep.layers[2].w_in).max() < 0.8
    assert (deep.layers[1].w != deep.layers[2].w).nnz


def test_the_first_layer_is_the_plain_reservoir_of_the_same_trial():
    np.testing.assert_allclose(states(draw(layers=2))[:, :13], states(draw()), atol=1e-14)


def test_the_orthogonal_leak_is_es2n():
    ours = draw(leak_matrix="orthogonal", leak_rate=0.1)
    (layer,), (mixing,) = ours.layers, ours.leak_matrices
    np.testing.assert_allclose(mixing @ mixing.T, np.eye(13), atol=1e-13)
    np.testing.assert_allclose(states(ours), nodes.ES2N(proximity=0.1, O=mixing, **weights(layer)).run(U), atol=1e-13)


def test_plasticity_learns_the_same_gains_and_biases():
    plain, rule = draw(), settings(plasticity={"sd": 0.2, "rate": 1e-3, "steps": len(U)}).plasticity
    ours = apply_plasticity(plain, rule, make_signal(U, None), np.ones(len(U), bool))
    theirs = nodes.IPReservoir(sigma=0.2, learning_rate=1e-3, epochs=1, **weights(plain)).fit(U)
    theirs.reset()
    np.testing.assert_allclose(states(ours), theirs.run(U), atol=1e-12)
    assert np.abs(theirs.a - 1).max() > 0.1


def test_plasticity_brings_each_unit_to_the_deviation_that_it_aims_at():
    rule = settings(plasticity={"sd": 0.15}).plasticity
    actual = states(apply_plasticity(draw(), rule, make_signal(U, None), np.ones(len(U), bool)))
    assert np.abs(actual.std(axis=0) - 0.15).max() < 0.02 and np.abs(actual.mean(axis=0)).max() < 0.04


@pytest.mark.parametrize("degree", [2, 3])
def test_products_of_lagged_inputs_are_nvar(tmp_path, degree):
    config = {
        "data": reference.saved(tmp_path / "d.csv", a=U[:, 0], b=U[:, 1]) | {"target": "a", "inputs": ["a", "b"]},
        "task": {"lags": 3, "lag_step": 2, "scale": "none"},
        "reservoir": {"topology": "none"},
        "readout": {"degree": degree, "features": "inputs"},
    }
    training_set = reference.perform(config).members[0].training_set
    ours = training_set.network.drive(training_set.signal, training_set.network.reservoir.zero_state())
    theirs = nodes.NVAR(delay=3, order=degree, strides=2).run(U[: len(ours)])
    np.testing.assert_allclose(np.sort(ours[4:]), np.sort(theirs[4:]), atol=1e-15)  # the columns' order differs


@pytest.mark.parametrize(("links", "inputs", "feedback"), [(1, 3, 0), (2, 3, 1), (1, 0, 3), (5, 2, 0)])
def test_each_unit_receives_so_many_inputs_and_they_are_shared_out_evenly(links, inputs, feedback):
    reservoir = draw(inputs, feedback, input_links=links)
    received = np.hstack([reservoir.w_in, reservoir.w_back]) != 0
    assert set(received.sum(axis=1)) == {min(links, inputs + feedback)}
    assert np.ptp(received.sum(axis=0)) <= 1


def test_a_permutation_has_one_weight_in_each_row_and_column():
    w = draw(topology="permutation", spectral_radius=0.7).w.toarray()
    np.testing.assert_allclose(w @ w.T, 0.49 * np.eye(13))
    assert np.count_nonzero(w) == 13


def test_the_esr_of_layers_is_the_growth_of_a_small_state():
    config = {
        "data": {"source": "mso"},
        "task": {"kind": "generate", "train": 300},
        "reservoir": {"units": 5, "layers": 2, "bias_scaling": 0, "leak_matrix": "orthogonal", "leak_rate": 0.5},
        "readout": {"features": "states"},
    }
    network = reference.perform(config).members[0].network
    columns = []
    for x in 1e-8 * np.eye(10):
        received, after = network.readout.w_out @ x, []
        for layer, mixing, own in zip(
            network.reservoir.layers, network.reservoir.leak_matrices, x.reshape(2, 5), strict=True
        ):
            net = layer.w @ own + np.hstack([layer.w_in, layer.w_back]) @ received
            after.append(received := 0.5 * mixing @ own + 0.5 * np.tanh(net))
        columns.append(np.concatenate(after) / 1e-8)
    assert reference.score(config, "esr") == pytest.approx(np.abs(np.linalg.eigvals(columns)).max(), rel=1e-6)


@pytest.mark.usefixtures("empty_folder")
class TestFromAConfig:
    def test_w_in_from_a_file_is_used_and_a_changed_file_is_run_again(self):
        write("data: {source: narma}\ntask: {train: 200}\nreservoir: {units: 3, input_path: w.csv}\ntrials: 1")
        for w_in in ([0.1, -0.2, 0.3], [0.5, 0.0, -1.0]):
            np.savetxt("w.csv", w_in)
            esnrun("run", "c.yaml", "--out", "out", "--save", "--no-plots")
            assert list(np.load("out/networks/c/0.npz")["w_in"].ravel()) == w_in
        np.savetxt("w.csv", [1, 2])
        assert "holds 2 × 1 weights. W_in must be 3 × 1" in esnrun("check", "c.yaml", status=2).stderr

    @pytest.mark.parametrize(
        ("text", "words"),
        [
            ("reservoir: {leak_matrix: orthogonal}", "Add a `leak_rate`"),
            ("reservoir: {plasticity: {}, activation: relu}", "is a rule for tanh units"),
            ("reservoir: {layers: 2}\ntrainer: {method: pso_reservoir}", "changes one plain W"),
            ("reservoir: {layers: 1000}", "200,000 units"),
            ("reservoir: {topology: none}\nreadout: {features: states}", "leaves nothing to read"),
            ("reservoir: {topology: none}\nmetrics: [memory_capacity]", "a reservoir; or its key `column`"),
            ("readout: {increment: true}", "needs each target among data.inputs"),
            ("readout: {degree: 8}\ntask: {lags: 40}", "readout.degree"),
            ("metrics: [{memory_capacity: {first: 5, delays: 3}}]", "`first` is beyond `delays`"),
            ("metrics: [{memory_capacity: {delay: 3}}]", "Did you mean 'delays'"),
        ],
    )
    def test_what_makes_no_sense_is_refused_by_check(self, text, words):
        assert words in esnrun("check", write(f"data: {{source: narma}}\n{text}"), status=2).stderr
