"""Calling functions other than trials in worker processes, as the forecaster does."""

import os
import time
from contextlib import closing
from functools import partial

import pytest

from esnrun.runner.pools.base import WorkerDiedError
from esnrun.runner.pools.local import LocalPool


@pytest.fixture(scope="module")
def pool():
    with closing(LocalPool(2)) as pool:
        yield pool


def test_results_come_in_the_order_of_the_calls_even_if_the_first_is_slow(pool):
    calls = [partial(time.sleep, 0.3), *(partial(pow, 2, exponent) for exponent in range(4))]
    assert list(pool.call_all(calls)) == [None, 1, 2, 4, 8]


def test_an_exception_in_a_worker_is_raised_in_the_caller(pool):
    with pytest.raises(ValueError, match="invalid literal"):
        list(pool.call_all([partial(int, "x")]))


def test_the_death_of_a_worker_is_raised_and_the_pool_still_works(pool):
    with pytest.raises(WorkerDiedError, match="exit status 3"):
        list(pool.call_all([partial(os._exit, 3)]))
    assert list(pool.call_all([partial(abs, -1)])) == [1]
