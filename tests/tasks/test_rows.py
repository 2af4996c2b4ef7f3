"""Splits, alignment, encoding and divergence of the tasks with an output at every step."""

import numpy as np
import pytest
import reference

from esnrun.errors import InputError
from esnrun.metrics import METRICS

RAMP = np.arange(1000.0) ** 1.1
WAVE = 50 + 10 * np.sin(np.arange(1000) / 5)


@pytest.fixture
def run(tmp_path):
    def perform(columns, data=None, **blocks):
        block = reference.saved(tmp_path / "a.csv", **columns) | (data or {})
        network = (
            {} if blocks.get("trainer", {}).get("method") in ("linear", "last_value") else {"reservoir": {"units": 20}}
        )
        return reference.perform({"data": block, **network, **blocks})

    return perform


@pytest.mark.parametrize(
    "task, train, test",
    [
        ({}, 799, 200),
        ({"train": 499}, 499, 500),
        ({"train": 0.8, "test": 0.2}, 799, 200),
        ({"train": 0.5, "test": 100}, 499, 100),
        ({"train": 900, "horizon": 5}, 900, 95),
    ],
)
def test_splits_and_alignment(run, task, train, test):
    steps, targets, _ = run({"y": RAMP}, task=task).test
    np.testing.assert_array_equal(steps, np.arange(train, train + test))
    np.testing.assert_allclose(targets[:, 0], RAMP[steps + task.get("horizon", 1)], rtol=1e-14)


@pytest.mark.parametrize(
    "task, rows", [({"train": 300, "test": 70}, (300, 70)), ({}, (1200, 300)), ({"train": 400}, (400, 100))]
)
def test_a_generator_makes_the_rows_asked_for(task, rows):
    dataset = reference.perform({"data": {"source": "mso"}, "task": task, "reservoir": {"units": 5}}).dataset
    assert (dataset.train_rows, dataset.test_rows) == rows


@pytest.mark.parametrize(
    "task, message",
    [
        ({"train": 999}, "task.train.*none to test"),
        ({"test": 500}, "task.test.*200 are left"),
        ({"train": 100, "washout": 100}, "task.washout.*fewer than 2"),
        ({"horizon": 0}, "handed the answer"),
        ({"validation": 790}, "task.validation"),
        ({"lags": {"z": 3}}, "'z' is not an input"),
    ],
)
def test_splits_that_cannot_work(run, task, message):
    with pytest.raises(InputError, match=message):
        run({"y": RAMP}, task=task)


@pytest.mark.parametrize("scale", ["standard", "minmax"])
def test_errors_are_in_the_datas_own_units(run, scale):
    small, large = (run({"y": WAVE * size}, task={"scale": scale}, trainer={"ridge": 1}) for size in (1, 1e11))
    np.testing.assert_allclose(large.test.outputs, small.test.outputs * 1e11, rtol=1e-9)
    assert METRICS["test_mse"](large) == pytest.approx(METRICS["test_mse"](small) * 1e22, rel=1e-6)


def test_baselines(run):
    last = run({"y": WAVE}, task={"horizon": 3, "lags": 2}, trainer={"method": "last_value"}).test
    np.testing.assert_allclose(last.outputs[:, 0], WAVE[last.steps])
    linear = run({"y": WAVE}, task={"lags": 2}, trainer={"method": "linear"}).test
    np.testing.assert_allclose(linear.outputs, linear.targets)  # a sine obeys a recurrence of two lags


def test_lags_by_column_squashing_and_a_constant_input(run):
    task = {"lags": {"y": 3}, "squash": True, "constant_input": 0.02, "scale": "none"}
    y, u = np.sin(np.arange(100.0)), np.cos(np.arange(100.0))
    inputs = run({"y": y, "u": u}, {"target": "y", "inputs": ["u", "y"]}, task=task).dataset.signal.inputs
    np.testing.assert_allclose(inputs[7], [*np.tanh([u[7], y[7], y[6], y[5]]), 0.02])
    np.testing.assert_allclose(inputs[0, 1:4], np.tanh(y[0]))


def test_principal_components_keep_the_shared_direction(run):
    rng = np.random.default_rng(0)
    columns = {"y": WAVE} | {name: WAVE + rng.normal(size=1000) for name in "abc"}
    inputs = run(columns, {"target": "y", "inputs": list("abc")}, task={"components": 1}).dataset.signal.inputs
    assert inputs.shape[1] == 1 and abs(np.corrcoef(inputs[:, 0], WAVE[:-1])[0, 1]) > 0.995


