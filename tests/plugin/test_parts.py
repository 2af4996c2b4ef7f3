"""Plug-ins get what our own parts get: keys, sweeps, searches, workers, resuming and saving."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
from commands import ALL_KINDS, ALL_KINDS_CONFIG, SMALL, computed, esnrun, rows, run, same, write

import esnrun as library

# Numba cannot compile a step that takes *args, so this one runs as plain Python.
UNCOMPILED = ALL_KINDS.replace("return step", "return lambda *both: step(*both)")


def script(text, *words):
    done = subprocess.run([sys.executable, *words, text], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def config():
    write(ALL_KINDS, "mine.py")
    return write(ALL_KINDS_CONFIG)


@pytest.mark.parametrize("kind", ["source", "topology", "reservoir", "trainer", "metric"])
def test_the_example_of_each_kind_runs(kind):
    esnrun("init", "--plugin", kind)
    run(f"my_{kind}.yaml", "--smoke", "--jobs", 1)
    assert {row["status"] for row in rows("out/trials.csv")} == {"ok"}
    assert "will not be overwritten" in esnrun("init", "--plugin", kind, status=2).stderr


def test_a_config_a_script_and_a_notebook_give_the_same_numbers_on_any_workers(config):
    run(config, "--jobs", 1, out="one")
    write(ALL_KINDS_CONFIG.replace("plugins: [mine.py]", ""), "bare.yaml")
    call = "\nimport esnrun\nesnrun.run('bare.yaml', out={!r}, jobs=2, plots=False)"
    script(write(ALL_KINDS + call.format("script"), "script.py"))
    script(ALL_KINDS + call.format("cell"), "-c")  # like a cell, it has no file to read the source from
    assert all(same("one", other) for other in ("script", "cell"))
    assert {row["status"] for row in rows("one/trials.csv")} == {"ok"}

    Path("mine.py").unlink()
    for folder in ("one", "script", "cell"):
        shutil.copytree(folder, moved := f"elsewhere/{folder}")
        run(f"{moved}/config.yaml", "--jobs", 1, out=f"again/{folder}")
        assert same("one", f"again/{folder}")


def test_editing_a_file_computes_the_trials_of_its_plugins_again_and_no_others(config):
    ring = ALL_KINDS[ALL_KINDS.index("@plugin.topology") : ALL_KINDS.index("@plugin.reservoir")]
    write(UNCOMPILED.replace(ring, ""), "mine.py")  # every edit would compile the step again
    write("import numpy as np\nfrom esnrun import plugin\n" + ring, "ring.py")
    write(ALL_KINDS_CONFIG.replace("[mine.py]", "[mine.py, ring.py]"))

    def more_after(old, new, file="mine.py"):
        before, text = computed(), Path(file).read_text()
        assert old in text
        write(text.replace(old, new), file)
        run(config, "--jobs", 1)
        return computed() - before

    run(config, "--jobs", 1)
    assert computed() == 8
    assert more_after("import numpy as np", "# A comment moves every line.\n\nimport numpy as np") == 0
    assert more_after("np.roll(np.eye(units)", "np.roll(-np.eye(units)", "ring.py") == 2
    assert more_after("GAIN = 0.5", "GAIN = 0.4") == 8
    assert more_after("np.abs(targets - outputs).max()", "np.abs(targets - outputs).min()") == 8


def test_keys_are_listed_checked_swept_searched_and_set(config):
    listed = esnrun("list", "--plugin", "mine.py").stdout
    assert all(name in listed for name in ("waves", "ring", "A ring that skips", "sines", "cut", "worst"))
    assert "reservoir.hop" in run(config, "--set", "reservoir.hop=wide", status=2).stderr
    assert "Did you mean" in run(config, "--set", "reservoir.hopp=2", status=2).stderr
    more = "sweep: {reservoir.hop: [1, 5]}\nsearch: {trials: 1, space: {trainer.cutoff: [0.9, 1.0e-6]}}\n"
    head = ALL_KINDS_CONFIG.partition("models:")[0].replace("units: 12", "units: 12, topology: ring")
    run(write(head + "trainer: {method: cut}\n" + more), "--jobs", 1)
    errors = {row["reservoir.hop"]: row["test_mse"] for row in rows("out/trials.csv")}
    assert len(set(errors.values())) == 2
    assert "1.0e-06" in Path("out/best.yaml").read_text()


def test_the_schema_beside_an_example_has_its_keys():
    esnrun("init", "--plugin", "topology")
    assert "rewire" in json.dumps(json.loads(Path("my_topology.schema.json").read_text()))


def test_a_source_gives_what_a_file_of_its_values_gives():
    write(
        "from esnrun import plugin\n@plugin.source\ndef saw(length): return [t * t % 17 for t in range(length)]", "s.py"
    )
    np.savetxt("saw.txt", np.arange(251) ** 2 % 17)
    rest = SMALL.partition("\n")[2] + "trials: 2\n"
    run(write("plugins: s.py\ndata: {source: saw}\n" + rest), out="made")
    run(write("data: {path: saw.txt}\n" + rest), out="read")
    assert same("made", "read", ["trials.csv"])


def test_a_step_runs_compiled_or_plainly_with_the_same_numbers_and_the_run_says_which(config):
    words = config, "--model", "Sines", "--set", "task.kind=generate", "--set", "task.test=10", "--jobs", 1
    assert "sines runs compiled" in run(*words, out="compiled").stderr
    write(UNCOMPILED, "mine.py")
    assert "sines runs as plain Python" in run(*words, out="plain").stderr
    actual = [[float(row["prediction"]) for row in rows(f"{out}/predictions.csv")] for out in ("compiled", "plain")]
    np.testing.assert_allclose(*actual, atol=1e-6)


def test_a_saved_network_waits_for_its_plugin_and_then_repeats_the_run(config):
    values = np.sin(0.3 * np.arange(251)) ** 3
    np.savetxt("y.txt", values)
    run(config, "--model", "Sines", "--trials", 1, "--save", "--set", "data.source=file", "--set", "data.path=y.txt")
    file = "out/networks/Sines/0.npz"
    assert "needs the reservoir plug-in 'sines'" in esnrun("predict", file, "y.txt", status=2).stderr
    esnrun("predict", file, "y.txt", "--plugin", "out/plugins/mine.py")
    actual = library.load(file, plugins="mine.py").predict(values)[200:250, 0]
    np.testing.assert_allclose(actual, [float(row["prediction"]) for row in rows("out/predictions.csv")], atol=1e-7)
    write(ALL_KINDS.replace("GAIN = 0.5", "GAIN = 0.4"), "mine.py")
    assert "gives other states" in esnrun("predict", file, "y.txt", "--plugin", "mine.py", status=2).stderr


def test_a_trainer_gets_the_fitted_rows_and_weights_only_if_it_takes_them():
    given = {}

    @library.plugin.trainer
    def weighing(features, targets, weights):
        given.update(rows=len(features), weights=set(weights))
        return np.zeros((1, features.shape[1]))

    @library.plugin.trainer
    def plain(features, targets):
        return np.zeros((1, features.shape[1]))

    data = {"y": np.sin(np.arange(101.0)), "w": np.arange(101) % 3}
    config = {"data": {"target": "y", "weights": "w"}, "task": {"train": 70, "washout": 10}, "trials": 1}
    library.run(config, data=data, set={"trainer.method": "weighing"}, jobs=1, plots=False)
    assert given == {"rows": 40, "weights": {1, 2}}
    with pytest.raises(ValueError, match="plain takes no weights"):
        library.run(config, data=data, set={"trainer.method": "plain"})


def test_an_installed_package_brings_its_plugins():
    write(ALL_KINDS, "site/theirs.py")
    write("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n", "site/theirs-1.dist-info/METADATA")
    write("[esnrun.plugins]\nparts = theirs\n", "site/theirs-1.dist-info/entry_points.txt")
    write(ALL_KINDS_CONFIG.replace("plugins: [mine.py]", ""))
    call = "import sys; sys.path.append('site'); import esnrun"
    assert script(f"{call}; print(len(esnrun.run('c.yaml', models='Ring', plots=False).trials))", "-c") == "2\n"


def test_nothing_but_a_named_plugin_runs_code(config):
    write(f"open({str(Path('ran').absolute())!r}, 'w').close()\n" + UNCOMPILED, "mine.py")
    run(config, "--model", "Sines", "--save", "--jobs", 1)
    Path("ran").unlink()
    np.savetxt("y.txt", np.sin(np.arange(50)))
    esnrun("report", "out", "--no-plots")
    esnrun("list")
    esnrun("predict", "out/networks/Sines/0.npz", "y.txt", status=2)
    with pytest.raises(ValueError, match="needs the reservoir plug-in"):
        library.load("out/networks/Sines")
    for key in ("data.source", "data.path", "reservoir.topology", "trainer.method", "metrics"):
        for name in ("mine.py", "mine", "mine:ring", "mine.ring", "ring"):
            esnrun("check", write(SMALL), "--set", f"{key}={name}", status=2)
    esnrun("check", write("name: !!python/module:mine\n" + SMALL), status=2)
    assert not Path("ran").exists()
    esnrun("check", write(SMALL), "--plugin", "mine.py")
    assert Path("ran").exists()


def test_a_step_in_plain_python_gives_every_feature_that_the_compiled_one_does():
    config = {
        "plugins": str(Path(__file__).parents[1] / "whole" / "plugged.py"),
        "data": {"source": "narma"},
        "task": {"train": 200, "test": 50, "lags": 2},
        "readout": {"features": ["constant", "inputs", "states", "squares"], "degree": 2},
    }
    plain, compiled = (
        reference.perform(config | {"reservoir": {"topology": "rotors", "units": 5, "plain": plain}}).test.outputs
        for plain in (True, False)
    )
    np.testing.assert_allclose(plain, compiled, atol=1e-6)
