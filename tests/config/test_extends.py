"""`extends`: paths, chains, and how models merge."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import ALL_KINDS, SMALL, esnrun, run, same, write

from esnrun.config.load import load_config

pytestmark = pytest.mark.usefixtures("empty_folder")

BASE = (
    SMALL
    + """\
trials: 1
models:
  Ring: {reservoir: {topology: cycle, spectral_radius: 0.5}, trainer: {ridge: 0.25}}
  Plain: {}
"""
)


def model_settings(text, model="Ring"):
    """Return the settings of one model in a config that extends BASE with this text."""
    write(BASE, "base.yaml")
    config = load_config(write(f"extends: base.yaml\n{text}"))
    return next(configuration.settings for configuration in config.configurations if configuration.model == model)


def write_series(name, speed=0.3):
    """Write a sine wave to a file."""
    write("\n".join(map(str, np.sin(speed * np.arange(120)))), name)


def test_a_changed_model_keeps_its_other_keys_and_run_and_check_say_so():
    merged = model_settings("models: {Ring: {reservoir: {units: 9, spectral_radius: 0.7}}}")
    assert (merged["reservoir.units"], merged["reservoir.spectral_radius"]) == (9, 0.7)
    assert (merged["reservoir.topology"], merged["trainer.ridge"]) == ("cycle", 0.25)
    note = "note: models.Ring keeps the inherited reservoir.topology, trainer.ridge."
    assert esnrun("check", "c.yaml").stderr.count(note) == 1
    assert run("c.yaml", "--quiet").stderr.count(note) == 1
    assert "keeps the inherited" not in esnrun("check", "c.yaml", "--model", "Plain").stderr


def test_inherit_false_replaces_the_model_without_a_note():
    merged = model_settings("models: {Ring: {inherit: false, reservoir: {units: 9}}}")
    assert (merged["reservoir.topology"], merged["trainer.ridge"]) == ("random", "auto")
    assert load_config("c.yaml").notes == []


def test_null_in_a_model_restores_the_default():
    assert model_settings("models: {Ring: {reservoir: {topology: null}}}")["reservoir.topology"] == "random"


def test_a_key_of_the_child_replaces_an_inherited_alternative():
    merged = model_settings("models: {Ring: {reservoir: {weight: 0.4}}}")
    assert (merged["reservoir.weight"], merged["reservoir.spectral_radius"]) == (0.4, None)
    assert "spectral_radius" not in load_config("c.yaml").notes[0]


def test_a_models_search_and_problems_merge_too():
    linear = "{search: {trials: 1}, problems: {japanese_vowels: {task: {lags: 2}}}}"
    config = load_config(write(f"extends: baselines\nproblems: [japanese_vowels]\nmodels: {{Linear: {linear}}}"))
    (configuration,) = config.select_models(["Linear"]).configurations
    assert (configuration.value("task.lags"), configuration.value("task.intervals")) == (2, 4)
    assert (list(configuration.search.space), configuration.search.trials) == (["trainer.ridge"], 1)


def test_paths_in_a_chain_start_from_their_own_file_and_config_yaml_needs_none_of_the_chain():
    write_series("lib/deep/x.txt")
    write(ALL_KINDS, "lib/deep/mine.py")
    np.savetxt("lib/w.txt", 0.5 * np.roll(np.eye(6), 1, axis=0))
    first = "name: first\ntrials: 1\nplugins: mine.py\ndata: {path: x.txt}\nreservoir: {units: 8}\n"
    write(first + "models: {Ring: {reservoir: {topology: ring}}, Gone: {}}", "lib/deep/first.yaml")
    write("extends: deep/first.yaml\nmodels: {W: {reservoir: {topology: file, path: w.txt}}}", "lib/second.yaml")
    write("from esnrun import plugin\n@plugin.metric\ndef one(targets, outputs):\n    return 1.0\n", "own/more.py")
    write("extends: ../lib/second.yaml\nplugins: [more.py]\nmetrics: [one]\nmodels: {Gone: null}", "own/c.yaml")
    config = load_config("own/c.yaml")
    assert (config.header.name, [configuration.model for configuration in config.configurations]) == (
        "c",
        ["Ring", "W"],
    )
    assert {"c.yaml", "second.yaml", "first.yaml", "mine.py", "more.py", "x.txt", "w.txt"} == {
        path.name for path in config.inputs
    }
    run("own/c.yaml")
    shutil.rmtree("own")
    Path("lib/second.yaml").unlink()
    run("out/config.yaml", out="again")
    assert same("out", "again")


@pytest.mark.parametrize(
    "text",
    [
        "problems: {a: {data: {path: x.txt}}}",
        "problems: [{a: {data: {path: [x.txt], test_path: y.txt}}}]",
        "sweep: {data.path: [x.txt, y.txt]}",
        "sweep: {'data.path, reservoir.units': [[x.txt, 5], [y.txt, 6]]}",
        "data: {source: henon}\nreservoir: {topology: file, path: w.txt}\nsearch: {space: {reservoir.path: [w.txt]}}",
    ],
)
def test_inherited_paths_are_found_wherever_they_are_written(text):
    write_series("lib/x.txt")
    write_series("lib/y.txt", 0.2)
    np.savetxt("lib/w.txt", 0.5 * np.eye(4))
    write(text, "lib/base.yaml")
    esnrun("check", write("extends: lib/base.yaml"))
    assert all(path.is_file() for path in load_config("c.yaml").inputs)


def test_a_cycle_is_named():
    write("extends: sub/b.yaml", "a.yaml")
    write("extends: ../a.yaml", "sub/b.yaml")
    message = esnrun("check", "a.yaml", status=2).stderr
    assert f"cycle: a.yaml -> {Path('sub/b.yaml')} -> {Path('sub/../a.yaml')}" in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("extends: base", "Did you mean 'base.yaml'?"),
        ("extends: lost/base.yaml", "there is no file lost"),
        ("extends: c.yaml", "cycle: c.yaml -> c.yaml"),
        ("extends: [base.yaml, laser]", "takes one path"),
        ("extends: base.yaml\nmodels: {Ring: {inherit: perhaps}}", "line 2: models.Ring.inherit should be true or"),
        ("extends: base.yaml\nmodels: {Ring: {reservoir: 3}}", "line 2: reservoir should hold"),
        ("extends: base.yaml\nreservoir: {weight: 1, singular_value: 1}", "set the same thing in two ways"),
    ],
)
def test_refusals(text, words):
    write(BASE, "base.yaml")
    assert words in esnrun("check", write(text), status=2).stderr


def test_an_error_in_an_inherited_line_can_be_fixed_from_the_extending_config():
    write(BASE, "base.yaml")
    text = "extends: base.yaml\nproblems: [henon]\n"
    assert "in c.yaml, override its key, or set the key to null" in esnrun("check", write(text), status=2).stderr
    esnrun("check", write(text + "data: {source: null}\ntask: null"))
