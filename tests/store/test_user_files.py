"""No command loses an input, an edited file, or the results of another command or config."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import ALL_KINDS, SMALL, esnrun, posix, rows, run, write

import esnrun as package
from esnrun.store.folder import OutputFolder

pytestmark = pytest.mark.usefixtures("empty_folder")

ONE = SMALL + "trials: 1\n"
TUNED = ONE + "search: {trials: 1, space: {reservoir.input_scaling: [0.1, 0.5]}}\n"
FIXTURES = Path(__file__).parents[1] / "fixtures"


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file() and ".esnrun" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def run_default(config, *words, status=0):
    return esnrun("run", config, "--no-plots", "--jobs", 1, *words, status=status)


def forecast(file, *words, level=5):
    write("level\n" + "\n".join(map(str, level + np.sin(np.arange(40)))), file)
    return esnrun("forecast", file, "--horizon", 2, "--jobs", 1, *words)


def test_a_run_deletes_its_own_outdated_files_but_not_edited_ones():
    run(write(TUNED))
    write("my notes", "out/best.yaml")
    assert "still holds best.yaml" in run(write(ONE)).stderr
    assert Path("out/best.yaml").read_text() == "my notes"
    assert not any(Path("out", name).exists() for name in ("search.csv", "backup"))
    assert "still holds" not in run("c.yaml").stderr
    run(write(TUNED))
    assert contents("out/backup") == {"1/best.yaml": b"my notes"}


@pytest.mark.parametrize("command", [("run", "c.yaml", "--out", "out"), ("report", "out")])
def test_each_edit_of_a_rewritten_file_is_backed_up(command):
    run(write(ONE))
    table = Path("out/table.tex").read_bytes()
    for edit in ("first", "second"):
        write(edit, "out/table.tex")
        assert f"Moved table.tex to {Path('out/backup')}" in esnrun(*command, "--no-plots").stderr
    assert contents("out/backup") == {"1/table.tex": b"first", "2/table.tex": b"second"}
    assert Path("out/table.tex").read_bytes() == table


def test_commands_that_share_a_folder_keep_each_others_files():
    forecast("level.csv", "--out", "out")
    run(write(ONE), out="other")
    esnrun("report", "other", "--out", "out", "--no-plots")
    before = contents("out")
    run("c.yaml")
    esnrun("report", "out", "--no-plots")
    forecast("level.csv", "--out", "out")
    before["backup/1/report.html"] = before.pop("report.html")
    after = contents("out")
    assert before.items() <= after.items() and "trials.csv" in after


def test_a_folders_own_configs_run_into_it_and_stay_as_they_are():
    run_default(write(TUNED))
    folder = Path("results/c")
    config = (folder / "config.yaml").read_bytes()
    assert "is an input" not in run_default(folder / "config.yaml").stderr
    assert "config.new.yaml" in run_default(folder / "config.yaml", "--trials", 2).stderr
    assert (folder / "config.yaml").read_bytes() == config
    assert yaml.safe_load((folder / "config.new.yaml").read_text())["trials"] == 2
    best = (folder / "best.yaml").read_bytes()
    run_default(folder / "best.yaml", "--out", folder)
    assert (folder / "best.yaml").read_bytes() == best
    run_default("c.yaml")
    assert not (folder / "config.new.yaml").exists() and not (folder / "backup").exists()


@pytest.mark.parametrize("text", ["extends: out/best.yaml", "plugins: out/plugins/mine.py\n" + ONE])
def test_an_extended_config_or_a_plug_in_in_the_folder_survives(text):
    write(ALL_KINDS, "mine.py")
    run(write(TUNED + "plugins: mine.py"))
    name = text.split()[1]
    edited = Path(name).read_text() + "# edited\n"
    write(edited, name)
    run(write(text, "next.yaml"))
    assert Path(name).read_text() == edited


@pytest.mark.parametrize("link", [False, pytest.param(True, marks=posix)])
def test_data_that_has_the_name_of_an_output_survives_run_and_report(link):
    run(write(ONE))
    data = Path("out/predictions.csv").read_bytes()
    if link:
        os.symlink("out/predictions.csv", "link.csv")
    path = "link.csv" if link else "out/predictions.csv"
    run(write(f"trials: 1\ndata: {{path: {path}, target: target, inputs: target, time: none, sequence: none}}"))
    esnrun("report", "out", "--no-plots")
    assert Path("out/predictions.csv").read_bytes() == data
    assert len(rows("out/predictions.new.csv")) < len(rows("out/predictions.csv"))


def test_a_forecast_spares_its_input_and_the_forecast_of_another_file():
    forecast("a/level.csv")
    first = contents("results/level-forecast")
    assert "another file" in forecast("b/level.csv", level=9).stderr
    assert contents("results/level-forecast/backup/1") == first
    stderr = forecast("results/level-forecast/forecast.csv", "--out", "results/level-forecast").stderr
    assert "Wrote forecast.new.csv" in stderr
    assert len(rows("results/level-forecast/forecast.csv")) == 40


def test_another_config_takes_over_a_folder_only_with_out():
    run_default(write(ONE, "one/exp.yaml"), "--save")
    before = contents("results/exp")
    stderr = run_default(write(ONE, "two/exp.yaml"), status=2).stderr
    assert str(Path("one/exp.yaml")) in stderr
    with pytest.raises(ValueError, match="another config"):
        package.run("two/exp.yaml", jobs=1, plots=False)
    assert contents("results/exp") == before
    run_default("two/exp.yaml", "--out", Path("results/exp"))
    run_default("two/exp.yaml")
    run_default("one/exp.yaml", status=2)


def test_the_same_config_is_known_after_edits_moves_and_a_rename(monkeypatch):
    write(ONE + "name: exp", "project/a.yaml")
    home = Path.cwd()
    monkeypatch.chdir("project")
    run_default("a.yaml")
    monkeypatch.chdir(home)
    shutil.move("project", "moved")
    monkeypatch.chdir("moved")
    run_default(write(ONE + "name: exp\nseed: 1", "a.yaml"))
    run_default(Path("a.yaml").rename("b.yaml"))
    assert not Path("results/exp/backup").exists()


def test_a_dict_is_never_refused_and_loses_nothing_of_a_file_config():
    run_default(write(ONE, "run.yaml"), "--save")
    before = contents("results/run")
    for seed in (1, 2):
        package.run(yaml.safe_load(ONE), seed=seed, jobs=1, plots=False)
    assert contents("results/run/backup") == {f"1/{name}": content for name, content in before.items()}
    run_default("run.yaml")


@pytest.mark.parametrize("fixture", ["run", "format2/run"])
def test_a_folder_without_hashes_is_reused_and_loses_nothing(fixture):
    shutil.copytree(FIXTURES / fixture, "results/c")
    write("edited", "results/c/trials.csv")
    before = contents("results/c")
    run_default(write(ONE))
    after = contents("results/c")
    assert all(content in (after.get(name), after.get(f"backup/1/{name}")) for name, content in before.items())
    assert "warning" not in run_default("c.yaml", "--seed", 1).stderr


class Killed(BaseException):
    pass


def test_a_kill_at_any_step_loses_no_edit_and_needs_no_cleaning_up(monkeypatch):
    def command(path, text, names):
        with OutputFolder(path) as folder:
            for name in names:
                folder.write(name, text)
            folder.prune()

    def dying(function):
        def step(*arguments, **keywords):
            nonlocal steps_left
            steps_left -= 1
            if steps_left < 0:
                raise Killed
            return function(*arguments, **keywords)

        return step

    for steps in range(100):
        path = Path(str(steps))
        command(path, "old", ["same", "edited", "outdated"])
        (path / "edited").write_text("mine")
        steps_left = steps
        with monkeypatch.context() as patch:
            for name in ("fsync", "replace", "rename", "unlink", "mkdir"):
                patch.setattr(os, name, dying(getattr(os, name)))
            try:
                command(path, "new", ["same", "edited", "added"])
            except Killed:
                pass
            else:
                break
        with (path / ".esnrun/files.jsonl").open("a") as ledger:
            ledger.write('\n["half a li')
        command(path, "last", ["same", "edited"])
        files = contents(path)
        assert (files.pop("same"), files.pop("edited")) == (b"last", b"last")
        assert list(files.values()) == [b"mine"]
    assert 10 < steps < 99
