"""Whatever happens to a real process, finished work survives and the tables equal an undisturbed run's."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest
from commands import PATIENCE, SMALL, computed, ended, esnrun, gone, posix, rows, run, same, started, wait_until, write

from esnrun.config.load import load_config
from esnrun.errors import InputError
from esnrun.runner.trial import trial_streams

pytestmark = [pytest.mark.usefixtures("empty_folder"), posix]

MANY = SMALL + "trials: 600\n"
# The second model keeps a worker busy for minutes.
ENDLESS = (
    SMALL
    + """\
trials: 2
models:
  Quick: {}
  Endless: {reservoir: {ensemble: 1000}, trainer: {method: pso_reservoir, steps: 1000}}
"""
)


def test_random_kills():
    script = Path(__file__).parents[2] / "benchmarks" / "kills.py"
    done = subprocess.run(
        [sys.executable, script, "--kills", "3"], capture_output=True, text=True, timeout=3 * PATIENCE
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("3 kills")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_a_signal_ends_busy_workers_and_keeps_finished_trials(number):
    with started(write(ENDLESS), "--jobs", 3) as process:
        wait_until(lambda: computed() == 2)
        workers = process.children()
        process.send_signal(number)
        stderr = ended(process, -number if number == signal.SIGKILL else 130)
    assert len(workers) == 3
    wait_until(lambda: all(map(gone, workers)))
    assert number == signal.SIGKILL or "repeat the command" in stderr
    assert not Path("out/trials.csv").exists()

    assert "partial" in esnrun("report", "out", "--no-plots").stdout.lower()
    assert [(row["model"], row["status"]) for row in rows("out/trials.csv")] == [("Quick", "ok")] * 2
    run("c.yaml", "--model", "Quick")
    assert computed() == 2


def test_a_second_run_into_the_folder_is_refused_and_a_dead_worker_costs_one_trial():
    with started(write(ENDLESS), "--jobs", 2, "--trials", 1) as process:
        wait_until(lambda: computed() == 1)
        assert "another esnrun is using out" in run("c.yaml", status=2).stderr
        assert "another esnrun is using out" in esnrun("report", "out", status=2).stderr
        assert "partial" in esnrun("report", "out", "--out", "peek", "--no-plots").stderr.lower()
        for worker in process.children():
            worker.kill()
        stderr = ended(process, 1)
    assert "Endless, trial 0, seed 0: the worker died of signal 9" in stderr
    assert "repeat it alone: esnrun run out/config.yaml --model=Endless --trial=0 --seed=0" in stderr
    assert [(row["model"], row["status"]) for row in rows("out/trials.csv")] == [("Quick", "ok"), ("Endless", "error")]


def test_the_others_go_on_when_a_worker_dies():
    run(write(MANY), "--jobs", 1, out="calm")
    with started("c.yaml", "--jobs", 2) as process:
        wait_until(computed)
        process.children()[0].kill()
        process.communicate(timeout=PATIENCE)
    # A batch is repeated a trial at a time. A trial that was alone counts as the cause.
    failed = [row for row in rows("out/trials.csv") if row["status"] == "error"]
    assert len(failed) == process.returncode <= 1
    run("c.yaml")
    assert same("out", "calm")
    assert computed() == 600 + len(failed)


@pytest.fixture
def fragile():
    """A config whose one link fails to make a loop in 2 of 20 trials, and their numbers."""
    name = write(SMALL.replace("units: 12", "units: 45, density: 0.0005") + "sweep: {reservoir.input_scaling: [0.3]}\n")
    reservoir = load_config(name).configurations[0].experiment.reservoir

    def fails(seed, trial):
        try:
            reservoir.build(1, 0, trial_streams(seed, trial))
        except InputError:
            return True
        return False

    failures = ((seed, [trial for trial in range(20) if fails(seed, trial)]) for seed in count(1))
    seed, failing = next((seed, trials) for seed, trials in failures if len(trials) == 2 and trials[0] > 0)
    return write(f"{Path(name).read_text()}seed: {seed}\n"), seed, failing


def test_trials_that_raise_are_shown_with_a_command_that_repeats_them(fragile):
    name, seed, failing = fragile
    stderr = run(name, "--jobs", 2, status=1).stderr
    statuses = [row["status"] for row in rows("out/trials.csv")]
    assert [trial for trial, status in enumerate(statuses) if status == "error"] == failing
    assert {(row["trials"], row["errors"]) for row in rows("out/summary.csv")} == {("18", "2")}
    assert all(f"trial {trial}, seed {seed}: reservoir: W has no loop" in stderr for trial in failing)

    command = shlex.split(re.findall("repeat it alone: esnrun (.*)", stderr)[1])
    assert "W has no loop" in esnrun(*command, "--no-plots", status=1).stderr
    assert [(row["trial"], row["status"]) for row in rows("out/alone/trials.csv")] == [(str(failing[1]), "error")]
    assert len(rows("out/trials.csv")) == 20

    run(name, status=1)
    assert computed() == 22  # only the failures are tried again


def test_fail_fast_stops_at_the_first_failure(fragile):
    name, _, failing = fragile
    result = run(name, "--fail-fast", "--trials", 2000, "--jobs", 1, status=1)
    assert "partial" in result.stdout.lower()
    assert failing[0] < len(rows("out/trials.csv")) < 2000


def test_the_time_limit_stops_python_and_a_long_library_call():
    config = write(ENDLESS + "  Dense: {reservoir: {units: 4000, leaky_radius: 0.9}}\n")
    stderr = run(config, "--trials", 1, "--time-limit", 1, "--jobs", 2, status=1).stderr
    assert [row["status"] for row in rows("out/trials.csv")] == ["ok", "error", "error"]
    assert stderr.count("stopped at the time limit of 1 s") == 2


def test_a_full_disk_is_a_message_and_leaves_no_half_written_table():
    import resource

    def cap(size):
        return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    run(write(SMALL + "trials: 300\n"), "--jobs", 1, out="calm")
    with started("c.yaml", preexec_fn=cap(Path("calm/.esnrun/trials.log").stat().st_size - 30_000)) as process:
        assert re.search("cannot write out/.esnrun/trials.log: .* Finished work is kept", ended(process, 2))
    assert 0 < computed() < 300
    run("c.yaml")
    assert same("out", "calm")
    assert computed() <= 301  # the line that was cut short

    with started("c.yaml", preexec_fn=cap(Path("calm/trials.csv").stat().st_size - 100)) as process:
        assert "cannot write out/trials.csv" in ended(process, 2)
    assert same("out", "calm")
    assert not Path("out/.esnrun/draft").exists()


def test_a_read_only_folder_is_a_message():
    unprivileged = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []
    if unprivileged and not shutil.which("setpriv"):
        pytest.skip("root can write anywhere")
    Path("out").mkdir(0o555)
    with started(write(SMALL), before=unprivileged) as process:
        assert "cannot write out: Permission denied" in ended(process, 2)
    assert not list(Path("out").iterdir())


@pytest.mark.parametrize("damage", ["cut", "flipped", "zeroed"])
def test_a_damaged_store_costs_only_the_damaged_trial(damage):
    run(write(SMALL), out="calm")
    shutil.copytree("calm", "out")
    log = Path("out/.esnrun/trials.log")
    content = log.read_bytes()
    log.write_bytes(content[:-41] + {"cut": b"", "flipped": b"#" + content[-40:], "zeroed": bytes(41)}[damage])
    assert "19 of 20 trials are already stored" in run("c.yaml").stderr
    assert same("out", "calm")
