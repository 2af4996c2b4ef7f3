"""Edge cases and defaults that the whole-trial reference does not reach."""

from dataclasses import replace

import numpy as np
import pytest
import reference

from esnrun.errors import InputError
from esnrun.metrics import METRICS
from esnrun.network import stability
from esnrun.network.variants import nvar
from esnrun.runner.advice import advice_notes

STEPS = np.arange(1000)
WAVE = np.sin(STEPS / 5)
SMALL = {"data": {"source": "narma"}, "task": {"train": 200, "test": 50}, "reservoir": {"units": 10}}


def test_named_lags_of_a_generator_without_inputs_get_a_remedy_that_works(tmp_path):
    config = SMALL | {"data": reference.saved(tmp_path / "a.csv", y=WAVE)}
    task = {"kind": "generate", "lags": {"y": 3}}
    with pytest.raises(InputError, match=r"has no inputs.*`task\.lag_step: 1`"):
        reference.perform(config | {"task": task})
    assert reference.perform(config | {"task": task | {"lag_step": 1}}).dataset.encoding.fed_lags == (3,)


def test_a_split_size_of_one_is_one_row():
    assert len(reference.perform(SMALL | {"task": {"train": 200, "test": 1}}).test.steps) == 1


@pytest.mark.parametrize("level, diverged", [(0.5, True), (1.0, False)])
def test_a_tanh_readout_at_its_limit_has_diverged_unless_the_target_is_there_too(tmp_path, level, diverged):
    data = reference.saved(tmp_path / "a.csv", y=np.where(STEPS < 980, 0.9 * WAVE, level))
    outcome = reference.perform(SMALL | {"data": data, "task": {"scale": "none"}, "readout": {"activation": "tanh"}})
    outcome.test.outputs[-10:] = 1
    assert outcome.dataset.diverged(outcome.test, outcome.members) == diverged


def test_output_noise_has_mean_zero_and_the_deviation_asked_for(monkeypatch):
    task = {"kind": "generate", "train": 200, "test": 2000, "output_noise": 0.1, "output_noise_steps": 2000}
    outcome = reference.perform(SMALL | {"data": {"source": "mso"}, "task": task})
    dataset = outcome.dataset
    monkeypatch.setattr(dataset, "predict_test", lambda members, disturbance: disturbance)
    disturbance = dataset.predict_perturbed(outcome.members, lambda _: np.random.default_rng(0))
    noise = disturbance[dataset.split.scored] * dataset.encoding.targets.size
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.1), abs=0.01)


def test_the_lyapunov_orbit_starts_from_the_tests_own_state(monkeypatch):
    outcome = reference.perform(SMALL)
    starts = []
    monkeypatch.setattr(stability, "lyapunov_exponents", lambda *given: starts.append(given[2]) or np.zeros(1))
    METRICS["lyapunov"](outcome)
    reservoir, x = outcome.members[0].network.reservoir, np.zeros(10)
    for u in outcome.dataset.signal.inputs[:201]:
        x = np.tanh(reservoir.w @ x + reservoir.w_in @ u + reservoir.bias)
    np.testing.assert_allclose(reservoir.activations(starts[0]), x, atol=1e-9)


def test_any_reservoir_runs_a_stack_of_sequences_as_the_kernel_does():
    rng = np.random.default_rng(0)
    network = reference.contracting(rng, feedback=1)
    network = network.with_w_out(rng.normal(0, 0.1, (1, network.readout.width)))
    inputs, teacher = rng.normal(size=(12, 1, 3)), rng.normal(size=(5, 1, 3))
    outputs = network.run_each_sequence(inputs, teacher)
    assert outputs.shape == (8, 1, 3)
    np.testing.assert_allclose(outputs, network.run_sequences(inputs, teacher), atol=1e-9)


def test_decay_alone_leaves_a_gain_of_one():
    reservoir = reference.perform(SMALL | {"reservoir": {"units": 10, "decay": 0.5}}).members[0].network.reservoir
    assert (reservoir.decay, reservoir.gain) == (0.5, 1)


@pytest.mark.parametrize("key", ["spectral_radius", "input_scaling", "bias_scaling"])
def test_saturation_advises_the_default(key):
    (note,) = advice_notes(reference.perform(SMALL | {"reservoir": {"units": 10, key: 300}}))
    assert f"`reservoir.{key}: {0.9 if key == 'spectral_radius' else 0.5}`" in note


def test_only_tanh_saturates():
    reservoir = {"units": 10, "input_scaling": 300, "activation": "identity"}
    assert "saturated" not in " ".join(advice_notes(reference.perform(SMALL | {"reservoir": reservoir})))


