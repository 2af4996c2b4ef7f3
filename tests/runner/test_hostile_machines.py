"""Machines on which workers, locks or caches fail: the run goes on, or says why not."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from commands import PATIENCE, SMALL, posix, rows, run, write

from esnrun.runner import machine
from esnrun.runner.pools.process import WorkerProcess

pytestmark = pytest.mark.usefixtures("empty_folder")
KERNEL = "import numpy as np; from esnrun.kernels.systems import henon; henon(y := np.zeros(3)); print(y[2])"


def failing(error):
    def fail(*arguments, **options):
        raise error

    return fail


def python(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=PATIENCE)


def test_a_path_object_in_sys_path_is_no_obstacle(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("elsewhere")])
    run(write(SMALL), "--jobs", 2, "--trials", 2)
    assert [row["status"] for row in rows("out/trials.csv")] == ["ok", "ok"]


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (WorkerProcess, "start", OSError(errno.EMFILE, "Too many open files")),
        (WorkerProcess, "run_batch", SystemExit("a thread that dies")),
        (threading.Thread, "start", RuntimeError("can't start new thread")),
    ],
)
def test_a_pool_that_cannot_work_says_why_and_does_not_hang(monkeypatch, owner, name, error):
    monkeypatch.setattr(owner, name, failing(error))
    stderr = run(write(SMALL), "--jobs", 2, status=2).stderr
    assert "cannot run worker processes" in stderr and str(error) in stderr


@posix
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_a_run_goes_on_with_a_warning(monkeypatch, number):
    monkeypatch.setattr("fcntl.flock", failing(OSError(number, os.strerror(number))))
    assert "without locks" in run(write(SMALL)).stderr
    assert len(rows("out/trials.csv")) == 20 and not Path("out/.esnrun/lock").exists()


def test_a_table_reaches_the_disk_before_it_gets_its_name(monkeypatch):
    synced, sync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (sync(file), synced.add(os.fstat(file)[1::5])))  # inode and size
    run(write(SMALL))
    assert all(Path("out", name).stat()[1::5] in synced for name in ("trials.csv", "run.json", "table.tex"))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_file_in_numbas_cache_is_repaired(suffix):
    cache = {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    assert python(KERNEL, **cache).stdout == "1.0\n"
    (file,) = Path("cache").rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert python(KERNEL, **cache).stdout == "1.0\n" and file.stat().st_size


@posix
def test_a_cache_that_cannot_be_written_is_done_without():
    capped = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
    capped += "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)); "
    done = python(capped + KERNEL, NUMBA_CACHE_DIR=str(Path("cache").absolute()), PYTHONDONTWRITEBYTECODE="1")
    assert done.stdout == "1.0\n", done.stderr


def test_a_disabled_compiler_is_refused():
    done = python(f"from esnrun.cli import main; main(['run', '{write(SMALL)}'])", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2 and "NUMBA_DISABLE_JIT is set" in done.stderr and not Path("results").exists()


@pytest.fixture
def large_machine(monkeypatch):
    """A machine with 64 cores, of which this process may use 48, and with its control groups in `groups/`."""
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr("psutil.Process.cpu_affinity", lambda _: list(range(48)), raising=False)
    monkeypatch.setattr(machine, "_CGROUP_MEMBERSHIP", Path("cgroup"))
    monkeypatch.setattr(machine, "_CGROUP_ROOT", Path("groups"))
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)


def test_slurms_share_of_the_cores(monkeypatch, large_machine):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert machine.usable_cores() == 3


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 48),
        ("0::/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, 4),
        ("3:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 48),
    ],
)
def test_affinity_and_container_quotas_limit_the_cores(large_machine, membership, files, cores):
    write(f"{membership}\n", "cgroup")
    for name, text in files.items():
        write(f"{text}\n", f"groups/{name}")
    assert machine.usable_cores() == cores


def test_what_a_container_already_uses_is_not_free_but_its_cached_files_are(monkeypatch):
    for name, text in {"max": "1000", "current": "900", "stat": "anon 600\ninactive_file 200\nactive_file 100"}.items():
        write(text, f"groups/job/memory.{name}")
    monkeypatch.setattr(machine, "_CGROUP_MEMBERSHIP", Path(write("0::/job\n", "cgroup")))
    monkeypatch.setattr(machine, "_CGROUP_ROOT", Path("groups"))
    assert machine.memory() == (1000, 400)
