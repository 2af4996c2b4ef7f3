"""`esnrun predict --start trained` warns where time stamps show that a file does not continue the training data."""

import numpy as np
import pandas as pd
import pytest
from commands import esnrun, rows, run, write

pytestmark = pytest.mark.usefixtures("empty_folder")

LENGTH = 120
TIMES = {
    "hours": pd.date_range("2024-03-01", periods=LENGTH, freq="h"),
    "zoned": pd.date_range("2024-03-01", periods=LENGTH, freq="h", tz="+01:00"),
    "month ends": pd.date_range("2001-01-01", periods=LENGTH, freq="ME"),
    "working days": pd.bdate_range("2024-01-01", periods=LENGTH),
    "numbers": 0.5 * np.arange(LENGTH),
}


def frame_of(times):
    return pd.DataFrame({"time": times, "y": np.sin(0.3 * np.arange(LENGTH))})


def train(frame, data="", task="train: 0.8"):
    frame.to_csv("train.csv", index=False)
    config = f"data: {{path: train.csv, target: y, {data}}}\ntask: {{washout: 5, {task}}}\nreservoir: {{units: 5}}"
    run(write(config), "--trials", 1, "--jobs", 1, "--save")


def warnings_for(frame, start="trained"):
    frame.to_csv("new.csv", index=False)
    stderr = esnrun("predict", "out/networks", "new.csv", "--start", start).stderr
    return [line for line in stderr.splitlines() if line.startswith("warning:")]


@pytest.mark.parametrize("name", TIMES)
def test_only_the_first_step_of_the_test_continues_training(name):
    frame = frame_of(TIMES[name])
    train(frame, task="train: 0.8, horizon: 2")
    first = int(rows("out/predictions.csv")[0]["step"])
    assert not warnings_for(frame[first:])
    for wrong in (0, first - 1, first + 1):
        assert len(warnings_for(frame[wrong:])) == 1
    assert not warnings_for(frame, "zero")
    assert not warnings_for(frame[["y"]])


@pytest.mark.parametrize("name", TIMES)
def test_after_a_whole_file_the_next_time_is_extrapolated(name):
    frame = frame_of(TIMES[name])
    frame[110:].to_csv("test.csv", index=False)
    train(frame[:95], data="test_path: test.csv", task="")
    assert not warnings_for(frame[95:])
    assert warnings_for(frame[94:])
    assert warnings_for(frame[96:])


def test_the_warning_names_the_time_and_accepts_it_in_another_zone():
    frame = frame_of(TIMES["zoned"])
    train(frame, task="train: 96")
    assert "begins at 2024-03-05 00:00:00+01:00, but the file begins at 2024-03-05 01:00" in warnings_for(frame[97:])[0]
    assert not warnings_for(frame_of(TIMES["zoned"].tz_convert("UTC"))[96:])


def test_each_sequence_is_compared_with_its_own_end():
    early = frame_of(TIMES["hours"]).assign(shop="a")
    late = frame_of(TIMES["hours"] + pd.Timedelta(days=9)).assign(shop="b")
    train(pd.concat([early, late]), data="sequence: shop", task="train: 90, holdout: ends")
    assert not warnings_for(pd.concat([late[90:], early[90:]]))
    assert "sequence 'b' begins" in warnings_for(pd.concat([early[90:], late[91:]]))[0]
