"""Optimisers as a user meets them: in trainers, in searches, as plug-ins, and in the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import esnrun as command
from commands import write

import esnrun
from esnrun.config.load import load_config
from esnrun.runner.plan import make_plan

pytestmark = pytest.mark.usefixtures("empty_folder")

SMALL = {"trials": 2, "data": {"source": "narma"}, "task": {"train": 200, "test": 50}, "reservoir": {"units": 12}}
GENERATOR = SMALL | {"data": {"source": "mso"}, "task": {"kind": "generate", "train": 200, "test": 20}}
TUNED = {"method": "tuned_reservoir", "weights": 4, "evaluations": 21}
SPACE = {
    "reservoir.input_scaling": {"low": 0.01, "high": 2, "log": True},
    "reservoir.units": {"low": 5, "high": 15},
    "reservoir.topology": ["random", "cycle"],
}
MINE = """\
import numpy as np
from esnrun import plugin

@plugin.optimizer
def mine(cost, low, high, evaluations, rng, initial, batch: int = 4):
    {}
"""
WANDER = "cost(initial[None])\n    while True:\n        cost(rng.uniform(low, high, (batch, len(low))))"


def run(config, **options):
    return esnrun.run(config, **{"plots": False, "jobs": 1, "quiet": True} | options)


def with_plugin(config, body=WANDER):
    return config | {"plugins": [write(MINE.format(body), "mine.py")]}


def final_rows(report):
    return report.convergence.groupby(["model", "trial"], sort=False).last()


def test_every_optimizer_spends_the_budget_on_w_and_ends_at_its_training_error():
    names = ["pso", "cmaes", "de", "random", "lbfgs", "mine"]
    models = {name: {"trainer": TUNED | {"optimizer": name, "evaluations": 75}} for name in names}
    report = run(with_plugin(SMALL) | {"models": models})
    assert list(pd.read_csv(report.folder / "convergence.csv")) == ["model", "trial", "evaluations", "best"]
    assert (final_rows(report).evaluations == 75).all()
    np.testing.assert_allclose(final_rows(report).best, report.trials.train_mse, rtol=1e-6)  # in the data's units
    errors = report.trials.pivot(index="trial", columns="model", values="train_mse")
    assert (errors.idxmin(axis=1) == "lbfgs").all()
    assert not errors.drop(columns="mine").T.duplicated().any()  # the plug-in draws the points of `random`

    drawn = run(SMALL | {"trainer": {"ridge": 1e-6}}, out="plain").trials.train_mse
    for name in ("lbfgs", "de", "mine"):  # these start at the drawn weights
        first = report.convergence.query(f"model == '{name}' and evaluations == 1").best
        np.testing.assert_allclose(first, drawn, rtol=1e-6)


def test_the_two_names_of_the_method_differ_only_in_their_default_optimizer():
    trainers = {
        "old": {"method": "pso_reservoir", "steps": 2},
        "new": {"method": "tuned_reservoir", "optimizer": "pso", "evaluations": 48},
        "default": {"method": "tuned_reservoir", "steps": 2},
        "gradient": {"method": "pso_reservoir", "optimizer": "lbfgs", "evaluations": 48},
    }
    report = run(SMALL | {"models": {name: {"trainer": trainer} for name, trainer in trainers.items()}})
    errors = report.trials.groupby("model").test_mse.agg(tuple)
    assert errors["old"] == errors["new"] != errors["default"] == errors["gradient"]


@pytest.mark.parametrize("name", ["pso", "cmaes", "de", "random", "mine"])
def test_psoesn_returns_a_stable_readout_with_any_optimizer(name):
    trainer = {"method": "psoesn", "optimizer": name, "particles": 10, "evaluations": 305, "start": "box"}
    report = run(with_plugin(GENERATOR) | {"trainer": trainer | {"spread": 0.1, "snapshots": [3]}})
    assert (final_rows(report).evaluations == 305).all() and (report.trials.esr < 1).all()
    np.testing.assert_allclose(final_rows(report).best, report.trials.train_mse, rtol=1e-6)


def test_the_penalty_of_psoesn_grows_with_the_evaluations():
    seen = []

    @esnrun.plugin.optimizer
    def stay(cost, high):
        while True:
            seen.append(cost(high[None])[0])

    trainer = {"method": "psoesn", "optimizer": "stay", "particles": 1, "evaluations": 10, "start": "box", "spread": 50}
    run(GENERATOR | {"trainer": trainer}, trials=1)
    costs = np.array(seen[-9:])  # after 0, 1, ... 8 evaluations; the tenth ends the function
    growth = np.maximum(np.arange(9), 1) ** 1.5 - 1
    np.testing.assert_allclose(costs - costs[0], growth / growth[-1] * (costs[-1] - costs[0]))
    assert costs[-1] > costs[0]


@pytest.mark.parametrize("method", ["pso", "cmaes", "de", "mine"])
def test_a_search_keeps_to_its_space_resumes_and_is_repeated_by_its_folder(method, monkeypatch):
    search = {"method": method, "candidates": 19, "trials": 1, "space": SPACE} | (
        {"batch": 3} if method == "mine" else {}
    )
    config = with_plugin(SMALL) | {"search": search}
    report = run(config, out="whole")
    table = report.search
    assert len(table) == 19 and table.best.argmax() == table.score.argmin()
    assert table["reservoir.input_scaling"].between(0.01, 2).all() and set(table["reservoir.units"]) <= {*range(5, 16)}
    assert final_rows(report).iloc[0].tolist() == [19, table.score.min()]

    log = Path("whole/.esnrun/trials.log")
    lines = log.read_bytes().split(b"\n")
    log.write_bytes(b"\n".join(lines[:8]))  # as if it had been killed after seven candidates
    pd.testing.assert_frame_equal(run(config, out="whole").search, table)
    assert len(log.read_bytes().split(b"\n")) == len(lines)
    pd.testing.assert_frame_equal(run("whole/config.yaml", out="again").search, table)


def test_workers_change_neither_a_search_nor_a_trainer_with_a_plugin():
    search = {"method": "cmaes", "candidates": 12, "trials": 1, "space": SPACE}
    models = {"Search": {"search": search}, "Mine": {"trainer": TUNED | {"optimizer": "mine", "batch": 5}}}
    config = with_plugin(SMALL) | {"models": models}
    one, two = (run(config, jobs=jobs, out=f"jobs{jobs}") for jobs in (1, 2))
    for name in ("trials", "search", "convergence"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name))


def test_a_plugins_keys_can_be_swept_and_editing_it_recomputes():
    config = SMALL | {"trainer": TUNED | {"optimizer": "mine"}, "sweep": {"trainer.batch": [1, 20]}}
    body = "cost(rng.uniform(low, high, (batch, len(low))))"
    spent = run(with_plugin(config, body)).convergence.groupby("trainer.batch").evaluations.max()
    assert spent.tolist() == [1, 20]  # it may return before its budget
    assert run(with_plugin(config, f"{body}; {body}")).convergence.evaluations.max() == 21


@pytest.mark.parametrize("block", ["trainer", "search"])
@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("x = 1\n    raise KeyError('wolf')", "line 7: the optimizer mine raised KeyError"),
        ("x = 1\n    cost(2 * high[None])", "line 7: the optimizer mine asked for a point outside the box"),
        ("try:\n        cost(low)\n    except Exception:\n        pass", "line 7: .* an array of shape"),
        ("return low", "line 4: the optimizer mine returned without evaluating"),
    ],
)
def test_a_mistake_is_reported_with_its_line_before_any_trial(block, body, words):
    choice = {"trainer": TUNED | {"optimizer": "mine"}, "search": {"method": "mine", "space": SPACE}}
    with pytest.raises(esnrun.InputError, match=f"mine.py, {words}"):
        run(with_plugin(SMALL, body) | {block: choice[block]})
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trainer": TUNED, "reservoir": {"units": 12, "activation": "sin"}}, "activation.*no gradient for sin"),
        ({"trainer": TUNED, "reservoir": {"units": 12, "layers": 2}}, "cannot go with `layers`"),
        ({"trainer": TUNED, "readout": {"features": ["squares"]}}, "readout.features.*lbfgs needs `states`"),
        ({"trainer": TUNED | {"weights": "all"}, "task": {"folds": 3, "folding": "blocked"}}, "task.folding"),
        (GENERATOR | {"trainer": {"method": "psoesn", "optimizer": "lbfgs"}}, "trainer.optimizer.*needs a gradient"),
        ({"search": {"method": "lbfgs", "space": SPACE}}, "search.method: lbfgs needs a gradient"),
        ({"search": {"method": "cmeas", "space": SPACE}}, "Did you mean 'cmaes'"),
        ({"trainer": TUNED | {"optimizer": "cmeas"}}, "Did you mean 'cmaes'"),
        ({"trainer": {"optimizer": "de"}}, "no effect with trainer.method ridge"),
        ({"trainer": TUNED | {"batch": 3}}, "no effect without trainer.optimizer mine"),
    ],
)
def test_what_cannot_work_is_refused_by_name(changes, words):
    with pytest.raises(esnrun.InputError, match=words):
        run(with_plugin(SMALL) | changes)


def test_the_plan_counts_the_rows_that_the_gradient_holds():
    def estimate(optimizer):
        config = SMALL | {
            "task": {"train": 900_000},
            "reservoir": {"units": 50},
            "trainer": TUNED | {"optimizer": optimizer},
        }
        return make_plan(load_config(config), remote=True).largest_trial_bytes

    assert estimate("lbfgs") - estimate("pso") > 2 * 8 * 900_000 * 50  # the states and their derivatives


def test_validation_stops_all_weights_from_fitting_noise():
    noise = np.random.default_rng(0).normal(size=400)
    trainer = {"method": "tuned_reservoir", "weights": "all", "evaluations": 150, "ridge": 0.01}
    models = {"Guarded": {}, "Unguarded": {"trainer": {"fitness": "training"}}}
    report = run({"trials": 3, "reservoir": {"units": 15}, "trainer": trainer, "models": models}, data=noise)
    errors = report.trials.groupby("model").test_nmse.median()
    assert errors["Guarded"] < 1.25 < 1.5 < errors["Unguarded"]  # nothing can beat 1 on noise


def test_the_report_states_the_budgets_and_warns_only_if_they_differ():
    models = """models:
  A: {trainer: {method: tuned_reservoir, evaluations: 12}}
  B: {search: {method: de, candidates: %d, trials: 2, space: {reservoir.leak_rate: {low: 0.1, high: 1}}}}
"""
    base = "trials: 3\ndata: {source: narma}\ntask: {train: 200, test: 50}\nreservoir: {units: 12}\n"
    command("run", write(base + models % 6), "--jobs", "1")
    page = Path("results/c/report.html").read_text("utf-8")
    assert "10 weights of W" in page and "hyperparameters" in page and "budgets of evaluations differ" not in page
    assert Path("results/c/plots/convergence.png").exists()
    command("run", write(base + models % 5), "--jobs", "1", "--no-plots")
    assert "differ: 12 for A; 10 for B." in Path("results/c/report.html").read_text("utf-8")
