import time

import pytest
from commands import SMALL, run, wait_until, write

from esnrun import activity
from esnrun.runner import progress
from esnrun.runner.pools.deadline import Deadline


@pytest.mark.usefixtures("empty_folder")
def test_a_long_trial_shows_how_far_it_is(monkeypatch):
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "_LONG_SECONDS", 0)
    config = write(SMALL + "name: long\ntrainer: {method: pso_reservoir, steps: 100000}\n")
    stderr = run(config, "--trial", 7, "--time-limit", 2, status=1).stderr
    assert "long: 0/1 trials, trial 7 is drawing the reservoir\n" in stderr
    assert "long: 0/1 trials, trial 7 is tuning W, 0%\n" in stderr


@pytest.mark.usefixtures("empty_folder")
def test_a_trial_run_without_a_worker_shows_how_far_it_is(monkeypatch):
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "_LONG_SECONDS", 0)
    assert "0/1 trials, trial 0 is trying ridges, 20%" in run(write(SMALL), "--trials", 1).stderr


def test_the_time_limit_stands_still_while_kernels_load():
    ended = []
    deadline = Deadline(0.2, lambda: ended.append(True))
    deadline.on_activity(activity.STARTED)
    deadline.on_activity(activity.LOADING)
    time.sleep(0.3)
    assert not ended
    deadline.on_activity(activity.LOADED)
    wait_until(lambda: ended)
    assert deadline.expired
