"""Verdicts on a paper's figures and gains, and the claims that they add up to."""

import numpy as np
import pytest
from commands import SMALL, run, write
from report.stored import configuration, results

from esnrun.report.published.claims import collect_claims, summarize_verdicts
from esnrun.report.published.comparison import compare_with_paper, incomplete_claims
from esnrun.report.statistics.contrasts import Contrasts
from esnrun.report.tables.layouts import layout_tables

BASE = np.linspace(1, 2, 10)


def judged(configurations, **published):
    for claim in [*published.get("results", []), *published.get("gains", [])]:
        claim.setdefault("metric", "test_mse")
    found = results(configurations, {"published": {"paper": "p", **published}})
    return compare_with_paper(found, Contrasts(found))


@pytest.mark.parametrize(
    ("ours", "published", "verdict"),
    [
        (0.92, 0.57, "smaller"),
        (0.76, 0.57, "smaller"),
        (0.75, 0.57, "holds"),
        (0.99, None, "holds"),
        (0.99, 1, "holds"),
    ],
)
def test_a_gain_of_less_than_half_on_a_log_scale_is_smaller(ours, published, verdict):
    gain = {"model": "A", "over": "B", "ratio": published}
    (row,) = judged([configuration("A", ours * BASE), configuration("B", BASE)], gains=[gain])
    assert (row.verdict, row.fragile) == (verdict, False)
    assert (row.low, row.high) == pytest.approx((ours, ours))  # resampled in pairs


@pytest.mark.parametrize(("factor", "verdict"), [(1.05, "smaller"), (1.15, "holds")])
def test_a_gain_in_accuracy(factor, verdict):
    configurations = [
        configuration(m, [{"accuracy": k * value / 3} for value in BASE]) for m, k in (("A", factor), ("B", 1))
    ]
    (row,) = judged(configurations, gains=[{"model": "A", "over": "B", "metric": "accuracy", "ratio": 1.21}])
    assert row.verdict == verdict


@pytest.mark.parametrize(
    ("value", "verdict", "fragile"), [(1.5, "matches", False), (0.8, "matches", True), (0.7, "worse", True)]
)
def test_a_verdict_that_changes_inside_the_interval_is_fragile(value, verdict, fragile):
    (row,) = judged([configuration("A", BASE)], results=[{"model": "A", "value": value}])
    assert (row.verdict, row.fragile, row.ratio) == (verdict, fragile, pytest.approx(1.5 / value))
    assert (row.low, row.high) == pytest.approx((1.3, 1.7), abs=0.02)


def test_a_gain_that_one_trial_can_undo_is_fragile():
    ours, theirs = np.linspace(1, 2, 30), np.linspace(3, 6, 30)
    (row,) = judged(
        [configuration("A", [*ours[:-1], 70]), configuration("B", theirs)], gains=[{"model": "A", "over": "B"}]
    )
    assert (row.verdict, row.fragile) == ("holds", True)


def test_a_gain_over_a_model_on_other_data_is_not_comparable():
    configurations = [configuration("A", BASE / 9, settings={"data.transform": "minmax"}), configuration("B", BASE)]
    assert [row.verdict for row in judged(configurations, gains=[{"model": "A", "over": "B"}])] == ["not comparable"]


def test_a_gain_of_one_setting_over_others():
    configurations = [
        configuration("A", k * BASE, {"a.x": x, "a.y": y}) for y in (1, 2) for x, k in enumerate([3, 2, 1])
    ]
    gain = {"model": "A", "at": {"a.x": 1, "a.y": 2}, "over": "A", "over_at": {"a.x": [0, 2]}}
    assert [(row.model, row.verdict) for row in judged(configurations, gains=[gain])] == [
        ("A (x=1, y=2) over A (x=0, y=2)", "holds"),
        ("A (x=1, y=2) over A (x=2, y=2)", "reversed"),
    ]


