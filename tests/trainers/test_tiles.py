"""Large matrices are worked on in tiles."""

import threading

import numpy as np
import pytest
from commands import SMALL, run, same, write

from esnrun import threads
from esnrun.linalg import tiles
from esnrun.linalg.accumulators import GramAccumulator, QrAccumulator
from esnrun.runner.pools.local import LocalPool

WIDTH = 1030


def solve(accumulator_type, blocks, width, count, ridge):
    with threads.thread_pool(count):
        sums = accumulator_type(blocks[0].shape[1])
        for block in blocks:
            sums.add(block)
        return accumulator_type.solver([sums], width)(ridge)


@pytest.mark.parametrize("accumulator_type", [GramAccumulator, QrAccumulator])
def test_tiles_give_the_plain_ridge_solution_and_threads_change_no_digit(accumulator_type):
    table = np.random.default_rng(0).standard_normal((1500, WIDTH + 2))
    z, y, blocks = table[:, :WIDTH], table[:, WIDTH:], np.split(table, [600, 1200, 1201])
    assert tiles.is_large(WIDTH)
    one, three = (solve(accumulator_type, blocks, WIDTH, count, 0.5) for count in (1, 3))
    np.testing.assert_allclose(one.T, np.linalg.solve(z.T @ z + 0.5 * np.eye(WIDTH), z.T @ y), atol=1e-11)
    assert one.tobytes() == three.tobytes()


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_sums_that_cannot_be_factorised_give_no_readout(value):
    table = np.random.default_rng(0).standard_normal((1100, WIDTH + 1))
    table[:, 700] = value
    with np.errstate(all="ignore"):
        assert solve(GramAccumulator, [table], WIDTH, 2, 0.0) is None


def test_threads_work_side_by_side_and_pass_on_errors():
    meeting = threading.Barrier(2, timeout=60)
    with threads.thread_pool(2), pytest.raises(ZeroDivisionError):
        threads.run_parallel([meeting.wait, meeting.wait, lambda: 1 / 0])


@pytest.mark.usefixtures("empty_folder")
def test_a_large_trial_gets_the_spare_cores_and_keeps_its_digits(monkeypatch):
    given, submit = [], LocalPool.submit
    monkeypatch.setattr(LocalPool, "submit", lambda *words: (given.append(words[1].threads), submit(*words)))
    write(SMALL.replace("12", f"{WIDTH}, noise: 1e-6") + "trainer: {ridge: 1e-4}\ntrials: 2\n")
    run("c.yaml", "--set", "task.train=2200", "--jobs", 1, out="one")
    given.clear()
    run("c.yaml", "--set", "task.train=2200", "--jobs", 5, out="five")
    assert given == [2, 2] and same("one", "five")
