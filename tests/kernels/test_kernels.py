from dataclasses import replace

import numpy as np
import pytest
import reference

from esnrun.network import packing
from esnrun.network.network import Network
from esnrun.network.signals import free_running, make_signal, slice_signal


def random_network(rng, feedback):
    names = [name for name in ("constant", "inputs", "squares") if rng.random() < 0.5]
    network = reference.contracting(
        rng, rng.integers(1, 90), rng.integers(0, 4), feedback, rng.choice([0.02, 0.3, 1]),
        features=(*names, "states"), activation=rng.choice(["identity", "tanh"]),
    )  # fmt: skip
    size = network.reservoir.size
    changes = {
        "gain": rng.uniform(0.2, 1, size),
        "decay": np.array(0.95),
        "activation": rng.choice(["tanh", "identity"]),
    }
    network = replace(network, reservoir=replace(network.reservoir, **changes))
    return network.with_w_out(rng.normal(size=(feedback or 2, network.readout.width)) / (20 * size))


@pytest.fixture(params=["dense", "sparse"])
def dense_or_sparse(request, monkeypatch):
    monkeypatch.setattr(packing, "prefers_dense", lambda w: request.param == "dense")


@pytest.mark.parametrize("seed", range(12))
def test_driven_states_match_the_reference(seed, dense_or_sparse):
    rng = np.random.default_rng(seed)
    network = random_network(rng, seed % 3)
    reservoir = network.reservoir
    inputs, teacher = rng.normal(size=(60, reservoir.w_in.shape[1])), rng.normal(size=(60, seed % 3))
    noise = rng.normal(size=(60, reservoir.size)) / 100
    actual = network.drive(make_signal(inputs, teacher)._replace(noise=noise), reservoir.zero_state())
    np.testing.assert_allclose(actual, reference.drive(network, inputs, teacher, noise), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_closed_loop_matches_the_reference_alone_and_in_lanes(seed, dense_or_sparse):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 1 + seed % 3)
    inputs, teacher = (
        rng.normal(size=(40, network.reservoir.w_in.shape[1], 11)),
        rng.normal(size=(40, 1 + seed % 3, 11)),
    )
    together = network.run_sequences(inputs, teacher[:25])
    for lane in (0, 7, 10):
        expected = reference.generate(network, inputs[:, :, lane], teacher[:25, :, lane])
        alone = network.run(
            free_running(make_signal(inputs[:, :, lane], teacher[:, :, lane]), 25), network.reservoir.zero_state()
        )
        np.testing.assert_allclose(alone, expected, rtol=0, atol=1e-12)
        np.testing.assert_allclose(together[:, :, lane], expected[24:], rtol=0, atol=1e-12)


def kernel_tanh(values):
    """Compute tanh through a network of one unit that only squashes its input."""
    plain = reference.contracting(np.random.default_rng(0), 1, density=0).reservoir
    unit = replace(plain, w_in=np.ones((1, 1)), bias=np.zeros(1), gain=np.array(1.0))
    return Network.untrained(unit, ("states",)).drive(
        make_signal(values[:, None], None, np.ones(len(values), bool)), unit.zero_state()
    )[:, 0]


def test_tanh_is_within_four_units_in_the_last_place():
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.uniform(-25, 25, 20_000), rng.normal(size=50_000), 10 ** rng.uniform(-300, 300, 9000)])
    exact = np.tanh(values.astype(np.longdouble)).astype(float)
    assert (np.abs(kernel_tanh(values) - exact) <= 4 * np.spacing(np.abs(exact))).all()


def test_nan_surfaces_and_infinity_saturates():
    np.testing.assert_array_equal(kernel_tanh(np.array([0, np.inf, -np.inf, np.nan])), [0, 1, -1, np.nan])


def test_a_linear_reservoir_that_overflows_says_so(dense_or_sparse):
    network = reference.contracting(np.random.default_rng(0), density=1)
    network = replace(network, reservoir=replace(network.reservoir, w=network.reservoir.w * 50, activation="identity"))
    assert not np.isfinite(network.drive(make_signal(np.ones((500, 1))), network.reservoir.zero_state())[-1, 2:]).any()


def test_600_then_400_steps_equal_1000():
    rng = np.random.default_rng(0)
    network, whole = reference.contracting(rng), make_signal(rng.normal(size=(1000, 1)))
    v = network.reservoir.zero_state()
    pieces = [network.drive(slice_signal(whole, *span), v) for span in ((0, 600), (600, 1000))]
    np.testing.assert_array_equal(np.vstack(pieces), network.drive(whole, network.reservoir.zero_state()))


def test_two_sequences_give_the_same_states_alone_as_together():
    rng = np.random.default_rng(0)
    network, inputs = reference.contracting(rng), rng.normal(size=(90, 1))
    together = network.drive(make_signal(inputs, None, np.arange(90) == 50), network.reservoir.zero_state())
    alone = [network.drive(make_signal(piece), network.reservoir.zero_state()) for piece in (inputs[:50], inputs[50:])]
    np.testing.assert_array_equal(together, np.vstack(alone))
