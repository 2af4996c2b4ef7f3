"""Metrics against known answers and the plain reference."""

import numpy as np
import pytest
import reference

from esnrun.experiment import TrialOutcome
from esnrun.metrics import METRICS
from esnrun.tasks.dataset import Predictions

TRUTH = np.array([[1.0], [2], [3], [4]])
SINE = {"data": {"source": "mso", "frequencies": 0.3}, "task": {"kind": "generate", "train": 500, "test": 2000}}
LORENZ = {
    "data": {"source": "lorenz"},
    "task": {"kind": "generate", "train": 5000, "test": 10_000},
    "reservoir": {"spectral_radius": 0.4, "feedback_scaling": 0.3},
}


def metric_of(name, outputs):
    return METRICS[name](TrialOutcome(None, None, None, [], Predictions(np.arange(4), TRUTH, outputs), False, []))


def test_known_answers():
    expected = {"test_mse": 1, "test_rmse": 1, "test_mae": 1, "test_nrmse": 0.894427, "test_nmse": 0.8, "test_r2": 0.2}
    assert {name: metric_of(name, TRUTH + 1) for name in expected} == pytest.approx(expected, abs=1e-6)


def test_not_a_number_is_the_worst_value_in_either_direction():
    assert (metric_of("test_mse", TRUTH * np.nan), metric_of("test_r2", TRUTH * np.nan)) == (np.inf, -np.inf)


def test_nrmse84_against_the_reference():
    config = {
        "data": {"source": "mackey_glass", "transform": "tanh_shift"},
        "task": {"kind": "generate", "train": 1000, "scale": "none", "constant_input": 0.02},
        "reservoir": {"units": 15},
        "trainer": {"ridge": 1e-4},
    }
    outcome = reference.perform(config)
    rng, network = outcome.streams("nrmse84"), outcome.members[0].network
    truth = np.array([outcome.experiment.data.load(1084, rng).values for _ in range(50)])
    last = [reference.generate(network, np.full((1083, 1), 0.02), values[:1000])[-1] for values in truth]
    assert METRICS["nrmse84"](outcome) == pytest.approx(np.sqrt(np.mean((last - truth[:, -1]) ** 2) / truth.var()))


MACKEY_GLASS = {"task": {"kind": "generate", "train": 1000}, "reservoir": {"units": 15}, "trainer": {"ridge": 1e-2}}


def test_nrmse84_scales_fresh_sequences_as_the_training_series_was():
    sources = ({"source": "mackey_glass", "transform": transform} for transform in ("none", "minmax"))
    raw, rescaled = (reference.score(MACKEY_GLASS | {"data": data}, "nrmse84") for data in sources)
    assert rescaled == pytest.approx(raw, rel=1e-6)


def test_nrmse84_adds_up_generated_changes():
    task = MACKEY_GLASS["task"] | {"difference": True, "scale": "none"}
    outcome = reference.perform(MACKEY_GLASS | {"data": {"source": "mackey_glass"}, "task": task})
    rng, network = outcome.streams("nrmse84"), outcome.members[0].network
    truth = np.array([outcome.experiment.data.load(1084, rng).values for _ in range(50)])
    changes = np.diff(truth[:, :1000], axis=1, prepend=truth[:, :1])
    last = truth[:, 999] + [
        reference.generate(network, np.empty((1083, 0)), teacher)[999:].sum(axis=0) for teacher in changes
    ]
    assert METRICS["nrmse84"](outcome) == pytest.approx(np.sqrt(np.mean((last - truth[:, -1]) ** 2) / truth.var()))


@pytest.mark.parametrize("units", [10, 40])
def test_a_linear_delay_line_remembers_as_many_steps_as_it_has_units(units):
    reservoir = {"topology": "delay_line", "units": units, "activation": "identity", "weight": 0.7}
    assert reference.score({"data": {"source": "narma"}, "reservoir": reservoir}, "memory_capacity") == pytest.approx(
        units, rel=0.06
    )


def test_two_initial_states_converge_only_with_the_echo_state_property():
    def gap(radius):
        reservoir = {"spectral_radius": radius, "input_scaling": 0.01}
        return reference.score({"data": {"source": "narma"}, "reservoir": reservoir}, "echo_gap")

    assert gap(0.9) < 1e-12 and gap(3) > 0.1


def test_saturation():
    def share(scaling):
        return reference.score({"data": {"source": "narma"}, "reservoir": {"input_scaling": scaling}}, "saturation")

    assert share(0.1) == 0 and share(100) > 0.9


def test_the_lyapunov_exponent_of_a_linear_reservoir_is_the_log_of_its_radius():
    reservoir = {"topology": "cycle", "units": 9, "spectral_radius": 0.6, "activation": "identity"}
    assert reference.score({"data": {"source": "narma"}, "reservoir": reservoir}, "lyapunov") == pytest.approx(
        np.log(0.6), abs=1e-5
    )


def test_a_learnt_sine_is_a_neutral_orbit_that_keeps_its_amplitude():
    outcome = reference.perform(SINE | {"reservoir": {"units": 20}, "trainer": {"ridge": 1e-6}})
    assert abs(METRICS["lyapunov"](outcome)) < 2e-3 and METRICS["amplitude_drift"](outcome) < 0.01


def test_a_learnt_lorenz_system_has_lorenzs_exponent_and_a_valid_time():
    outcome = reference.perform(LORENZ)
    assert METRICS["lyapunov"](outcome) / 0.02 == pytest.approx(0.9056, rel=0.15)
    _, targets, outputs = outcome.test
    steps = np.argmax(np.linalg.norm(outputs - targets, axis=1) > 0.4 * np.sqrt(targets.var(axis=0).sum()))
    assert 4 < METRICS["valid_time"](outcome) == pytest.approx(steps * 0.02 * 0.9056)


def test_output_noise_leaves_a_phase_error_and_the_clean_test_alone():
    clean = SINE | {"reservoir": {"units": 20}, "trainer": {"ridge": 1e-6}}
    noisy = reference.perform(clean | {"task": SINE["task"] | {"output_noise": 0.05}})
    assert METRICS["test_mse"](noisy) == reference.score(clean, "test_mse") < METRICS["perturbed_mse"](noisy) / 100
