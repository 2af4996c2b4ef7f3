"""Real Dask schedulers and workers on loopback. They start in an empty folder, far from the data.

A test that breaks its cluster, or needs a special scheduler, has its own. The others share one, and come last, because
an idle cluster uses CPU time too.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from commands import (
    ALL_KINDS,
    ALL_KINDS_CONFIG,
    PATIENCE,
    SMALL,
    computed,
    ended,
    posix,
    rows,
    run,
    same,
    spawned,
    started,
    wait_until,
    write,
)

import esnrun
from esnrun.errors import InputError
from esnrun.runner.pools.cluster import DaskPool
from esnrun.runner.trial import Batch

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.usefixtures("empty_folder"), posix]


class Cluster:
    def __init__(self, folder, stack, **options):
        self.folder = folder
        self.stack = stack
        self.workers = []
        file = folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", 0, "--scheduler-file", file, **options)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _dask(self, *words, **options):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = (sys.executable, "-m", "dask", *words, *local)
        return self.stack.enter_context(spawned(*command, cwd=self.folder, stderr=subprocess.DEVNULL, **options))

    def add_workers(self, count, **options):
        with distributed.Client(self.address, set_as_default=False) as client:
            for _ in range(count):
                self.workers.append(self._dask("worker", self.address, "--nthreads", 2, "--no-nanny", **options))
            client.wait_for_workers(len(self.workers), PATIENCE)

    @contextmanager
    def extra_worker(self, **options):
        """Add a worker for the length of the block, and afterwards wait until the scheduler has dropped it."""
        with distributed.Client(self.address, set_as_default=False) as client:
            self.add_workers(1, **options)
            try:
                yield
            finally:
                self.workers.pop().kill()
                wait_until(lambda: len(client.nthreads()) == len(self.workers))


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    """A scheduler and one worker, for the tests that leave both running."""
    with ExitStack() as stack:
        shared = Cluster(tmp_path_factory.mktemp("shared_cluster"), stack)
        shared.add_workers(1)
        yield shared


def test_results_equal_the_local_run_through_a_search_and_a_killed_worker(cluster):
    rng = np.random.default_rng(0)
    np.savetxt("series.txt", np.sin(0.2 * np.arange(1500)) + rng.normal(0, 0.1, 1500))
    np.savetxt("w.txt", rng.normal(0, 0.2, (10, 10)))
    config = """
trials: 150
data: {path: series.txt}
models:
  Own: {reservoir: {topology: file, path: w.txt}}
  Searched:
    reservoir: {units: 60}
    search: {space: {reservoir.leak_rate: {low: 0.1, high: 1}}, candidates: 4}
"""
    run(write(config), "--jobs", 1, out="local")
    cluster.add_workers(2)
    with started("c.yaml", "--scheduler", cluster.address) as process:
        wait_until(lambda: computed() > 20)
        assert not process.children()
        for name in ("series.txt", "w.txt"):  # no worker can read them
            Path(name).unlink()
        cluster.workers[0].kill()
        assert computed() < 312
        ended(process, 0)
    assert same("out", "local", ("trials.csv", "summary.csv", "predictions.csv", "search.csv", "best.yaml"))
    assert computed() == 312
    assert [path.name for path in cluster.folder.iterdir()] == ["scheduler.json"]


def test_a_lost_scheduler_is_a_message_and_the_run_resumes(cluster):
    cluster.add_workers(1)
    with started(write(SMALL + "trials: 100000\n"), "--scheduler", cluster.address) as process:
        wait_until(lambda: computed() > 20)
        cluster.scheduler.kill()
        stderr = ended(process, 2)
    assert "lost the scheduler" in stderr and "Repeating" not in stderr
    assert "are already stored" in run("c.yaml", "--trials", 200).stderr
    assert {row["status"] for row in rows("out/trials.csv")} == {"ok"}


def test_an_unreachable_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr("esnrun.runner.pools.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and nobody listens
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert f"cannot reach {address}" in run(write(SMALL), "--scheduler", address, status=2).stderr
    assert not Path("out").exists()


def pretending(code):
    """An environment in which Python first runs this."""
    folder = Path(write(code, "site/sitecustomize.py")).parent.absolute()
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}


def test_a_reply_that_never_arrives_does_not_keep_the_command_alive(cluster):
    """Dask never answers a request for a result that it gets just as its loop stops."""
    never = """
import pathlib, threading, distributed

def result(future):
    pathlib.Path("asked").touch()
    threading.Event().wait()