def test_sequences_start_afresh_and_no_row_crosses_a_boundary(run):
    columns = {"id": np.repeat(list("abcde"), 200), "y": RAMP}
    outcome = run(columns, {"sequence": "id"}, task={"washout": 10})
    assert outcome.dataset.train_rows == 4 * 199
    np.testing.assert_allclose(outcome.test.targets[:, 0], RAMP[811:])
    np.testing.assert_array_equal(np.flatnonzero(outcome.dataset.signal.resets), np.arange(5) * 199)


@pytest.mark.parametrize("train", [200, 0.8])
def test_an_unscored_row_inside_the_test_shifts_no_target(run, train):
    y = np.where(np.arange(1000) == 900, np.nan, WAVE)
    steps, targets, outputs = run({"y": y}, {"gaps": "hold"}, task={"train": train}).test
    assert 899 not in steps and {898, 900} <= set(steps)
    np.testing.assert_array_equal(targets[:, 0], WAVE[steps + 1])
    assert np.median(np.abs(outputs - targets)) < 1e-3


@pytest.mark.parametrize("warmup", [None, 30])
def test_generate_against_the_reference(run, warmup):
    task = {"kind": "generate", "train": 300, "test": 40, "scale": "none", "warmup": warmup}
    y = np.sin(np.arange(1000) / 5)
    outcome = run({"y": y}, task=task, trainer={"ridge": 1e-4})
    first, teacher_forced = (300, 31) if warmup else (0, 301)
    expected = reference.generate(
        outcome.members[0].network, np.empty((teacher_forced + 39, 0)), y[first : first + teacher_forced, None]
    )
    np.testing.assert_allclose(outcome.test.outputs, expected[-40:], atol=1e-10)
    np.testing.assert_allclose(outcome.test.targets[:, 0], y[first + teacher_forced :][:40])


def test_teacher_noise_touches_only_the_fed_back_teacher(run):
    outcome = run({"y": WAVE}, task={"kind": "generate", "teacher_noise": 0.1})
    training_set = outcome.members[0].training_set
    dataset = outcome.dataset
    assert 0.099 < np.abs(training_set.signal.teacher - dataset.signal.teacher[:799]).max() <= 0.1
    np.testing.assert_array_equal(training_set.targets, dataset.targets.encoded[:799])


def test_an_ensemble_averages_reservoirs_and_gains_by_it():
    config = {"data": {"source": "narma"}, "reservoir": {"units": 20, "ensemble": 5}}
    outcome = reference.perform(config)
    alone = [outcome.dataset.predict_test([member]) for member in outcome.members]
    np.testing.assert_allclose(outcome.test.outputs, np.mean([scored.outputs for scored in alone], axis=0))
    assert METRICS["test_mse"](outcome) < 0.99 * np.mean([(s.outputs - s.targets) ** 2 for s in alone])


@pytest.mark.parametrize("value, diverged", [(1e21, True), (np.nan, True), (71, True), (69, False), (29, True)])
def test_a_free_run_diverges_by_leaving_the_range_by_half_its_width(run, value, diverged):
    outcome = run({"y": WAVE}, task={"kind": "generate"})
    outcome.test.outputs[:] = outcome.test.targets
    outcome.test.outputs[5] = value
    assert outcome.dataset.diverged(outcome.test, outcome.members) == diverged


@pytest.mark.parametrize(
    "rows, value, diverged",
    [(1, 1e200, True), (1, np.nan, True), (1, -np.inf, True), (1, 1000, True), (1, 80, False), (50, 80, True)],
)
def test_without_feedback_an_overshoot_is_a_divergence_only_if_the_rmse_is_large(run, rows, value, diverged):
    outcome = run({"y": WAVE})
    outcome.test.outputs[:rows] = value
    assert outcome.dataset.diverged(outcome.test, outcome.members) == diverged


def test_a_tanh_output_that_is_stuck_has_diverged_even_within_the_range(run):
    outcome = run({"y": WAVE}, task={"scale": "minmax"}, readout={"activation": "tanh"})
    assert not outcome.diverged
    outcome.test.outputs[-20:] = outcome.dataset.encoding.targets.undo(np.ones(1))
    assert outcome.dataset.diverged(outcome.test, outcome.members)
