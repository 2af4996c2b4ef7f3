"""Every model on every problem."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import ALL_KINDS, computed, esnrun, rows, run, same, write

from esnrun import run as run_from_python
from esnrun import shipped

pytestmark = pytest.mark.usefixtures("empty_folder")

PROBLEMS = {
    "narma": "{data: {source: narma}, task: {train: 300, test: 80}, metrics: test_nrmse}",
    "sales": "{data: {path: sales.csv}, task: {horizon: 2}, metrics: test_r2}",
    "sine": "{data: {source: mso}, task: {kind: generate, train: 300, test: 30}}",
}
MODELS = """\
trials: 8
reservoir: {units: 30}
models:
  Tiny: {reservoir: {units: 2}}
  ESN: {}
  Twin: {reservoir: {spectral_radius: 0.9001}}
"""
BASELINE = "  Linear: {trainer: {method: linear}}\n"
SEARCH = "search: {candidates: 3, trials: 1, space: {reservoir.input_scaling: {low: 0.1, high: 1}}}\n"


@pytest.fixture(autouse=True)
def sales(empty_folder):
    steps = np.arange(300)
    pd.DataFrame({"sales": np.sin(0.4 * steps) ** 3 + 0.05 * np.sin(steps**2)}).to_csv("sales.csv", index=False)


def config(blocks=MODELS, problems=PROBLEMS):
    return write(blocks + "problems:\n" + "".join(f"  {name}: {text}\n" for name, text in problems.items()))


def test_a_problem_gives_the_trials_of_a_config_of_its_own_and_the_tables_follow_from_them():
    report = run_from_python(config(MODELS + SEARCH), out="out", plots=False, jobs=1)
    medians = {}
    for (name, text), metric in zip(PROBLEMS.items(), ["test_nrmse", "test_r2", "test_mse"], strict=True):
        alone = run_from_python(yaml.safe_load(MODELS + SEARCH) | yaml.safe_load(text), out=name, plots=False, jobs=1)
        assert list(report.trials[report.trials.problem == name][metric]) == list(alone.trials[metric])
        medians[name] = alone.trials.groupby("model", sort=False)[metric].median()
    errors = pd.DataFrame(medians)
    pd.testing.assert_frame_equal(pd.read_csv("out/table.csv", index_col="model"), errors)
    errors["sales"] = 1 - errors["sales"]
    ranking = report.ranking.set_index("model").loc[errors.index]
    assert list(ranking) == ["problems", "mean_rank", "relative_error"] and set(ranking.problems) == {3}
    np.testing.assert_allclose(ranking.mean_rank, errors.rank().mean(axis=1))
    np.testing.assert_allclose(ranking.relative_error, (errors / errors.loc["Tiny"]).prod(axis=1) ** (1 / 3))
    assert all("problem" in frame for frame in (report.summary, report.search, report.predictions, report.contrasts))


def test_bold_marks_the_best_and_those_that_are_not_significantly_worse():
    printed = " ".join(run(config()).stdout.split())
    lines = Path("out/table.md").read_text("utf-8").splitlines()[-3:]
    assert ["**" in line.split("|")[3] for line in lines] == [False, True, True]
    assert Path("out/table.tex").read_text("utf-8").count("boldmath") == "".join(lines).count("**") // 2
    assert "It takes 6 problems" in printed and "No model was tuned" in printed and "Tiny has 4" in printed


def test_a_model_that_cannot_do_a_problem_is_marked_and_ranks_leave_that_problem_out():
    printed = " ".join(run(config(MODELS + BASELINE + SEARCH)).stdout.split())
    assert rows("out/table.csv")[3]["sine"] == "n/a" and rows("out/ranking.csv")[0]["problems"] == "2"
    for text in (printed, Path("out/report.html").read_text("utf-8"), esnrun("check", "c.yaml").stdout):
        assert "Linear cannot do sine: trainer.method: linear needs task.kind predict or label" in text
    assert "no result there: sine" in printed and "Tiny has 3 and Linear has 0" in printed


def test_what_only_the_data_shows_is_marked_too():
    run(config(MODELS + "  Last: {trainer: {method: last_value}}\n"))
    assert [row["narma"] for row in rows("out/table.csv")][3] == "n/a" != rows("out/table.csv")[3]["sales"]


@pytest.mark.parametrize("more", ["", SEARCH, "sweep: {task.lags: [1, 2]}\n"])
def test_config_yaml_repeats_the_run_and_best_yaml_its_winners(more):
    own = "  Odd: {reservoir: {weight: 0.1}, problems: {sales: {reservoir: {singular_value: 0.5}, search: null}}}\n"
    run(config(MODELS + BASELINE + own + more), "--trials", 2)
    run("out/config.yaml", out="again")
    assert same("out", "again", ["trials.csv", "table.csv", "ranking.csv"])
    assert len(rows("out/table.csv")) == (10 if "sweep" in more else 5)
    if more == SEARCH:
        run("out/best.yaml", out="best")
        assert same("out", "best", ["trials.csv"])


def test_a_further_model_or_problem_computes_only_its_own_trials_and_a_report_needs_none():
    run(config(MODELS + SEARCH, dict(list(PROBLEMS.items())[:2])))
    before = computed()
    run(config(MODELS + SEARCH))
    assert computed() == before * 3 // 2
    table = Path("out/table.md").read_bytes()
    esnrun("report", "out")
    assert Path("out/table.md").read_bytes() == table
    assert {path.stem for path in Path("out/plots").iterdir()} == {"ranks", "relative_errors", "convergence"}


def test_a_run_that_was_cut_short_is_reported_as_partial_and_resumes():
    run(config(MODELS + SEARCH), out="whole")
    run("c.yaml")
    log = Path("out/.esnrun/trials.log")
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 3])
    assert "This run is partial" in esnrun("report", "out").stdout
    run("c.yaml")
    assert same("out", "whole", ["trials.csv", "table.md", "ranking.csv", "search.csv"])


def test_a_search_in_which_every_candidate_blows_up_stops_no_other():
    wild = "  Wild: {reservoir: {activation: identity, spectral_radius: 50}, trainer: {ridge: 1}}\n"
    assert "no candidate had a finite" in run(config(MODELS + wild + SEARCH)).stderr
    assert rows("out/ranking.csv")[-1]["model"] == "Wild"


def test_a_plug_in_joins_the_baselines_in_a_few_lines():
    write(ALL_KINDS, "mine.py")
    text = "extends: baselines\nplugins: [mine.py]\nmodels: {Mine: {reservoir: {topology: ring}}, ES2N: null}\n"
    run(write(text), "--smoke", "--set", "problems=[henon]")
    models = [row["model"] for row in rows("out/table.csv")]
    assert models[0] == "ESN" and models[-1] == "Mine" and len(models) == 8
    assert {row["model"] for row in rows("out/search.csv")} == set(models)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("problems: standrad", "Did you mean 'standard'?"),
        ("problems: [standard, laser]", "laser is there twice"),
        ("problems: []", "name at least one"),
        ("problems: {a: {task: {train: 9}}}", "problems.a needs a `data` block"),
        ("problems: {a: {data: {path: lost.csv}}}", "lost.csv"),
        ("problems: {a: {data: {source: laser}, reservoir: {units: 9}}}", "reservoir belongs to a model"),
        ("problems: laser\ntask: {train: 100}", "line 2: task.train decides what is scored"),
        ("problems: laser\nmodels: {A: {data: {length: 900}}}", "data.length decides what is scored"),
        ("problems: laser\nmodels: {A: {problems: {laser: {task: {horizon: 2}}}}}", "task.horizon decides"),
        ("problems: laser\nmodels: {A: {problems: {lazer: {}}}}", "Did you mean 'laser'?"),
        ("problems: laser\nsweep: {task.washout: [1, 2]}", "task.washout decides"),
        ("problems: laser\nsearch: {space: {task.washout: [1, 2]}}", "task.washout decides"),
        ("problems: [laser, lorenz]\nsweep: {reservoir.feedback_scaling: [1, 2]}", "acts on only one of"),
        ("problems: [laser, henon]\nmodels: {A: {}, B: {trainer: {method: psoesn}}}", "(model B, problem laser)"),
        ("problems: laser\nmodels: {A: {}, B: {reservoir: {units: 0}}}", "reservoir.units"),
        ("extends: baseline", "Did you mean 'baselines'?"),
    ],
)
def test_refusals(text, words):
    assert words in run(write(text), status=2).stderr


def test_released_problems_never_change():
    """Figures from different papers compare only while this holds. A new protocol gets a new name."""
    released = json.loads((Path(__file__).parents[1] / "fixtures/problems.json").read_text("utf-8"))
    settings = {name: yaml.safe_load(path.read_text("utf-8")) for name, path in shipped.problems().items()}
    assert {name: hashlib.sha256(repr(own).encode()).hexdigest()[:16] for name, own in settings.items()} == released