distributed.Future.result = result
"""
    cluster.add_workers(1)
    with started(write(SMALL), "--scheduler", cluster.address, env=pretending(never)) as process:
        wait_until(Path("asked").exists)
        cluster.scheduler.kill()
        assert "lost the scheduler" in ended(process, 2)


def test_a_scheduler_lost_between_two_batches_is_a_message(cluster):
    with closing(DaskPool(cluster.address)) as pool:
        cluster.scheduler.kill()
        wait_until(lambda: pool._client.status == "closed")
        with pytest.raises(InputError, match="lost the scheduler"):
            pool.submit(Batch([], "", None, 1), {}, print, print)


def test_a_scheduler_without_esnrun_is_refused(tmp_path):
    with ExitStack() as stack:
        bare = Cluster(tmp_path, stack, env=pretending("import sys; sys.modules['esnrun'] = None"))
        assert "the scheduler lacks esnrun" in run(write(SMALL), "--scheduler", bare.address, status=2).stderr


def test_a_trial_that_kills_its_worker_fails_alone(tmp_path):
    fatal = "import os\nfrom esnrun import plugin\n@plugin.trainer\ndef fatal(features, targets, rng):\n"
    fatal += "    if os.environ.get('IS_WORKER'):\n        os._exit(1)\n    return 0 * features[:1]\n"
    write(fatal, "mine.py")
    write(SMALL + "plugins: [mine.py]\ntrials: 1\nmodels: {Fatal: {trainer: {method: fatal}}, Next: {}}")
    with ExitStack() as stack:
        strict = Cluster(tmp_path, stack, env=os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"})
        strict._dask("worker", strict.address, "--nthreads", 1, env=os.environ | {"IS_WORKER": "1"})  # with a nanny
        run("c.yaml", "--scheduler", strict.address, status=1)
    assert [row["status"] for row in rows("out/trials.csv")] == ["error", "ok"]


def test_a_worker_with_another_esnrun_is_refused(shared_cluster):
    package = shutil.copytree(Path(esnrun.__file__).parent, Path("other/esnrun"), ignore=lambda *_: ["__pycache__"])
    (package / "__init__.py").write_text('__version__ = "0.0.1"\n')
    with shared_cluster.extra_worker(env=os.environ | {"PYTHONPATH": str(package.parent.absolute())}):
        stderr = run(write(SMALL), "--scheduler", shared_cluster.address, status=2).stderr
    assert "has esnrun version 0.0.1+" in stderr
    assert f"this is {esnrun.__version__}+" in stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import scipy; scipy.__version__ = '1.13.99'", "has scipy version 1.13.99, and this is"),
        (
            "import distributed.versions as v; real = v.get_package_info\n"
            "v.get_package_info = lambda packages: real(packages) | {'python': '3.9.1.final.0'}",
            "has Python version 3.9, and this is",
        ),
    ],
    ids=["library", "python"],
)
def test_a_worker_with_other_versions_is_refused(shared_cluster, code, words):
    with shared_cluster.extra_worker(env=pretending(code)):
        assert words in run(write(SMALL), "--scheduler", shared_cluster.address, status=2).stderr


def test_plugins_of_every_kind_reach_workers_that_lack_their_file(shared_cluster):
    write(ALL_KINDS, "mine.py")
    run(write(ALL_KINDS_CONFIG), "--scheduler", shared_cluster.address, out="far")
    run("c.yaml", "--jobs", 1, out="near")
    assert same("far", "near")


def test_helper_modules_and_data_read_on_import_reach_workers_that_lack_them(shared_cluster):
    head = "from esnrun import plugin\n"
    metric = "@plugin.metric(better=None)\ndef {}(targets, outputs):\n    {}\n"
    write("NUMBER = 3", "helper.py")
    write("4", "number.txt")
    # The workers share this disk, so the helper is deleted once it has been read.
    remove = "import pathlib\npathlib.Path(__file__).with_name('helper.py').unlink(missing_ok=True)\n"
    write(head + remove + metric.format("lazy", "import helper; return helper.NUMBER"), "lazy.py")
    read = "import os\nwith open('number.txt') as file:\n    NUMBER = float(file.read())\nos.remove('number.txt')\n"
    write(head + read + metric.format("eager", "return NUMBER"), "eager.py")
    write(SMALL + "plugins: [lazy.py, eager.py]\ntrials: 1\nmetrics: [lazy, eager]\n")
    run("c.yaml", "--scheduler", shared_cluster.address)
    (row,) = rows("out/trials.csv")
    assert (float(row["lazy"]), float(row["eager"])) == (3, 4)


def test_the_time_limit_ends_a_call_that_never_returns_and_spares_the_worker(shared_cluster):
    stuck = "import os\nfrom esnrun import plugin\n@plugin.metric(better='lower')\ndef stuck(targets, outputs):\n"
    write(stuck + f"    return 0 if os.getpid() == {os.getpid()} else sum(range(10**15))\n", "mine.py")
    write(SMALL + "plugins: [mine.py]\ntrials: 1\nmetrics: [stuck]\n")
    stderr = run("c.yaml", "--scheduler", shared_cluster.address, "--time-limit", 1, status=1).stderr
    assert "stopped at the time limit of 1 s" in stderr and "Repeating" not in stderr
    run(write(SMALL), "--scheduler", shared_cluster.address, "--time-limit", 60)
    assert shared_cluster.workers[0].poll() is None


def test_a_scheduler_lost_before_the_client_notices_is_not_blamed_on_a_trial(shared_cluster):
    unnoticed = """
import distributed

def cut_off(*args):
    raise distributed.comm.CommClosedError("Stream is closed")

def result(future):
    distributed.Client.nthreads = cut_off
    cut_off()

distributed.Future.result = result
"""
    with started(write(SMALL), "--scheduler", shared_cluster.address, env=pretending(unnoticed)) as process:
        stderr = ended(process, 2)
    assert "lost the scheduler" in stderr and "Repeating" not in stderr
    assert computed() == 0


def test_an_adaptive_cluster_is_asked_for_more_workers(shared_cluster):
    def wanted_workers():
        return client.sync(client.scheduler.adaptive_target, target_duration="5s")

    with distributed.Client(shared_cluster.address, set_as_default=False) as client:
        wait_until(lambda: wanted_workers() <= 1)  # no work is left from another test
        with started(write(SMALL + "trials: 100000\n"), "--scheduler", shared_cluster.address):
            wait_until(lambda: computed() > 20)
            assert wait_until(lambda: wanted_workers() > 1)
