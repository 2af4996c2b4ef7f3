from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import reference
import yaml
from commands import computed, rows, run, same, write

import esnrun
from esnrun.config.search import Search
from esnrun.runner import samplers

pytestmark = pytest.mark.usefixtures("empty_folder")

BASE = {
    "name": "small",
    "trials": 2,
    "data": {"source": "narma"},
    "task": {"train": 300, "test": 50},
    "reservoir": {"units": 12},
    "trainer": {"ridge": 1e-6},
}
RANGES = {
    "reservoir.units": {"low": 5, "high": 20},
    "reservoir.input_scaling": {"low": 0.01, "high": 1, "log": True},
}


def searched(search, out="out", jobs=1, **blocks):
    return esnrun.run(BASE | blocks | {"search": search}, out=out, jobs=jobs, plots=False, quiet=True)


def search_stderr(search, **blocks):
    return " ".join(run(write(yaml.safe_dump(BASE | blocks | {"search": search})), "--jobs", 1).stderr.split())


def proposed(method, space, candidates, integer_keys=(), cost=lambda candidate: 0.0):
    result = []

    def evaluate(batch):
        result.extend(batch)
        return [cost(candidate) for candidate in batch]

    search = Search.model_validate({"method": method, "space": space, "candidates": candidates})
    samplers.sample(search, integer_keys, np.random.default_rng(0), evaluate)
    return result


def test_a_grid_tries_every_combination_and_search_csv_marks_the_best():
    searched({"space": {"reservoir.units": [2, 30], "trainer.ridge": [1e-4, 1e4]}})
    table = rows("out/search.csv")
    assert list(table[0]) == ["model", "candidate", "reservoir.units", "trainer.ridge", "metric", "score", "best"]
    tried = [(int(row["reservoir.units"]), float(row["trainer.ridge"])) for row in table]
    assert tried == [(2, 1e-4), (2, 1e4), (30, 1e-4), (30, 1e4)]
    assert [row["best"] for row in table] == ["False", "False", "True", "False"]
    assert min(table, key=lambda row: float(row["score"])) is table[2]


def test_a_metric_of_which_more_is_better_is_maximised():
    result = searched({"space": {"trainer.ridge": [1e4, 1e-4]}, "metric": "test_r2"}).search
    assert list(result.best) == [False, True] and result.score[0] < result.score[1] < 1


def test_random_values_spread_over_ranges_log_ranges_whole_numbers_and_lists():
    space = {"a": {"low": 1, "high": 3}, "b": {"low": 1e-6, "high": 1, "log": True}, "c": {"low": 1, "high": 3}}
    result = proposed("random", space | {"d": ["x", "y"]}, 3000, integer_keys=["c"])
    a, b, c, d = ([candidate[key] for candidate in result] for key in "abcd")
    np.testing.assert_allclose(np.quantile(a, [0, 0.25, 0.5, 1]), [1, 1.5, 2, 3], atol=0.06)
    np.testing.assert_allclose(np.quantile(np.log10(b), [0, 0.25, 0.5, 1]), [-6, -4.5, -3, 0], atol=0.2)
    assert Counter(c) == pytest.approx({1: 750, 2: 1500, 3: 750}, rel=0.1)
    assert Counter(d) == pytest.approx({"x": 1500, "y": 1500}, rel=0.1)


def test_tpe_closes_in_on_a_minimum():
    pytest.importorskip("optuna")

    def distance(candidate):
        return abs(np.log10(candidate["a"]) + 2)

    result = proposed("tpe", {"a": {"low": 1e-8, "high": 1, "log": True}}, 60, cost=distance)
    assert len(result) == 60
    assert np.median([distance(c) for c in result[-20:]]) < np.median([distance(c) for c in result[:16]]) / 3


def test_a_range_gives_integers_for_an_integer_key_even_under_a_searched_topology():
    space = {"reservoir.topology": ["random", "cycle_jumps"], "reservoir.jump": {"low": 2, "high": 4}}
    result = searched({"space": space | {"reservoir.spectral_radius": {"low": 0, "high": 1}}, "candidates": 20}).search
    assert set(result["reservoir.jump"].dropna()) == {2, 3, 4}
    assert result["reservoir.spectral_radius"].nunique() == 20 and np.isfinite(result.score).all()


@pytest.mark.parametrize(("method", "jobs"), [("random", 1), ("tpe", 2)])
def test_a_search_repeats_itself_with_any_number_of_workers_and_resumes(method, jobs):
    if method == "tpe":
        pytest.importorskip("optuna")
    search = {"space": RANGES, "method": method, "candidates": 24, "trials": 2}
    first = searched(search | {"candidates": 16}).search
    done = computed()
    longer = searched(search).search
    assert longer.drop(columns="best")[:16].equals(first.drop(columns="best"))
    assert done == 16 * 2 + 2 and computed() - done in (8 * 2, 8 * 2 + 2)  # the winner may have changed

    done = computed()
    searched(search)
    assert computed() == done
    searched(search, out="again", jobs=jobs)
    assert same("out", "again", ("search.csv", "best.yaml", "trials.csv"))


