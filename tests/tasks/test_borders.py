"""Limits: the last value that each rule accepts, and the first that it rejects."""

from dataclasses import replace

import numpy as np
import pytest
import reference

from esnrun.errors import InputError
from esnrun.metrics import METRICS
from esnrun.metrics.errors import nrmse
from esnrun.runner.advice import advice_notes
from esnrun.tasks.classes import are_measurements
from esnrun.tasks.dataset import Predictions

STEPS = np.arange(1000)
WAVE = np.sin(STEPS / 5)
SMALL = {"reservoir": {"units": 10}}


@pytest.mark.parametrize("sign", [1, -1])
def test_errors_stay_in_range_where_only_one_end_of_the_targets_is_huge(sign):
    targets = np.array([[0], [sign * 1e200]])
    assert nrmse(Predictions(STEPS[:2], targets, targets / 2)) == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("level, margin", [(0, 0.5), (-10, 5)])
def test_a_constant_target_has_half_its_size_for_a_range(tmp_path, level, margin):
    data = reference.saved(tmp_path / "a.csv", x=WAVE, y=np.full(1000, level)) | {"target": "y", "inputs": "x"}
    dataset = reference.perform(SMALL | {"data": data}).dataset
    assert not dataset.out_of_range(level + margin * np.array([[-0.99], [0.99]]))
    assert all(dataset.out_of_range(np.array([[level + side * margin]])) for side in (-1.01, 1.01))


def test_symbols_have_at_most_64_levels(tmp_path):
    def error(levels):
        data = reference.saved(tmp_path / f"{levels}.csv", x=STEPS % levels, y=STEPS % levels)
        data |= {"inputs": "x", "target": "y"}
        return reference.score(SMALL | {"data": data, "task": {"horizon": 0}}, "symbol_error")

    assert error(64) == 0
    with pytest.raises(InputError, match="has 65"):
        error(65)


def test_the_ninth_part_of_a_metric_is_its_last():
    assert "lyapunov_spectrum_9" in METRICS and "lyapunov_spectrum_10" not in METRICS


@pytest.mark.parametrize("pattern, rare", [("ab", False), ("aaab", True), ("aaabbbc", True)])
def test_class_weights_are_advised_only_where_a_missed_class_is_rare(tmp_path, pattern, rare):
    data = reference.saved(tmp_path / "a.csv", x=WAVE, y=np.resize(list(pattern), 1000)) | {"target": "y"}
    outcome = reference.perform(SMALL | {"data": data, "task": {"kind": "label"}})
    always_a = np.zeros_like(outcome.test.outputs) + (np.array(outcome.dataset.channels) == "a")
    (note,) = advice_notes(replace(outcome, test=outcome.test._replace(outputs=always_a)))
    assert "never finds 'b'" in note and ("class_weights" in note) == rare


@pytest.mark.parametrize("rows, most", [(12, 10), (90, 30)])
def test_numbered_classes_are_measurements_beyond_ten_and_a_third_of_the_rows(rows, most):
    assert [are_measurements(tuple(map(str, range(count))), rows) for count in (most, most + 1)] == [False, True]


def test_a_narrow_range_far_from_zero_gets_no_note(tmp_path):
    assert not reference.perform(SMALL | {"data": reference.saved(tmp_path / "a.csv", y=100 + WAVE)}).notes


def test_a_share_of_no_whole_sequence_is_refused(tmp_path):
    data = reference.saved(tmp_path / "a.csv", id=STEPS // 100, x=WAVE, y=STEPS // 100)
    task = {"kind": "regress", "train": 0.05}
    with pytest.raises(InputError, match="takes 0 of the 10 sequences"):
        reference.perform(SMALL | {"data": data | {"sequence": "id", "target": "y"}, "task": task})


def test_one_training_row_in_a_file_is_not_two(tmp_path):
    data = reference.saved(tmp_path / "a.csv", y=WAVE[:2])
    data["test_path"] = reference.saved(tmp_path / "b.csv", y=WAVE)["path"]
    with pytest.raises(InputError, match="asks for 2 of the 1 training rows"):
        reference.perform(SMALL | {"data": data, "task": {"train": 2}})


def test_a_sequence_with_one_training_row_has_no_washout(tmp_path):
    data = reference.saved(tmp_path / "a.csv", id=1 * (STEPS[:243] >= 221), y=WAVE[:243]) | {"sequence": "id"}
    dataset = reference.perform(SMALL | {"data": data, "task": {"holdout": "ends", "test": 20}}).dataset
    assert "(washout 0 to 20)" in dataset.describe()
