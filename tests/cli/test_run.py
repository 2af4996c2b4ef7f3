"""`esnrun run`: its flags, its folder, and what it takes from the store."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import SMALL, computed, esnrun, rows, run, same, write

import esnrun as package
from esnrun.cli.failures import repeat_command
from esnrun.store.record import Manifest

pytestmark = pytest.mark.usefixtures("empty_folder")

TWO = SMALL + "trials: 4\nmodels: {A: {}, B: {reservoir: {topology: cycle}}}\n"


def series(name, frequency=0.2):
    write("".join(f"{value}\n" for value in np.sin(frequency * np.arange(200))), name)


def files(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


def test_workers_change_no_byte():
    config = """
trials: 9
data: {source: laser, length: 1500}
reservoir: {units: 150}
models:
  Ridge: {}
  Loop: {task: {kind: generate, test: 20}, trainer: {method: pinv}}
  Searched: {reservoir: {units: 20}, search: {space: {reservoir.leak_rate: [0.5, 1]}}}
"""
    run(write(config), "--jobs", 1, out="one")
    run("c.yaml", "--jobs", 2, out="two")
    assert len(rows("one/trials.csv")) == 27
    assert same("one", "two", ("trials.csv", "summary.csv", "predictions.csv", "contrasts.csv", "search.csv"))


def test_a_trial_or_a_model_alone_gives_the_same_numbers():
    run(write(TWO), "--trials", 9)
    everything = rows("out/trials.csv")
    run("c.yaml", "--trial", 7, out="trial")
    assert rows("trial/trials.csv") == [row for row in everything if row["trial"] == "7"]
    run("c.yaml", "--model", "B", out="model")
    assert rows("model/trials.csv") == everything[9:13]
    assert len({row["test_mse"] for row in everything}) == 18


def test_only_what_is_missing_or_changed_is_computed():
    run(write(TWO))
    first = rows("out/trials.csv")
    for words, more in [
        ([], 0),
        (["--trials", 6], 4),
        (["--set", "reservoir.links=3"], 4),  # B has no use for it
        (["--set", "reservoir.units=12"], 0),
        (["--seed", 1], 8),
        (["--force"], 8),
    ]:
        before = computed()
        run("c.yaml", *words)
        assert computed() - before == more, words
    assert rows("out/trials.csv") == first


def test_changed_data_is_computed_again_and_moved_data_is_not():
    series("a/x.txt")
    run(write("trials: 2\ndata: {path: x.txt}\nreservoir: {units: 5}", "a/c.yaml"))
    first = rows("out/trials.csv")
    shutil.move("a", "b")
    run("b/c.yaml")
    assert computed() == 2
    series("b/x.txt", 0.3)
    run("b/c.yaml")
    assert computed() == 4
    assert rows("out/trials.csv")[0]["test_mse"] != first[0]["test_mse"]


def test_saved_networks_repeat_the_predictions_and_leave_with_their_model():
    series("x.txt")
    config = "trials: 2\ndata: {path: x.txt}\nreservoir: {units: 9}\nmodels: {A: {}, B: {}}\n"
    run(write(config + "sweep: {task.horizon: [2]}"))
    assert not Path("out/networks").exists()
    run("c.yaml", "--save")
    assert files("out/networks") == {f"{model}/task.horizon=2/{trial}.npz" for model in "AB" for trial in (0, 1)}
    expected = [float(row["prediction"]) for row in rows("out/predictions.csv") if row["model"] == "B"]
    actual = package.load("out/networks/B/task.horizon=2/0.npz").predict(np.loadtxt("x.txt")[:-2])
    np.testing.assert_allclose(actual[-len(expected) :, 0], expected, atol=1e-9)

    write("mine", "out/networks/notes.txt")
    run(write(config.replace(", B: {}", "")), "--save")
    assert files("out/networks") == {"A/0.npz", "A/1.npz", "notes.txt"}
    assert not Path("out/networks/B").exists()


@pytest.mark.parametrize("name", ["trials.csv", "config.yaml", "table.csv"])
def test_a_file_that_esnrun_did_not_write_is_never_overwritten(name):
    write("mine", f"out/{name}")
    assert f"{Path('out', name)} was not written by esnrun" in run(write(TWO), status=2).stderr
    assert Path("out", name).read_text() == "mine"


def test_out_that_is_a_file_is_refused():
    assert "cannot write c.yaml" in run(write(TWO), out="c.yaml", status=2).stderr


def test_smoke_is_small_and_keeps_away_from_real_results():
    write(TWO + "sweep: {reservoir.noise: [0, 0.1, 0.2]}")
    esnrun("run", "c.yaml", "--smoke", "--no-plots")
    actual = {(row["reservoir.noise"], row["trial"]) for row in rows("results/c-smoke/trials.csv")}
    assert actual == {("0.0", "0"), ("0.0", "1"), ("0.2", "0"), ("0.2", "1")}
    assert not Path("results/c").exists()
    run("c.yaml")
    run("c.yaml", "--smoke")
    assert (len(rows("out/trials.csv")), len(rows("out/smoke/trials.csv"))) == (24, 8)


def test_several_configs_get_a_folder_each_and_are_all_checked_first():
    write(TWO, "a.yaml")
    run("a.yaml", write(SMALL + "task.x: 1", "b.yaml"), status=2)
    assert "the same name" in run("a.yaml", "a.yaml", status=2).stderr
    assert not Path("out").exists()
    assert run("a.yaml", write(SMALL, "b.yaml"), "--quiet", "--trials", 1).stderr.count("trials") == 0
    assert (len(rows("out/a/trials.csv")), len(rows("out/b/trials.csv"))) == (2, 1)


REPEATED = {
    "sweep": "sweep: {reservoir.spectral_radius: [0.5, 0.9], task.scale: [none, minmax]}",
    "zipped": "sweep: {'reservoir.units, reservoir.leak_rate': [[5, 0.5], [8, [0.2, 1]]]}",
    "topologies": "models: {A: {reservoir: {links: 3}}}\nsweep: {reservoir.topology: [delay_line, random, cycle]}",
    "methods": "sweep: {trainer.method: [last_value, pinv, ridge], trainer.ridge: [1e-3, auto]}",
    "rivals": "models: {A: {reservoir: {weight: 0.2}}}\nsweep: {reservoir.spectral_radius: [0.5, null]}",
    "files": "models: {A: {data: {source: file}, task: {train: 100}}}\nsweep: {data.path: [a/x.txt, b/x.txt]}",
    "search": "search: {space: {reservoir.decay: {low: 0.5, high: 1}}, candidates: 3, trials: 1}",
    "searched methods": "trainer: {ridge: 1e-3}\nsearch: {space: {trainer.method: [pinv, ridge]}, trials: 1}",
    "search in a sweep": "sweep: {trainer.method: [pinv, ridge]}\nsearch: {space: {trainer.ridge: [1, 2]}, trials: 1}",
    "models": "models: {no: {trainer: {method: last_value}}, '010': {reservoir: {density: 0.5, gain: 0.5}}, C: }",
}


@pytest.mark.parametrize("text", REPEATED.values(), ids=REPEATED)
def test_config_yaml_repeats_the_run_and_each_configuration_alone(text):
    series("project/a/x.txt")
    series("project/b/x.txt", 0.3)
    name = write(SMALL.replace("narma", "mackey_glass") + text, "project/c.yaml")
    run(name, "--trials", 2, "--seed", 3, "--set", "task.washout=7")
    run("out/config.yaml", out="again")
    assert same("out", "again", ("trials.csv", "predictions.csv", "config.yaml"))
    assert yaml.safe_load(Path("out/config.yaml").read_text())["task"]["washout"] == 7
    assert str(Path.cwd()) not in Path("out/trials.csv").read_text()

    configurations, everything = Manifest.read(Path("out")).configurations, rows("out/trials.csv")
    for index in {0, len(configurations) - 1}:
        esnrun(*shlex.split(repeat_command(Path("out"), configurations[index], 1, 3))[1:], "--no-plots")
        assert [row["test_mse"] for row in rows("out/alone/trials.csv")] == [everything[2 * index + 1]["test_mse"]]


def test_python_gets_the_same_tables_from_a_dict():
    run(write(TWO), "--set", "trainer.ridge=1e-6", "--seed", 2)
    config = yaml.safe_load(TWO)
    report = package.run(config, out="py", set={"trainer.ridge": 1e-6}, seed=2, plots=False, quiet=True)
    assert report.trials["test_mse"].tolist() == [float(row["test_mse"]) for row in rows("out/trials.csv")]
    with pytest.raises(ValueError, match="Did you mean 'units'"):
        package.run(config, set={"reservoir.unit": 5})


NAMES = ["=1+1", "<b>x</b>", "a$b_c%", "../x", "温度"]


def test_text_stays_text():
    names = [*NAMES, "esn", "ESN", "[red]\x1b[2J"]
    values = np.sin(np.arange(150)[:, None] * np.linspace(0.1, 0.5, len(NAMES)))
    np.savetxt("x.csv", values, delimiter=",", header=",".join(NAMES), comments="", encoding="utf-8")
    config = {"name": "../up", "trials": 2, "data": {"path": "x.csv", "target": NAMES}, "reservoir": {"units": 5}}
    result = esnrun("run", write(json.dumps(config | {"models": dict.fromkeys(names)})), "--save")

    (out,) = Path("results").iterdir()
    assert {name for name in files(".") if not name.startswith(f"results/{out.name}/")} == {"c.yaml", "x.csv"}
    assert len({folder.name.casefold() for folder in (out / "networks").iterdir()}) == len(names)
    assert package.load(next((out / "networks").iterdir())).targets == tuple(NAMES)
    assert all(name in result.stdout for name in [*NAMES, r"[red]\x1b[2J"])
    assert "\x1b" not in result.output

    safe = ["'=1+1", *NAMES[1:]]
    assert [row["model"] for row in rows(out / "trials.csv")][:10:2] == safe
    assert [row["channel"] for row in rows(out / "predictions.csv")][:5] == safe
    assert not any(re.search(r'(^|,)"?=', file.read_text("utf-8"), re.MULTILINE) for file in out.glob("*.csv"))
    page, latex = ((out / name).read_text("utf-8") for name in ("report.html", "table.tex"))
    assert "<b>x</b>" not in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert r"a\$b\_c\%" in latex
    assert list((out / "plots").iterdir())

    run(out / "config.yaml", out="again")
    assert same(out, "again")


def test_the_names_of_classes_stay_text():
    lines = [f"{n},{NAMES[n % 5]},{n % 5 + step / 100}\n" for n in range(50) for step in range(6)]
    write("id,label,x\n" + "".join(lines), "x.csv")
    data = "data: {path: x.csv, sequence: id, target: label}\n"
    esnrun("run", write(data + "trials: 1\ntask: {kind: classify}\nreservoir: {units: 20}"), "--out", "out", "--save")
    assert {row["target"] for row in rows("out/predictions.csv")} == {"'=1+1", *NAMES[1:]}
    assert set(package.load("out/networks/c/0.npz").targets) == set(NAMES)
    assert "<b>x</b>" not in Path("out/report.html").read_text("utf-8")