def test_best_yaml_gives_the_same_trials_without_searching():
    result = searched({"space": RANGES, "candidates": 4})
    again = esnrun.run("out/best.yaml", out="again", jobs=1, plots=False, quiet=True)
    assert again.search.empty and again.trials.equals(result.trials)
    chosen = yaml.safe_load(Path("out/best.yaml").read_text("utf-8"))["reservoir"]
    assert chosen["input_scaling"] == result.search[result.search.best]["reservoir.input_scaling"].item()


@pytest.mark.parametrize(
    ("key", "values", "warns"),
    [
        ("trainer.ridge", [1e2, 1e3, 1e4], True),
        ("trainer.ridge", [0, 1e4], False),  # there is nothing below 0
        ("reservoir.units", [1, 2, 20], True),
        ("reservoir.units", [1, 20, 230], False),
        ("reservoir.leak_rate", [0.001, 0.8], True),
        ("reservoir.leak_rate", [0.001, 1], False),  # nor above 1
        ("reservoir.topology", ["random", "cycle"], False),
        ("trainer.ridge", {"low": 10, "high": 1e4, "log": True}, True),
    ],
)
def test_a_winner_on_an_edge_that_could_be_moved_gets_a_warning(key, values, warns):
    search = {"space": {key: values}, "trials": 1} | ({"candidates": 80} if isinstance(values, dict) else {})
    assert (f"the best {key}" in search_stderr(search)) == warns


def test_a_candidate_that_cannot_work_counts_as_worst():
    space = {"reservoir.units": [8, 30], "reservoir.jump": [2, 5]}
    assert "1 candidates failed" in search_stderr({"space": space}, reservoir={"topology": "cycle_jumps", "jump": 2})
    assert [row["score"] == "inf" for row in rows("out/search.csv")].count(True) == 1


def test_each_model_has_its_own_search_or_none():
    models = {"shared": {}, "own": {"search": {"space": {"reservoir.units": [1, 30]}}}, "fixed": {"search": None}}
    result = searched({"space": {"trainer.ridge": [1e-4, 1e4]}}, models=models)
    assert list(result.search.model) == ["shared", "shared", "own", "own"]
    winners = result.search[result.search.best].set_index("model")
    assert (winners["trainer.ridge"]["shared"], winners["reservoir.units"]["own"]) == (1e-4, 30)
    assert set(result.trials.model) == set(models)


@pytest.mark.parametrize(
    ("task", "folds"),
    [
        ({"validation": 20}, [(0, 80, 100)]),
        ({"validation": 20, "folds": 2}, [(0, 60, 80), (0, 80, 100)]),
        ({"folds": 2, "folding": "blocked"}, [(100, 0, 50), (0, 50, 100)]),
    ],
)
def test_a_score_is_the_mean_error_over_the_folds(task, folds):
    """With a constant as its only feature, the readout is the mean of the rows that it is fitted on."""
    series = np.random.default_rng(0).normal(size=121).cumsum()
    targets, errors = series[1:], []
    for also_until, start, stop in folds:
        mean = np.append(targets[:start], targets[stop:also_until]).mean()
        errors.append(np.square(targets[start:stop] - mean).mean())
    result = searched(
        {"space": {"trainer.ridge": [0]}},
        data=reference.saved(Path("walk.csv"), y=series),
        task={"train": 100, "washout": 0} | task,
        readout={"features": "constant"},
    )
    assert result.search.score.item() == pytest.approx(np.mean(errors))


@pytest.mark.parametrize("task", [{}, {"folds": 3, "folding": "blocked"}, {"kind": "generate"}, {"horizon": 5}])
def test_noise_in_place_of_the_test_rows_changes_no_score_and_no_choice(task):
    rng = np.random.default_rng(0)
    series = np.sin(0.3 * np.arange(300)) + rng.normal(0, 0.05, 300)
    seen = 200 + task.get("horizon", 1)  # up to the target of the last training row
    noisy = np.append(series[:seen], rng.normal(5, 10, 300 - seen))
    reports = [
        searched(
            {"space": RANGES, "candidates": 4, "trials": 1},
            out=name,
            data=reference.saved(Path(f"{name}.csv"), y=values),
            task={"train": 200} | task,
            trainer={"ridge": "auto"},
            metrics="ridge",
        )
        for name, values in (("clean", series), ("noisy", noisy))
    ]
    assert same("clean", "noisy", ["search.csv"]) and reports[0].search.score.nunique() == 4
    assert reports[0].trials[["ridge", "train_mse"]].equals(reports[1].trials[["ridge", "train_mse"]])
    assert (reports[1].trials.test_mse > 10 * reports[0].trials.test_mse).all()
