"""The memory that a trial holds on a very long series."""

import tracemalloc

import reference

from esnrun.metrics import METRICS


def bytes_held_by_a_trial(rows):
    task = {"train": rows, "test": 100}
    tracemalloc.start()
    try:
        outcome = reference.perform({"data": {"source": "narma"}, "task": task, "reservoir": {"units": 60}})
        METRICS["train_mse"](outcome)
        return tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()


def test_a_trial_holds_few_bytes_for_each_step():
    """Ten million steps must fit in 1 GB, beside the client and its worker themselves."""
    bytes_held_by_a_trial(1000)  # loads the kernels
    assert bytes_held_by_a_trial(200_000) / 200_000 < 56
