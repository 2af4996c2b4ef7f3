import numpy as np
import pytest
import reference

from esnrun.trainers.bpdc import Bpdc
from esnrun.trainers.force import Force
from esnrun.trainers.lms import Lms
from esnrun.trainers.rls import Rls


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    network, inputs = reference.contracting(rng), rng.normal(size=(300, 1))
    return network, inputs, np.hstack([np.roll(inputs, 1), inputs**2]), reference.drive(network, inputs)


@pytest.mark.parametrize("ridge", [1, 1e-8])
def test_rls_without_forgetting_equals_ridge(case, ridge):
    network, inputs, targets, z = case
    actual = Rls(ridge=ridge).fit(reference.lesson(network, inputs, targets)).network.readout.w_out
    np.testing.assert_allclose(actual, reference.ridge(z, targets, ridge), rtol=1e-7, atol=1e-9)


def test_rls_with_forgetting_equals_discounted_least_squares(case):
    network, inputs, targets, z = case
    roots = 0.99 ** (np.arange(300)[::-1, None] / 2)
    actual = Rls(ridge=1e-10, forgetting=0.99).fit(reference.lesson(network, inputs, targets)).network.readout.w_out
    np.testing.assert_allclose(z @ actual.T, z @ reference.ridge(z * roots, targets * roots, 0).T, atol=1e-5)


def test_rls_with_forgetting_survives_flat_rows_and_learns_after_them(case):
    network, inputs, targets, _ = case
    inputs, targets = np.vstack([np.ones((10_000, 1)), inputs]), np.vstack([np.ones((10_000, 1)), inputs / 2])
    fit = Rls(forgetting=0.9).fit(reference.lesson(network, inputs, targets))
    assert np.isfinite(fit.history["mse"]).all() and fit.history["mse"][-1] < 1e-4 * targets[-300:].var()


def test_lms_follows_its_rule(case):
    network, inputs, targets, z = case
    w = np.zeros((2, z.shape[1]))
    for row, target in zip(z, targets, strict=True):
        w -= 0.3 * np.outer(w @ row - target, row) / (1e-9 + row @ row)
    np.testing.assert_allclose(
        Lms(learning_rate=0.3).fit(reference.lesson(network, inputs, targets)).network.readout.w_out, w
    )


@pytest.mark.parametrize("trainer", [Force(ridge=2), Bpdc()])
def test_rules_with_real_feedback_follow_their_equations(trainer):
    network = reference.contracting(np.random.default_rng(0), inputs=0, feedback=2, features=("states",))
    reservoir, series = network.reservoir, np.sin(np.arange(61)[:, None] / [3, 5])
    w, p, x, y, last = np.zeros((2, 20)), np.eye(20) / 2, np.zeros(20), series[0], np.zeros(2)
    for target in series[1:]:
        before, x = x, reference.step(reservoir, x, np.zeros(0), y)
        y = w @ x
        error = y - target
        if isinstance(trainer, Force):
            p -= np.outer(p @ x, p @ x) / (1 + x @ p @ x)
            w -= np.outer(error, p @ x)
            y = w @ x
        else:
            slope = 0.8 * (1 - ((x - 0.2 * before) / 0.8) ** 2)
            w += 0.2 * np.outer(w @ (slope * (reservoir.w_back @ last)) - error, x) / (0.002 + x @ x)
            last = error
    training_set = reference.lesson(network, np.empty((60, 0)), series[1:], teacher=series[:-1])
    np.testing.assert_allclose(trainer.fit(training_set).network.readout.w_out, w, atol=1e-10)


@pytest.mark.parametrize("trial", range(3))
def test_force_holds_a_sine_for_10_000_free_steps(trial):
    config = {
        "data": {"source": "mso", "frequencies": 0.1},
        "task": {"kind": "generate", "train": 5000, "test": 10_000},
        "reservoir": {"spectral_radius": 1.2, "leak_rate": 0.1, "feedback_scaling": 1},
        "trainer": {"method": "force", "ridge": 0.01},
    }
    assert reference.score(config, "test_nrmse", trial) < 0.05


@pytest.mark.parametrize("trainer", [{"method": "lms"}, {"method": "bpdc"}, {"method": "rls", "forgetting": 0.99}])
def test_adapting_tracks_a_drifting_system_better_than_a_frozen_readout(tmp_path, trainer):
    u = np.random.default_rng(0).normal(size=4000)
    data = reference.saved(tmp_path / "drift.csv", u=u, y=np.roll(u, 1) * np.linspace(2, -2, 4000))
    config = {"data": data | {"inputs": "u", "target": "y"}, "task": {"train": 0.5}, "reservoir": {"units": 30}}
    frozen, adapting = (
        reference.score(config | {"trainer": trainer | {"adapt": on}}, "test_mse") for on in (False, True)
    )
    assert adapting < min(frozen, reference.score(config, "test_mse")) / 10


def test_adapting_predicts_before_it_learns(tmp_path):
    data = reference.saved(tmp_path / "noise.csv", y=np.random.default_rng(0).normal(size=3000))
    assert (
        reference.score({"data": data, "trainer": {"method": "lms", "learning_rate": 1, "adapt": True}}, "test_nrmse")
        > 1
    )


def test_rls_keeps_forgetting_when_most_directions_are_quiet():
    network = reference.contracting(np.random.default_rng(0), 100)
    inputs = np.sin(np.arange(6000)[:, None] / 5)
    flipped = inputs * np.where(np.arange(6000) < 5000, 1, -1)[:, None]
    assert Rls(forgetting=0.98).fit(reference.lesson(network, inputs, flipped)).history["mse"][-1] < 1e-6


def test_the_learning_curve_counts_the_steps_so_far():
    rng = np.random.default_rng(0)
    lesson = reference.lesson(reference.contracting(rng), rng.normal(size=(5, 1)), rng.normal(size=(5, 1)))
    assert Rls().fit(lesson).history["step"].tolist() == [1, 2, 3, 4, 5]
