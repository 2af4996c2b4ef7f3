"""`search.repeats`: independent searches, each with its own share of the trials."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import computed, run, same, write
from commands import esnrun as command
from scipy import stats

import esnrun
from esnrun.store.record import Manifest

pytestmark = pytest.mark.usefixtures("empty_folder")

SCALING = "reservoir.input_scaling"
SEARCH = {"candidates": 3, "trials": 1, "space": {SCALING: {"low": 0.01, "high": 2, "log": True}}}
BASE = {
    "name": "small",
    "trials": 7,
    "data": {"source": "narma"},
    "task": {"train": 200, "test": 50},
    "reservoir": {"units": 10},
    "trainer": {"ridge": 1e-6},
}
RIVALS = {"Tuned": {"reservoir": {"units": 30}}, "Fixed": {"search": None, "trainer": {"ridge": 1e4}}}


def config(repeats, search=SEARCH, **blocks):
    return BASE | {"search": search | {"repeats": repeats}} | blocks


def report(config, out="out", **options):
    return esnrun.run(config, out=out, plots=False, quiet=True, **{"jobs": 1} | options)


def file(config):
    return write(yaml.safe_dump(config, sort_keys=False))


def words(text):
    return " ".join(text.split())


def test_each_trial_uses_the_winner_of_its_search():
    result = report(config(3))
    assert list(result.trials.search) == [0, 1, 2, 0, 1, 2, 0]
    assert result.trials.columns[-1] == result.search.columns[-1] == "search"
    assert result.search[SCALING].nunique() == 9
    for number, candidates in result.search.groupby("search"):
        winner = candidates.loc[candidates.score.idxmin()]
        assert winner.best and candidates.best.sum() == 1
        plain = report(BASE, out="plain", set={SCALING: float(winner[SCALING])}).trials
        assert list(result.trials.test_mse[number::3]) == list(plain.test_mse[number::3])


def test_search_0_is_the_single_search_and_gives_best_yaml():
    single = report(BASE | {"search": SEARCH}, out="single")
    repeated = report(config(3))
    assert "search" not in single.trials and "search" not in single.search
    assert repeated.search[repeated.search.search == 0].drop(columns="search").equals(single.search)
    assert same("single", "out", ["best.yaml", "predictions.csv"])


def test_searches_score_a_candidate_on_different_reservoirs():
    result = report(config(3, {"trials": 2, "space": {SCALING: [0.1]}}))
    assert result.search.score.nunique() == 3


def test_config_yaml_repeats_the_run_with_any_number_of_workers():
    report(config(3, models=RIVALS))
    report("out/config.yaml", out="again", jobs=2)
    assert same("out", "again", ["trials.csv", "search.csv", "contrasts.csv", "best.yaml"])


def test_a_run_resumes_and_more_repeats_keep_the_earlier_searches():
    full_run = report(config(3))
    log = Path("out/.esnrun/trials.log")
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2])
    assert report(config(3)).trials.equals(full_run.trials)
    done = computed()
    more = report(config(4))
    assert more.search[:9].equals(full_run.search)
    assert computed() - done == 3 + 4  # one search, and the trials from 3 on, which have another winner now


def test_one_trial_runs_only_its_own_search():
    full_run = report(config(3)).trials
    alone = report(config(3), out="alone", trial=5)
    assert alone.trials.equals(full_run[5:6].reset_index(drop=True))
    assert set(alone.search.search) == {2}
    assert not Path("alone/best.yaml").exists()


def test_each_saved_network_is_that_of_its_trials_winner():
    result = report(config(2), trials=2, save=True)
    scaling = result.search[result.search.best][SCALING].iloc[1]
    report(BASE, out="plain", trial=1, save=True, set={SCALING: float(scaling)})
    inputs = np.random.default_rng(0).uniform(0, 0.5, (20, 1))
    ours, plain = (esnrun.load(f"{out}/networks/small/1.npz").predict(inputs) for out in ("out", "plain"))
    np.testing.assert_array_equal(ours, plain)


def test_a_smoke_run_has_two_searches():
    assert list(report(config(7), smoke=True).trials.search) == [0, 1]


def test_a_real_lead_is_found_with_8_searches_and_the_test_is_on_their_medians():
    output = words(run(file(config(8, models=RIVALS, trials=19, task={"train": 600, "test": 200}))).stdout)
    medians = pd.read_csv("out/trials.csv").groupby(["model", "search"]).test_mse.median()
    row = pd.read_csv("out/contrasts.csv").set_index("metric").loc["test_mse"]
    assert (row.pairs, row.unit, row.better) == (8, "search", "Tuned")
    assert row.p == pytest.approx(stats.wilcoxon(medians["Tuned"], medians["Fixed"]).pvalue)
    assert f"is significant: it shows in {row.wins} of 8 paired searches" in output


@pytest.mark.parametrize(
    ("changes", "message", "remedy"),
    [
        (config(8), "line 20: search.repeats is 8 and trials is 7", {"trials": 8}),
        (
            config(1, models={"A": {"search": {"repeats": 3}}, "B": {}}),
            "search.repeats is 3 for A and 1 for B",
            config(3, models={"A": {}, "B": {}}),
        ),
    ],
)
def test_repeats_that_cannot_work_are_refused(changes, message, remedy):
    assert message in words(command("check", file(changes), status=2).stderr)
    assert message in words(run(file(changes), status=2).stderr)
    command("check", file(changes | remedy))


def test_repeats_at_the_top_level_leave_a_model_without_a_space_untuned():
    result = report(BASE | {"models": {"Tuned": {"search": SEARCH}, "Fixed": {}}}, set={"search.repeats": 2})
    assert set(result.search.model) == {"Tuned"} and set(result.search.search) == {0, 1}
    assert "search: needs a `space`" in run(file(BASE | {"search": {"repeats": 2}}), status=2).stderr


@pytest.mark.parametrize(("models", "needed"), [(2, 6), (3, 7), (8, 11)])
def test_check_says_how_many_searches_a_comparison_takes(models, needed):
    def warnings(repeats):
        rivals = {f"M{number}": {} for number in range(models)}
        return words(command("check", file(config(repeats, models=rivals, trials=11))).stderr)

    assert f"set search.repeats to at least {needed}" in warnings(1)
    assert "too few" in warnings(needed - 1)
    assert "search.repeats" not in warnings(needed)


@pytest.mark.parametrize("repeats", [1, 2])
def test_the_search_plot_is_drawn(repeats):
    run(file(config(repeats)))
    command("report", "out")
    assert Path("out/plots/search.png").stat().st_size


@pytest.mark.parametrize("name", ["run", "format2/run"])
def test_an_old_folder_knows_its_search_method_from_its_config(name):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures" / name, Path("old"))
    stored = folder / "config.yaml"

    def sampled():
        return {search.sampled for search in Manifest.read(folder).searches}

    assert sampled() == {False}
    assert "chosen once" in words(command("report", folder, "--no-plots").stdout)
    stored.write_text(stored.read_text("utf-8").replace("method: grid", "method: random"), "utf-8")
    assert sampled() == {True}
    assert "applies only to these values" in words(command("report", folder, "--no-plots").stdout)
    stored.unlink()
    assert sampled() == {True}


def test_a_folder_of_format_3_gives_its_tables_again_and_its_config_keeps_its_numbers():
    fixture = Path(__file__).parents[1] / "fixtures/format3/run"
    command("report", shutil.copytree(fixture, Path("old")), "--no-plots")
    report("old/config.yaml", out="again")
    for name in ("trials.csv", "search.csv", "contrasts.csv"):
        expected = pd.read_csv(fixture / name)
        for folder in ("old", "again"):
            pd.testing.assert_frame_equal(pd.read_csv(Path(folder, name))[expected.columns], expected, rtol=1e-5)