@pytest.mark.parametrize("rows, trend", [(2, False), (100, True)])
def test_a_spike_is_not_taken_for_a_trend(tmp_path, rows, trend):
    data = reference.saved(tmp_path / "a.csv", y=WAVE + 5 * (1000 - rows <= STEPS))
    outcome = replace(reference.perform(SMALL | {"data": data, "task": {}}), diverged=True)
    assert ("leaves the range" in advice_notes(outcome)[0]) == trend


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sorted_file_is_named_where_the_test_ties_with_training(tmp_path, sign):
    y = sign * np.repeat(np.arange(20) // 3, 5)  # the boundary falls inside a run of equal values
    data = reference.saved(tmp_path / "a.csv", id=STEPS[:100] // 5, x=WAVE[:100], y=y)
    config = SMALL | {"data": data | {"sequence": "id", "target": "y"}, "task": {"kind": "regress"}}
    assert "as if the file were sorted" in " ".join(reference.perform(config).notes)


@pytest.mark.parametrize("size", [0, 1.5, -0.5, True])
def test_a_split_size_is_a_whole_number_or_a_fraction(size):
    with pytest.raises(InputError, match="whole number of rows, or a fraction"):
        reference.perform(SMALL | {"task": {"train": 200, "test": size}})


def test_one_score_that_is_not_finite_is_a_divergence_and_a_wrong_answer(tmp_path):
    data = reference.saved(tmp_path / "a.csv", x=WAVE, y=np.where(WAVE > 0, "up", "down"))
    outcome = reference.perform(SMALL | {"data": data | {"target": "y"}, "task": {"kind": "label"}})
    test = outcome.test._replace(outputs=outcome.test.targets.astype(float))
    assert not outcome.dataset.diverged(test, outcome.members)
    test.outputs[0, test.targets[0].argmax()] = np.inf
    assert outcome.dataset.diverged(test, outcome.members)
    assert METRICS["misclassified"](replace(outcome, test=test)) == 1


@pytest.mark.parametrize("solver", ["pinv", "normal_equations"])
def test_states_that_overflow_remember_nothing(solver):
    reservoir = {"units": 10, "activation": "identity", "spectral_radius": 2}
    config = SMALL | {"reservoir": reservoir, "metrics": [{"memory_capacity": {"solver": solver}}]}
    assert reference.score(config, "memory_capacity") == 0


def test_an_input_that_first_moves_where_nothing_is_fitted_has_no_effect(tmp_path):
    """The last training steps are only targets, at this horizon."""
    config = SMALL | {"task": {"train": 800, "horizon": 20}}
    outputs = []
    for late in (0, 1):
        data = reference.saved(tmp_path / f"{late}.csv", y=WAVE, x=late * (STEPS > 790))
        outputs.append(reference.perform(config | {"data": data | {"target": "y", "inputs": ["y", "x"]}}).test.outputs)
    np.testing.assert_array_equal(*outputs)


def test_a_tanh_readout_can_have_a_target_at_either_limit():
    network = reference.contracting(np.random.default_rng(0), activation="tanh")
    low, high = network.readout.regression_targets(np.array([-1.0, 1.0]), None)
    assert 17 < -low == high < 19


@pytest.mark.parametrize("degrees", [[1], [2], [1, 2], [3, 2, 2]])
def test_products_are_counted_as_they_are_made(degrees):
    assert nvar.product_count(4, degrees) == len(nvar.product_table([], range(4), degrees))


@pytest.mark.parametrize("readout", [{"degree": 2}, {"increment": True}])
def test_a_stack_of_sequences_keeps_the_products_and_the_increment(readout):
    config = SMALL | {"data": {"source": "mso"}, "task": {"kind": "generate"}, "trainer": {"ridge": 1}}
    network = reference.perform(config | {"readout": readout}).members[0].network
    inputs, teacher = np.zeros((9, 0, 3)), np.random.default_rng(0).normal(size=(5, 1, 3))
    plain = network.run_each_sequence(inputs, teacher)
    np.testing.assert_allclose(network.run_sequences(inputs, teacher), plain, atol=1e-9)


def test_the_states_shown_of_pooled_sequences_are_reset_only_between_sequences(tmp_path):
    data = reference.saved(tmp_path / "a.csv", id=STEPS // 100, x=WAVE, y=STEPS // 100 % 3)
    outcome = reference.perform(SMALL | {"data": data | {"sequence": "id", "target": "y"}, "task": {"kind": "regress"}})
    assert np.flatnonzero(outcome.members[0].training_set.signal.resets).tolist() == list(range(0, 800, 100))


def test_the_total_nrmse_sets_the_mean_square_against_the_sum_of_variances():
    outcome = reference.perform(
        SMALL | {"data": {"source": "lorenz"}, "task": {"train": 200, "test": 50, "washout": 0}}
    )
    expected = np.mean((outcome.test.outputs - outcome.test.targets) ** 2) / outcome.dataset.targets.values.var(0).sum()
    assert METRICS["test_total_nrmse"](outcome) == pytest.approx(expected**0.5)


def test_an_ensemble_keeps_the_amplitude_that_its_members_keep():
    config = {"data": {"source": "mso", "frequencies": 0.3}, "task": {"kind": "generate", "train": 500, "test": 50}}
    outcome = reference.perform(config | {"reservoir": {"units": 20}})
    twins = replace(outcome, members=outcome.members * 2)
    assert METRICS["amplitude_drift"](twins) == pytest.approx(METRICS["amplitude_drift"](outcome))
