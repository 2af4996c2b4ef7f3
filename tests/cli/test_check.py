"""`esnrun check`"""

import os
import re

import pytest
from commands import SMALL, esnrun, write

pytestmark = pytest.mark.usefixtures("empty_folder")


def test_check_prints_the_plan_and_writes_nothing():
    text = "models: {A: {}, B: {search: {space: {task.lags: [1, 2, 3]}}}}\nsweep: {reservoir.noise: [0, 0.1]}"
    plan = esnrun("check", write(SMALL + text), "--trials", 5).stdout
    assert "c: 20 trials in all, 5 for each model, seed 0" in plan
    assert "sweep: reservoir.noise, 2 values" in plan
    assert "A: ridge; 12 units, random; narma; predict, horizon 1; 200 training rows" in plan
    assert "grid search of 3 candidates × 3 reservoirs over task.lags" in plan
    assert os.listdir() == ["c.yaml"]


def test_the_estimate_holds_the_matrices_of_a_fit():
    def mebibytes(units):
        plan = esnrun("check", write(SMALL), "--set", f"reservoir.units={units}").stdout
        return int(re.search(r"an estimated (\d+) MiB", plan)[1])

    gram = 3000**2 * 8 / 2**20
    assert gram < mebibytes(3000) - mebibytes(10) < 10 * gram


def test_check_reads_the_data():
    write("a,b\n1,2\n3,4\n5,6\n", "x.csv")
    assert "'c'" in esnrun("check", write("data: {path: x.csv, target: c}"), status=2).stderr


def test_a_search_is_described_alike_by_check_and_run():
    search = "search: {repeats: 2, candidates: 2, trials: 1, space: {reservoir.leak_rate: {low: 0.1, high: 1}}}"
    config = write(f"{SMALL}trials: 2\n{search}")
    assert "tuned by 2 random searches, each of 2 candidates × 1 reservoir over" in esnrun("check", config).stdout
    result = esnrun("run", config, "--jobs", 1, "--no-plots")
    assert "2 searches: 0/4 validation trials" in result.stderr
    assert "validation MSE" in result.stdout
