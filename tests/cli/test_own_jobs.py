"""What users bring: each job from `init` to `predict`, and the keys and files that come with it."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import esnrun, rows, run, write

import esnrun as package

pytestmark = pytest.mark.usefixtures("empty_folder")
RNG = np.random.default_rng(0)
STEPS = np.arange(400)
WAVE = np.sin(STEPS / 4) + RNG.normal(0, 0.02, 400)
PROMO = (RNG.random(400) < 0.3).astype(float)
DAYS = pd.date_range("2023-01-01", periods=400).strftime("%Y-%m-%d")
SPEEDS = RNG.uniform(0.3, 1.2, 40)
SWINGS = {"id": np.repeat([f"s{at}" for at in range(40)], 20), "x": np.sin(np.outer(SPEEDS, np.arange(20))).ravel()}
SHOPS = {"shop": np.repeat(list("abcd"), 100), "y": WAVE}


def file(name="d.csv", **columns):
    pd.DataFrame(columns).to_csv(name, index=False)


def trained(config, *words):
    write(yaml.safe_dump({"trials": 1, "reservoir": {"units": 15}} | config))
    return run("c.yaml", "--save", *words)


def predicted(*words):
    result = esnrun("predict", "out/networks/c", *words)
    return pd.read_csv(io.StringIO(result.stdout)), result.stderr


def median(metric):
    return pd.read_csv("out/trials.csv")[metric].median()


JOBS = {
    "difference": ({"y": STEPS * 0.5 + WAVE}, [], {"difference": True}),
    "known": ({"day": DAYS, "y": WAVE + PROMO, "promo": PROMO}, ["--known", "promo"], {"kind": "predict"}),
    "panel": (SHOPS, ["--sequence", "shop"], {"holdout": "sequences"}),
    "label": ({"x": WAVE, "y": np.where(np.roll(WAVE, 2) > 0, "up", "down")}, ["--column", "y"], {"kind": "label"}),
    "coded label": ({"x": WAVE, "y": 1 * (WAVE > 0)}, ["--column", "y", "--kind", "label"], {"kind": "label"}),
    "classify": (
        SWINGS | {"y": np.repeat(1 * (SPEEDS > 0.7), 20)},
        ["--column=y", "--sequence=id"],
        {"kind": "classify"},
    ),
    "regress": (SWINGS | {"y": np.repeat(SPEEDS, 20)}, ["--column=y", "--sequence=id"], {"kind": "regress"}),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_job_goes_from_init_to_predict(job):
    columns, flags, task = JOBS[job]
    file(**columns)
    esnrun("init", "--data", "d.csv", "--out", "c.yaml", *flags)
    assert yaml.safe_load(Path("c.yaml").read_text())["task"].items() >= task.items()
    changes = ["--trials", 1, "--set", "search={trials: 1, space: {reservoir.leak_rate: [0.7, 1]}}"]
    esnrun("check", "c.yaml", *changes)
    esnrun("run", "c.yaml", "--save", "--out", "out", *changes)
    assert {path.stem for path in Path("out/plots").iterdir()} & {"outputs", "confusion"}
    ours, theirs = pd.read_csv("out/predictions.csv"), predicted("d.csv")[0]
    assert median("accuracy") > 0.8 if "accuracy" in rows("out/trials.csv")[0] else median("test_nrmse") < 0.4
    if job in ("classify", "regress"):
        theirs = theirs.set_index("sequence").loc[ours.sequence]
    elif job == "panel":
        theirs = theirs[theirs.sequence == "d"].set_index("step").loc[ours.step - 3 * 99]
    else:
        theirs = theirs.set_index("step").loc[ours.step]
    assert theirs.prediction.tolist() == pytest.approx(ours.prediction.tolist(), abs=1e-9)


@pytest.mark.parametrize("task", [{"kind": "generate"}, {"lags": 3}, {"horizon": 3, "difference": True, "lags": 5}])
def test_predict_runs_free_where_the_targets_end(task):
    sales = 5 + WAVE + PROMO
    file(day=DAYS, y=sales, promo=PROMO)
    file("future.csv", day=DAYS, y=np.where(STEPS < 390, sales, np.nan), promo=PROMO)
    trained({"data": {"path": "future.csv", "known": "promo"}, "task": task, "reservoir": {"units": 40}})
    result, message = predicted("future.csv")
    assert "runs on its own output" in message and result.time.iloc[-1] == DAYS[-1]
    assert np.abs(result.prediction[-10:-6] - sales[-10:-6]).max() < 0.35

    # A free run equals a run whose inputs are its own predictions.
    file("fed_back.csv", day=DAYS, y=np.append(sales[:390], result.prediction[-10:]), promo=PROMO)
    np.testing.assert_allclose(predicted("fed_back.csv")[0].prediction, result.prediction, atol=1e-9)


def test_a_network_knows_that_it_was_trained_on_sequences():
    file(**SHOPS)
    trained({"data": {"path": "d.csv", "sequence": "shop"}, "task": {"holdout": "ends", "test": 12}})
    tested = pd.read_csv("out/predictions.csv")
    assert tested.groupby("sequence").target.apply(list).to_dict() == {
        shop: pytest.approx(WAVE[stop - 12 : stop]) for shop, stop in zip("abcd", (100, 200, 300, 400), strict=True)
    }
    mixed = pd.DataFrame(SHOPS).iloc[np.argsort(STEPS % 100, kind="stable")]
    in_python = package.load("out/networks/c").predict(mixed)[np.argsort(mixed.index), 0]
    np.testing.assert_allclose(in_python, predicted("d.csv")[0].prediction)
    file("one.csv", y=WAVE)
    assert "taken as one sequence" in predicted("one.csv")[1]


@pytest.mark.parametrize("horizon", [1, 4])
def test_a_test_file_that_follows_equals_one_file(horizon):
    file("a.csv", y=WAVE[:370])
    file("b.csv", y=WAVE[370:])
    file(y=WAVE)
    trained({"data": {"path": "d.csv"}, "task": {"train": 370 - horizon, "horizon": horizon}})
    expected, two = rows("out/predictions.csv"), {"path": "a.csv", "test_path": "b.csv"}
    assert "cold start" not in trained({"data": two | {"test_follows": True}, "task": {"horizon": horizon}}).stderr
    assert rows("out/predictions.csv") == expected and len(expected) == 30
    assert "gets a cold start" in trained({"data": two, "task": {"horizon": horizon}}).stderr
    assert "gets a cold start" not in trained({"data": two | {"test_follows": False}}).stderr


def test_training_does_not_depend_on_the_length_of_a_test_file():
    file("a.csv", y=WAVE)
    result = []
    for length in (15, 400):
        file("b.csv", y=WAVE[:length])
        trained({"data": {"path": "a.csv", "test_path": "b.csv"}})
        result.append(Path("out/networks/c/0.npz").read_bytes())
    assert result[0] == result[1]


@pytest.mark.parametrize("change", [{"y": WAVE * 2 + 1000}, {"day": DAYS[::-1], "y": WAVE[::-1] * 4}, {"day": STEPS}])
def test_a_changed_file_is_computed_afresh_even_where_the_network_gets_the_same_inputs(change):
    config, columns = {"data": {"path": "d.csv", "transform": "minmax"}}, {"day": DAYS, "y": np.round(WAVE * 64)}
    file(**columns)
    trained(config)
    file(**columns | {name: np.round(values * 64) if name == "y" else values for name, values in change.items()})
    assert "already stored" not in trained(config).stderr
    ours, theirs = pd.read_csv("out/predictions.csv"), predicted("d.csv")[0].set_index("step")
    np.testing.assert_allclose(theirs.prediction[ours.step], ours.prediction)
    assert theirs.time[ours.step].tolist() == ours.time.tolist()


def test_a_network_that_adapted_says_that_it_does_not_repeat_its_run():
    file(y=WAVE)
    assert "does not repeat" in trained({"data": {"path": "d.csv"}, "trainer": {"method": "rls", "adapt": True}}).stderr
    assert "does not repeat" in predicted("d.csv")[1]


def test_the_state_of_a_noisy_run_is_used_for_its_own_data_only():
    file(y=WAVE)
    trained({"data": {"path": "d.csv"}, "reservoir": {"units": 15, "noise": 0.3}})
    network, ours = package.load("out/networks/c"), pd.read_csv("out/predictions.csv")
    np.testing.assert_allclose(network.predict(WAVE)[ours.step, 0], ours.prediction, atol=1e-12)
    first, shifted = ours.step[0], network.predict(WAVE[1:])
    assert abs(shifted[first - 1, 0] - ours.prediction[0]) > 1e-4
    np.testing.assert_allclose(shifted[200:], network.predict(WAVE[2:])[199:], atol=1e-6)


@pytest.mark.parametrize(
    "blocks, keys",
    [
        ({"task": {"kind": "generate", "lags": 3, "squash": True}}, ["task.lags", "task.squash"]),
        ({"task": {"kind": "generate", "output_noise_steps": 3}}, ["task.output_noise_steps"]),
        ({"task": {"folds": 3, "validation": 0.3}, "trainer": {"ridge": 1}}, ["task.folds", "task.validation"]),
        ({"task": {"folding": "blocked"}}, ["task.folding"]),
        ({"data": {"path": "d.csv", "test_follows": True}}, ["data.test_follows"]),
        ({"task": {"folds": 3}, "models": {"fixed": {"trainer": {"ridge": 1}}, "auto": {}}}, []),
        ({"task": {"folds": 3}, "trainer": {"ridge": 1}, "search": {"space": {"reservoir.leak_rate": [0.5, 1]}}}, []),
    ],
)
def test_a_key_without_effect_is_named_unless_a_model_uses_it(blocks, keys):
    file(y=WAVE)
    message = trained({"data": {"path": "d.csv"}} | blocks).stderr
    warnings = json.loads(Path("out/run.json").read_text())["warnings"]
    unused = [text for text in warnings if "has no effect" in text]
    assert sorted(text.split()[0] for text in unused) == keys and all(text in message for text in unused)
    assert ("has no effect" in esnrun("check", "out/config.yaml").stderr) == bool(keys)


@pytest.mark.parametrize("space", [{"task.washout": [2, 60]}, {"task.warmup": [5, 20]}])
def test_a_search_does_not_move_the_scored_rows(space):
    file(**SHOPS)
    config = {"data": {"path": "d.csv", "sequence": "shop"}, "task": {"kind": "generate"}}
    trained(config | {"models": {"plain": {}, "searched": {"search": {"trials": 1, "space": space}}}})
    result = pd.read_csv("out/predictions.csv")
    assert result.step[result.model == "plain"].tolist() == result.step[result.model == "searched"].tolist()
    run("out/best.yaml", out="best")
    assert rows("best/predictions.csv") == rows("out/predictions.csv")


def test_a_candidate_whose_gaps_would_move_the_scored_rows_is_not_chosen():
    file(y=WAVE, answer=np.where(STEPS % 9 == 8, np.nan, np.roll(WAVE, -1)))
    data, space = {"path": "d.csv", "target": "y", "gaps": "drop"}, {"data.inputs": [["y", "answer"], "y"]}
    assert "would be scored on other rows" in trained({"data": data, "search": {"space": space}}).stderr
    assert [row["best"] for row in rows("out/search.csv")] == ["False", "True"]


@pytest.mark.parametrize(
    "task", [{"holdout": "ends"}, {"train": 20}], ids=["both go on", "one starts from the zero state"]
)
@pytest.mark.parametrize(("alike", "noise"), [(True, 0.1), (False, 0.1), (True, 0)])
def test_a_saved_network_says_when_it_cannot_distinguish_noisy_sequences(alike, noise, task):
    lines = (
        f"{shop},{(t % 3) * (1 if alike else shop + 1)},{np.sin(t + shop):.3f}" for shop in range(2) for t in range(40)
    )
    Path("d.csv").write_text("\n".join(["shop,promo,sales", *lines]))
    data = {"path": "d.csv", "target": "sales", "inputs": "promo", "sequence": "shop"}
    config = {"data": data, "task": task, "reservoir": {"units": 4, "noise": noise}}
    package.run(config, out="out", trials=1, save=True, plots=False)
    for text in (Path("out/report.html").read_text("utf-8"), str(np.load("out/networks/run/0.npz")["meta"])):
        assert ("cannot tell those apart" in text) == (alike and noise > 0)


def test_predict_takes_a_known_input_that_goes_on_after_the_others():
    file(y=np.roll(WAVE, 1) + PROMO, x=WAVE, promo=PROMO)
    file("future.csv", x=np.where(STEPS < 399, WAVE, np.nan), promo=PROMO)
    trained({"data": {"path": "d.csv", "target": "y", "inputs": "x", "known": "promo"}, "reservoir": {"units": 20}})
    result = predicted("future.csv")[0].prediction.dropna()
    assert len(result) == 399 and result.iloc[-1] == pytest.approx(WAVE[398] + PROMO[399], abs=0.01)


@pytest.mark.parametrize("data", [{}, {"known": "promo"}], ids=["predicts", "needs inputs"])
def test_only_a_generator_without_inputs_runs_on_by_itself(data):
    file(y=WAVE + PROMO, promo=PROMO)
    trained({"data": {"path": "d.csv", "target": "y"} | data, "task": {"kind": "generate" if data else "predict"}})
    with pytest.raises(ValueError, match="can run on by itself"):
        package.load("out/networks/c").generate(pd.read_csv("d.csv"), 5)
