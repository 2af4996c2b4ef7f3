"""What holds for every trainer in the registry."""

import numpy as np
import pytest
import reference

from esnrun.tasks import kinds_matching
from esnrun.trainers import TRAINERS

CASES = [
    (method, kind)
    for method, part in TRAINERS.items()
    for kind in kinds_matching(part.tasks)
    if kind in ("predict", "generate")
]
STEPS = np.arange(600)
SERIES = np.sin(STEPS / 4) + np.sin(STEPS / 7) / 2


def perform(path, method, kind, data, **task):
    part = TRAINERS[method]
    config = {
        "data": reference.saved(path, **data) | {"target": "y"},
        "trainer": {"method": method, **part.smoke_limits},
    }
    config["task"] = {"kind": kind, "train": 400, "washout": 50, **task}
    if "u" in data:
        config["data"]["inputs"] = "u"
    return reference.perform(config if part.baseline else config | {"reservoir": {"units": 12}})


@pytest.mark.parametrize("method, kind", CASES)
def test_test_rows_choose_nothing(tmp_path, method, kind):
    spoilt = np.append(SERIES[:401], np.random.default_rng(0).normal(5, 9, 199))
    real, fake = (perform(tmp_path / "a.csv", method, kind, {"y": y}) for y in (SERIES, spoilt))
    assert real.dataset.encoding == fake.dataset.encoding
    np.testing.assert_array_equal(real.members[0].network.readout.w_out, fake.members[0].network.readout.w_out)
    assert np.array_equal(real.test.outputs, fake.test.outputs) == (kind == "generate")


@pytest.mark.parametrize("method", [method for method, kind in CASES if kind == "predict" and method != "last_value"])
def test_targets_in_the_washout_change_nothing(tmp_path, method):
    target = np.roll(SERIES, 2) ** 2
    spoilt = np.append(np.full(51, 77.0), target[51:])
    real, fake = (
        perform(tmp_path / "a.csv", method, "predict", {"u": SERIES, "y": y}, scale="none") for y in (target, spoilt)
    )
    np.testing.assert_array_equal(real.members[0].network.readout.w_out, fake.members[0].network.readout.w_out)


@pytest.mark.parametrize("method", [method for method, kind in CASES if kind == "predict"])
def test_white_noise_cannot_be_predicted_and_sines_can(tmp_path, method):
    def nrmse(y):
        _, targets, outputs = perform(tmp_path / "a.csv", method, "predict", {"y": y}).test
        return np.sqrt(np.mean((outputs - targets) ** 2)) / targets.std()

    assert 0.95 < nrmse(np.random.default_rng(0).normal(size=600)) < 1.6
    assert nrmse(SERIES) < 0.4
