"""Test sequences are independent of each other, and their rows are numbered."""

import numpy as np
import pytest
import reference
from commands import rows, run, write

IDS = np.repeat(["a", "b"], 100)
SALES = np.sin(0.3 * np.arange(200)) + np.random.default_rng(0).normal(0, 0.1, 200)


@pytest.mark.parametrize("trainer", [{"method": "rls", "forgetting": 0.98}, {"method": "lms"}, {"method": "bpdc"}])
def test_an_adapting_readout_carries_nothing_from_one_test_sequence_to_the_next(tmp_path, trainer):
    def forecasts(sales):
        data = reference.saved(tmp_path / "a.csv", id=IDS, y=sales) | {"sequence": "id"}
        blocks = {"task": {"holdout": "ends", "test": 20}, "reservoir": {"units": 10}}
        return reference.perform(blocks | {"data": data, "trainer": trainer | {"adapt": True}}).test.outputs

    changed = SALES.copy()
    changed[95:100] += 3
    before = forecasts(SALES)
    after = forecasts(changed)
    assert not np.array_equal(before[:20], after[:20])
    assert np.array_equal(before[20:], after[20:])


@pytest.mark.usefixtures("empty_folder")
def test_sequence_step_restarts_in_each_sequence_and_step_runs_on(tmp_path):
    path = reference.saved(tmp_path / "a.csv", id=IDS, y=SALES)["path"]
    blocks = "trials: 1\nreservoir: {units: 5}\ntask: {holdout: ends, test: 2}\n"
    run(write(f"{blocks}data: {{path: {path}, sequence: id}}"), "--jobs", 1)
    predictions = rows("out/predictions.csv")
    assert list(predictions[0])[-2:] == ["sequence", "sequence_step"]
    assert [row["step"] for row in predictions] == ["97", "98", "196", "197"]
    assert [row["sequence_step"] for row in predictions] == ["97", "98", "97", "98"]
