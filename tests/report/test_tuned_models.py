"""Tests, intervals, verdicts and bold cells where models were tuned by searches."""

import numpy as np
import pytest
from report.stored import configuration, results
from scipy import stats

from esnrun.report.finding import write_finding
from esnrun.report.leaderboard.standings import Standings
from esnrun.report.published.comparison import compare_with_paper
from esnrun.report.statistics.contrasts import Contrasts
from esnrun.store.record import ProblemInfo, SearchInfo

GAIN = {"published": {"paper": "doe", "gains": [{"model": "A", "over": "B", "metric": "test_mse"}]}}


def tuned(configurations, repeats=1, method="random", models="AB", presentation=None, **fields):
    """Return the results of a run in which these models had a search at each of their configurations."""
    blank = {"metric": "test_mse", "candidates": [{}], "scores": ["1"], "best": 0, "log_scale": []}
    searches = [
        SearchInfo(model=info["model"], values=info["values"], method=method, number=number, **blank)
        for info, _, _ in configurations
        for number in range(repeats)
        if info["model"] in models
    ]
    return results(configurations, presentation, searches=searches, repeats=repeats, **fields)


def scores(rng, repeats, trials=24):
    """Return errors that are mostly the luck of the search that each trial belongs to."""
    return np.exp(rng.normal(size=repeats)[np.arange(trials) % repeats] + rng.normal(0, 0.1, trials))


def clear_lead(trials=16, factor=2, values=None):
    errors = np.linspace(1, 1.5, trials)
    return [configuration("A", errors, values), configuration("B", factor * errors, values)]


def problems(count):
    return {f"p{number}": ProblemInfo(metric="test_mse") for number in range(count)}


def bold(run_results):
    return sorted(Standings(run_results).score_table().bold)


@pytest.mark.parametrize("repeats", [1, 3, 8])
@pytest.mark.parametrize("places", [[{}], [{"a.x": 1}, {"a.x": 2}, {"a.x": 3}]], ids=["no sweep", "sweep"])
def test_the_luck_of_a_search_is_rarely_called_a_lead(repeats, places):
    rng = np.random.default_rng(0)
    runs = 60
    claims = np.zeros(2, int)
    for _ in range(runs):
        run_results = tuned(
            [configuration(model, scores(rng, repeats), at) for model in "AB" for at in places], repeats
        )
        contrasts = Contrasts(run_results)
        claims += "significant" in write_finding(run_results, contrasts), contrasts.frame["better"].notna().any()
    assert claims.max() <= (stats.binom.ppf(0.99, runs, 0.05) if repeats == 8 else 0)


@pytest.mark.parametrize("models", ["A", "B", "AB"])
@pytest.mark.parametrize("method", ["random", "tpe", None])
def test_one_sampled_search_gives_no_winner_and_no_verdict(models, method):
    run_results = tuned(clear_lead(), method=method, models=models, presentation=GAIN)
    contrasts = Contrasts(run_results)
    assert contrasts.frame[["better", "p_holm", "p_corrected"]].isna().all(axis=None)
    assert list(contrasts.frame.wins) == [16]
    finding_text = write_finding(run_results, contrasts)
    assert (
        "applies only to these values" in finding_text
        and "search.repeats" in finding_text
        and "significant" not in finding_text
    )
    assert [row.verdict for row in compare_with_paper(run_results, contrasts)] == ["not shown"]


@pytest.mark.parametrize(("repeats", "method"), [(1, "grid"), (8, "grid"), (8, "random")])
def test_a_grid_or_enough_searches_give_a_winner_and_a_verdict(repeats, method):
    run_results = tuned(clear_lead(), repeats, method, presentation=GAIN)
    contrasts = Contrasts(run_results)
    assert list(contrasts.frame.better) == ["A"]
    assert ("chosen once" in write_finding(run_results, contrasts)) == (repeats == 1)
    assert [row.verdict for row in compare_with_paper(run_results, contrasts)] == ["holds"]


def test_sampled_hyperparameters_of_models_without_randomness_are_no_deterministic_lead():
    for repeats in (1, 2):
        run_results = tuned([configuration("A", [1.0] * 8), configuration("B", [2.0] * 8)], repeats)
        assert "may be due to chance" in write_finding(run_results, Contrasts(run_results))


def test_untuned_models_are_grouped_against_a_tuned_one_and_not_against_each_other():
    run_results = tuned([*clear_lead(), configuration("C", np.linspace(5, 6, 16))], 8, models="A")
    frame = Contrasts(run_results).frame
    assert list(zip(frame.pairs, frame.unit, strict=True)) == [(8, "search"), (8, "search"), (16, "trial")]


