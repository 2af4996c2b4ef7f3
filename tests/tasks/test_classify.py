"""Pooling, stratified splits and class weights of `classify`."""

import numpy as np
import pytest
import reference

from esnrun.metrics import METRICS
from esnrun.tasks.pooling import Pooling


def test_pooling_averages_intervals_and_shares_a_step_on_a_boundary():
    rng = np.random.default_rng(0)
    network, inputs = reference.contracting(rng), rng.normal(size=(5, 1))
    z = reference.drive(network, inputs)
    halves = np.concatenate([z[0] + z[1] + z[2] / 2, z[2] / 2 + z[3] + z[4]]) / 2.5
    np.testing.assert_allclose(
        Pooling(2).features(network, [inputs, inputs[:1]]), [halves, np.tile(z[0], 2)], atol=1e-12
    )


def sequences(path, counts, slope):
    """Write noisy rising and falling ramps of unequal length, sorted by class, and return their `data` block."""
    rng, rows = np.random.default_rng(0), []
    for number, label in enumerate(np.repeat(["fall", "rise"], counts)):
        ramp = np.linspace(-1, 1, rng.integers(8, 20)) * slope * (1 if label == "rise" else -1)
        rows += [(number, label, value) for value in ramp + rng.normal(size=len(ramp))]
    columns = dict(zip(("id", "label", "x"), zip(*rows, strict=True), strict=True))
    return reference.saved(path, **columns) | {"sequence": "id", "target": "label"}


def test_a_file_sorted_by_class_is_split_evenly_and_learnt(tmp_path):
    outcome = reference.perform({"data": sequences(tmp_path / "a.csv", [50, 50], 2), "task": {"kind": "classify"}})
    assert outcome.test.targets.sum(axis=0).tolist() == [10, 10]
    assert not set(outcome.test.steps) & set(outcome.train.steps)
    assert (METRICS["accuracy"](outcome), METRICS["misclassified"](outcome)) == (1, 0)


@pytest.mark.parametrize("weights", ["balanced", {"rise": 9}])
def test_class_weights_rescue_a_rare_class(tmp_path, weights):
    def recall(weights):
        task = {"kind": "classify", "class_weights": weights, "train": 0.5}
        config = {"data": sequences(tmp_path / "a.csv", [540, 60], 0.3), "task": task, "trainer": {"ridge": 30}}
        _, targets, outputs = reference.perform(config | {"reservoir": {"units": 10}}).test
        return outputs[targets[:, 1] == 1].argmax(axis=1).mean()

    assert recall(weights) > recall("equal") + 0.3


def test_a_part_of_a_sorted_test_file_has_every_class_in_proportion():
    config = {"data": {"source": "japanese_vowels"}, "reservoir": {"units": 5}, "trainer": {"ridge": 1}}
    whole, part = (
        reference.perform(config | {"task": {"kind": "classify", "test": test}}).test.targets.sum(axis=0)
        for test in (None, 60)
    )
    assert part.sum() == 60 and np.abs(part - whole * 60 / 370).max() < 1
