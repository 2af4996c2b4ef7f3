import math

import numpy as np
import pytest
import reference

from esnrun.linalg.accumulators import GramAccumulator
from esnrun.trainers import TRAINERS
from esnrun.trainers import training_set as training_set_module
from esnrun.trainers.pinv import Pinv
from esnrun.trainers.ridge import Ridge
from esnrun.trainers.training_set import Fold

ROWS = np.arange(100)


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    network, inputs = reference.contracting(rng, inputs=2), rng.normal(size=(3000, 2))
    targets = np.tanh(np.roll(inputs, 1, 0) * inputs) / 2 + rng.normal(size=(3000, 2)) / 30
    return network, inputs, targets, reference.drive(network, inputs)


@pytest.fixture(params=["kept", "streamed"])
def any_length(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(training_set_module, "BLOCK_VALUES", 0)
        monkeypatch.setattr(training_set_module, "KEPT_VALUES", 0)


@pytest.mark.parametrize("trainer", [Ridge(ridge=0.1), Ridge(ridge=1e-12), Ridge(ridge=0), Pinv(), Pinv(correct=True)])
def test_readouts_match_plain_least_squares(case, trainer, any_length):
    network, inputs, targets, z = case
    training_set = reference.lesson(network, inputs, targets, checkpoints=(1234,))
    trained = trainer.fit(training_set).network
    np.testing.assert_allclose(
        trained.readout.w_out, reference.ridge(z, targets, getattr(trainer, "ridge", 0)), atol=1e-9
    )
    np.testing.assert_allclose(training_set.outputs(trained), z @ trained.readout.w_out.T, atol=1e-12)
    for row in (1234, 3000):
        np.testing.assert_allclose(training_set.state_before(row)[:20], z[row - 1, 3:], atol=1e-12)


def test_a_tanh_readout_is_fitted_to_the_inverse(case):
    network, inputs, targets, z = case
    actual = Pinv().fit(reference.lesson(network.with_readout(activation="tanh"), inputs, targets)).network
    np.testing.assert_allclose(actual.readout.w_out, reference.ridge(z, np.arctanh(targets), 0), atol=1e-9)


@pytest.mark.parametrize("method, settings", [("ridge", {"ridge": 0.1}), ("pinv", {}), ("rls", {"ridge": 0.1})])
def test_a_weight_of_two_equals_a_repeated_row(case, method, settings):
    network, inputs, targets, z = case
    counts = np.random.default_rng(1).integers(0, 3, 3000)
    actual = TRAINERS[method](**settings).fit(reference.lesson(network, inputs, targets, counts.astype(float)))
    expected = reference.ridge(np.repeat(z, counts, 0), np.repeat(targets, counts, 0), settings.get("ridge", 0))
    np.testing.assert_allclose(actual.network.readout.w_out, expected, atol=1e-9)


@pytest.mark.parametrize(
    "folds",
    [
        (Fold(ROWS < 70, ROWS >= 70),),
        (Fold(ROWS < 35, (ROWS >= 40) & (ROWS < 70)), Fold(ROWS < 70, ROWS >= 70)),
        (Fold(ROWS >= 50, ROWS < 50), Fold(ROWS < 50, ROWS >= 50)),
        (Fold(ROWS % 25 < 20, ROWS % 25 >= 20),),
    ],
)
def test_auto_takes_the_best_ridge_on_validation_rows_and_refits_on_all(case, folds):
    network, *arrays = case
    inputs, targets, z = (array[:100] for array in arrays)

    def error(ridge):
        total = 0
        for fits, scores in folds:
            total += np.square(z[scores] @ reference.ridge(z[fits], targets[fits], ridge).T - targets[scores]).sum()
        return total

    fit = Ridge().fit(reference.lesson(network, inputs, targets, folds=folds))
    assert fit.ridge == pytest.approx(min(10.0 ** np.arange(-10, 5), key=error))
    np.testing.assert_allclose(fit.network.readout.w_out, reference.ridge(z, targets, fit.ridge), atol=1e-8)


def test_auto_drives_the_reservoir_once(case, monkeypatch):
    network, inputs, targets, _ = case
    steps, drive = [], type(network).drive
    monkeypatch.setattr(
        type(network), "drive", lambda self, s, *rest: steps.append(len(s.inputs)) or drive(self, s, *rest)
    )
    Ridge().fit(reference.lesson(network, inputs, targets, folds=(Fold.window(3000, 2000, 3000),)))
    assert sum(steps) == 3000


def test_staged_sums_beat_a_running_sum():
    block = np.full((1, 1), 0.1)
    sums, running = GramAccumulator(2), 0.0
    for _ in range(40_000):
        sums.add(np.hstack([np.zeros((1, 1)), block]))
        running += 0.1 * 0.1
    exact = math.fsum([0.1 * 0.1] * 40_000)
    assert abs(sums.squared_error(np.zeros((1, 1))) - exact) < abs(running - exact) / 50


SINES = {
    "data": {"source": "mso", "frequencies": [0.2, 0.311, 0.42, 0.51, 0.63]},
    "task": {"kind": "generate", "train": 400, "washout": 100, "test": 300, "scale": "none"},
    "reservoir": {
        "units": 40,
        "topology": "orthogonal",
        "spectral_radius": 0.7,
        "feedback_scaling": 1e-8,
        "bias_scaling": 0,
    },
    "readout": {"features": "states"},
}


@pytest.mark.parametrize("trainer", [{"ridge": 0}, {"method": "pinv"}])
def test_no_ridge_keeps_its_digits_on_ill_conditioned_states(trainer):
    assert reference.score(SINES | {"trainer": trainer}, "test_nrmse") < 1e-8


def test_auto_chooses_by_free_run_error_for_a_generator():
    rng = np.random.default_rng(0)
    network = reference.contracting(rng, inputs=0, feedback=1)
    series = np.sin(np.arange(301)[:, None] / 3) / 2 + rng.normal(size=(301, 1)) / 1000
    nothing, teacher, targets, weights = np.empty((300, 0)), series[:-1], series[1:], (np.arange(300) >= 50) * 1.0
    z = reference.drive(network, nothing, teacher)

    def error(ridge):
        trained = network.with_w_out(reference.ridge(z[50:220], targets[50:220], ridge))
        return np.square(reference.generate(trained, nothing, teacher[:221])[220:] - targets[220:]).mean()

    fit = Ridge().fit(
        reference.lesson(network, nothing, targets, weights, teacher, folds=(Fold.window(300, 220, 300),))
    )
    assert fit.ridge == pytest.approx(min(10.0 ** np.arange(-22, 3), key=error), rel=1e-9, abs=0)


def test_retraining_feeds_back_the_first_readouts_predictions():
    rng = np.random.default_rng(0)
    network, series = reference.contracting(rng, inputs=0, feedback=1), np.sin(np.arange(301) / 3)[:, None] ** 3
    nothing, teacher, targets = np.empty((300, 0)), series[:-1], series[1:]
    z = reference.drive(network, nothing, teacher)
    own = np.vstack([teacher[:1], (z @ reference.ridge(z, targets, 0.01).T)[:-1]])
    actual = Ridge(ridge=0.01, retrain=1).fit(reference.lesson(network, nothing, targets, teacher=teacher))
    expected = reference.ridge(reference.drive(network, nothing, own), targets, 0.01)
    np.testing.assert_allclose(actual.network.readout.w_out, expected, atol=1e-8)


def test_relearning_is_a_ridge_fit_of_w_and_shrinks_it(case):
    network, inputs, targets, z = case
    w = network.reservoir.w.toarray()
    actual = Ridge(ridge=0.1, relearn=5).fit(reference.lesson(network, inputs, targets)).network.reservoir.w.toarray()
    np.testing.assert_allclose(actual, reference.ridge(z[:, 3:], z[:, 3:] @ w.T, 5), atol=1e-10)
    assert np.linalg.norm(actual) < np.linalg.norm(w)


def test_state_noise_is_the_same_on_every_pass_and_in_any_blocks(case, any_length):
    network, inputs, targets, _ = case
    training_set = reference.lesson(network, inputs, targets, noise=0.01)
    z = reference.drive(network, inputs, noise=training_set.streams("noise").uniform(-0.01, 0.01, (3000, 20)))
    trained = Ridge(ridge=0.1).fit(training_set).network
    np.testing.assert_allclose(training_set.outputs(trained), z @ reference.ridge(z, targets, 0.1).T, atol=1e-9)