def test_intervals_come_from_the_searches():
    errors = scores(np.random.default_rng(0), 8, trials=80)
    published = {"published": {"paper": "doe", "results": [{"model": "A", "metric": "test_mse", "value": 1}]}}
    run_results = tuned([configuration("A", errors)], 8, presentation=published)
    searches = errors.reshape(10, 8)
    described = {name: values[0] for name, values in run_results.statistics["test_mse"].items()}
    medians = np.median(searches, axis=0)
    assert (described["median_low"], described["median_high"]) == pytest.approx((medians.min(), medians.max()))
    means = searches.mean(axis=0)
    expected = stats.t.interval(0.95, 7, means.mean(), stats.sem(means))
    assert (described["ci_low"], described["ci_high"]) == pytest.approx(expected)
    (row,) = compare_with_paper(run_results, Contrasts(run_results))
    resampled = stats.bootstrap([means], np.mean, method="percentile", random_state=0).confidence_interval
    assert (row.low, row.high) == pytest.approx(resampled, rel=0.05)


def test_a_trend_over_single_searches_is_only_described():
    run_results = tuned([configuration("A", x * np.linspace(1, 1.1, 12), {"a.x": x}) for x in (1, 2, 3)])
    finding_text = write_finding(run_results, Contrasts(run_results))
    assert "is lowest with 1.05 at 1 and highest with 3.15 at 3" in finding_text and "rises" not in finding_text


@pytest.mark.parametrize(("trials", "expected"), [(3, [(0, 1)]), (5, [(0, 1)]), (6, [(0, 1), (1, 1)])])
def test_a_close_rival_is_bold_only_where_a_test_was_possible(trials, expected):
    ours = np.linspace(1, 2, trials)
    at = {"problem": "p0"}
    run_results = results(
        [configuration("A", ours, at), configuration("B", ours[::-1] + 0.01, at)], problems=problems(1)
    )
    assert bold(run_results) == expected
    assert ("not significantly worse" in Standings(run_results).score_table().caption) == (trials == 6)


@pytest.mark.parametrize(("repeats", "expected"), [(1, [(0, 1)]), (4, [(0, 1)]), (8, [(0, 1), (1, 1)])])
def test_bold_cells_of_tuned_models_rest_on_searches(repeats, expected):
    ours = np.linspace(1, 2, 16)
    at = {"problem": "p0"}
    assert (
        bold(
            tuned(
                [configuration("A", ours, at), configuration("B", ours[::-1] + 0.01, at)], repeats, problems=problems(1)
            )
        )
        == expected
    )


def test_equal_scores_are_bold_without_a_test():
    assert bold(results(clear_lead(3, 1, {"problem": "p0"}), problems=problems(1))) == [(0, 1), (1, 1)]


@pytest.mark.parametrize(("repeats", "method", "better"), [(1, "random", 0), (1, "grid", 1), (8, "random", 1)])
def test_a_lead_on_every_problem_needs_more_than_one_sampled_search(repeats, method, better):
    configurations = [each for name in problems(8) for each in clear_lead(values={"problem": name})]
    standings = Standings(tuned(configurations, repeats, method, problems=problems(8)))
    assert standings.rank_tests_table().frame.better.notna().sum() == better
    assert ("significantly ahead of B" in standings.finding()) == bool(better)


def test_lucky_searches_that_win_every_problem_are_no_lead_in_rank():
    luck = np.array([0.5] * 5 + [2.0] * 3)
    configurations = [
        configuration(model, errors, {"problem": name})
        for name in problems(8)
        for model, errors in (("A", luck), ("B", np.ones(8)))
    ]
    standings = Standings(tuned(configurations, 8, problems=problems(8)))
    (row,) = standings.rank_tests_table().frame.itertuples()
    assert row.wins == 8 and row.p_corrected == pytest.approx(stats.binomtest(5, 8).pvalue)
    assert "not significantly ahead" in standings.finding()


def test_a_negative_error_is_left_out_of_the_relative_error():
    medians = {("Good", "p0"): -6.0, ("Bad", "p0"): -2.0, ("Good", "p1"): 1.0, ("Bad", "p1"): 4.0}
    configurations = [configuration(model, [median], {"problem": name}) for (model, name), median in medians.items()]
    standings = Standings(results(configurations, problems=problems(2)))
    ranking = standings.ranking_table().frame
    assert list(ranking.relative_error) == [1, 4] and list(ranking.mean_rank) == [1, 2]
    assert any("relative_error leaves out p0" in caution for caution in standings.cautions())