def test_fewer_divergences_than_claimed_are_not_better():
    (row,) = judged([configuration("A", [1, 1, 1, 500])], results=[{"model": "A", "statistic": "diverged", "value": 1}])
    assert (row.ours, row.verdict) == (0.25, "differs")


def test_only_main_interpretations_are_counted():
    figures = [
        {"claim": "One", "model": ["A", "B"], "value": 1.5},
        {"claim": "One", "model": "C", "value": 0.1, "main": False},
        {"claim": "Two", "model": "A", "value": 1.5},
        {"claim": "Two", "model": "B", "value": 1.5},
        {"model": "C", "value": 0.1},
    ]
    rows = judged([configuration("A", BASE), configuration("B", 9 * BASE), configuration("C", BASE)], results=figures)
    assert [row.main for row in rows] == [True, False, False, True, True, True]
    found = collect_claims(rows)
    assert [(claim.text, claim.outcome, len(claim.disagreements)) for claim in found] == [
        ("One", "holds", 2),
        ("Two", "in part", 0),
        ("C: mean test MSE", "does not hold", 0),
    ]
    assert summarize_verdicts(found) == "Of 3 published claims, 1 holds, 1 holds in part and 1 does not hold."


def test_an_interpretation_that_reverses_a_smaller_gain_is_named():
    configurations = [
        configuration(model, factor * BASE) for model, factor in {"A": 0.9, "B": 0.8, "C": 2, "D": 1}.items()
    ]
    (claim,) = collect_claims(
        judged(configurations, gains=[{"claim": "Wins", "model": ["A", "B", "C"], "over": "D", "ratio": 0.5}])
    )
    assert (claim.verdict, claim.disagreements_text) == ("smaller", "C over D (reversed)")


def test_the_published_row_stands_beside_the_main_interpretation_alone():
    figure = {"model": ["A", "B"], "metric": "test_mse", "value": 7}
    columns = {"mean": {"metric": "test_mse"}, "low": {"metric": "test_mse", "statistic": "ci_low"}}
    presentation = {"published": {"paper": "p", "results": [figure]}, "tables": {"table": {"columns": columns}}}
    found = results([configuration("A", [1, 1]), configuration("B", [2, 2])], presentation)
    assert layout_tables(found, beside_published=True)["table"].rows == [
        ["A", "7", "", "published"],
        ["A", "1", "1", "measured"],
        ["B", "2", "2", "measured"],
    ]


def test_a_claim_gets_no_verdict_from_a_run_that_lacks_part_of_it():
    gains = [{"claim": "A beats both", "model": "A", "over": over, "metric": "test_mse"} for over in "BC"]
    figure = {"claim": "At 30", "model": "A", "at": {"a.x": 30}, "metric": "test_mse", "value": 1.5}
    configurations = [configuration("A", BASE, settings={"a.x": 17}), configuration("B", 2 * BASE)]
    found = results(configurations, {"published": {"paper": "p", "results": [figure], "gains": gains}})
    (claim,) = collect_claims(compare_with_paper(found, Contrasts(found)), incomplete_claims(found))
    assert (claim.text, claim.main[0].verdict, claim.verdict) == ("A beats both", "holds", "")


@pytest.mark.usefixtures("empty_folder")
def test_a_claim_about_a_sweep_gets_no_verdict_from_one_value_of_it():
    figure = "{claim: %s, model: c, metric: test_nmse, value: 100, at: {%s}}"
    figures = ", ".join([figure % ("Everywhere", ""), figure % ("At one", "reservoir.leak_rate: 1")])
    write(SMALL + f"trials: 2\nsweep: {{reservoir.leak_rate: [0.5, 1]}}\npublished: {{paper: p, results: [{figures}]}}")
    assert "Of 2 published claims, 2 hold" in run("c.yaml").stdout
    assert "Of 1 published claim, 1 holds" in run("c.yaml", "--set", "reservoir.leak_rate=1").stdout
