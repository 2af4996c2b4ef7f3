"""Memory and cores: refusing what cannot fit, and using fewer workers where that helps."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from commands import SMALL, computed, ended, rows, run, started, wait_until, write

from esnrun.runner import machine

pytestmark = pytest.mark.usefixtures("empty_folder")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
MIB = 2**20


@pytest.fixture(params=[("0::/job/step", "job/memory.max"), ("4:memory:/job/step", "memory/job/memory.limit_in_bytes")])
def container(request, monkeypatch):
    """700 MiB on the group above ours, as each version of cgroups tells it."""
    membership, file = request.param
    write(str(700 * MIB), f"groups/{file}")
    write("max", "groups/job/step/memory.max")
    monkeypatch.setattr(machine, "_CGROUP_MEMBERSHIP", Path(write(f"1:cpu:/\n{membership}\n", "cgroup")))
    monkeypatch.setattr(machine, "_CGROUP_ROOT", Path("groups"))


def test_a_trial_that_a_container_cannot_hold_is_refused(container):
    stderr = run(write(SMALL), "--set", "reservoir.units=8000", status=2).stderr
    assert "reservoir.units: a trial of 8,000 units on 251 steps needs about" in stderr
    assert "past the limit of 300 MiB here" in stderr
    searched = write(SMALL + "search: {space: {reservoir.units: {low: 10, high: 8000}}}")
    assert "8,000 units" in run(searched, status=2).stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("container", [("0::/job", "job/memory.max")], indirect=True)
def test_fewer_workers_are_used_where_fewer_fit(container):
    assert "Using 2 of 8 workers" in run(write(SMALL), "--jobs", 8).stderr
    assert len(rows("out/trials.csv")) == 20


@linux
def test_ulimit_refuses_a_large_trial_and_lets_a_small_one_run():
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2000 * MIB, 2000 * MIB))

    with started(write(SMALL), "--set", "reservoir.units=12000", preexec_fn=cap) as process:
        assert "of memory, past the limit of" in ended(process, 2)
    with started("c.yaml", "--jobs", 2, preexec_fn=cap) as process:
        ended(process, 0)
    assert len(rows("out/trials.csv")) == 20


@linux
def test_by_default_a_worker_a_core_and_one_blas_thread_each():
    cores = sorted(os.sched_getaffinity(0))[:2]
    bare = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    config = write(SMALL + "trials: 100000")
    options = {"env": bare, "preexec_fn": lambda: os.sched_setaffinity(0, cores), "stderr": subprocess.DEVNULL}
    with started(config, **options) as process:
        wait_until(lambda: computed() > 50)
        workers = process.children()
        assert len(workers) == min(len(cores), machine.usable_cores())
        assert {worker.num_threads() for worker in workers} == {2}  # the trial's, and the one that listens
