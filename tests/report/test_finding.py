"""Each sentence of a finding is true of the trials."""

import numpy as np
import pytest
from commands import rows, run, write
from report.stored import configuration, outputs, results

from esnrun.report.finding import write_finding
from esnrun.report.statistics.contrasts import Contrasts

INF = np.inf
BASE = np.linspace(1, 2, 10)
WOBBLE = np.tile([0.1, -0.1], 5)


def finding_text(*configurations, **fields):
    run_results = results(configurations, **fields)
    return write_finding(run_results, Contrasts(run_results))


def test_a_plain_lead():
    assert finding_text(configuration("A", 3 * BASE), configuration("B", BASE)) == (
        "B ranks first, with median test MSE 1.5 over 10 trials. Next is A with 4.5, 3 times as much. "
        "The lead is significant: it shows in 10 of 10 paired trials (corrected p = 2e-3)."
    )


def test_the_first_sentence_admits_a_lead_that_may_be_chance():
    first = finding_text(configuration("A", BASE), configuration("B", BASE + WOBBLE + 0.01)).partition(". ")[0]
    assert first == "A ranks first, with median test MSE 1.5 over 10 trials, but its lead may be due to chance"


@pytest.mark.parametrize(
    ("ours", "theirs", "sentence"),
    [
        ([1], [2], "One trial cannot distinguish a lead from chance."),
        ([1, 2, 3], [2, 3, 4], "shows in 3 of 3 paired trials, and a test needs at least 6."),
        ([1] * 8, [2] * 8, "over 8 trials. Next is B with 2, 2 times as much. The lead needs no test"),
        ([1, 2, 3], [3, 2, 1], "A and B tie for first"),
        (BASE, BASE * (1 + 1e-13), "A and B tie for first"),
        (BASE, [*BASE[:4], *BASE[4:] + 1], "shows in 6 of 10 paired trials, with 4 ties"),
        ([1, None], [None, 2], "the two have no trial in common"),
        ([INF] * 3, [INF] * 3, "No model has a finite median test MSE."),
    ],
)
def test_what_cannot_be_tested(ours, theirs, sentence):
    assert sentence in finding_text(configuration("A", ours), configuration("B", theirs))


def test_a_lead_is_in_doubt_while_any_rival_is_close():
    erratic = np.where(np.arange(10) < 4, 0.01, BASE + 0.5)
    text = finding_text(configuration("A", BASE), configuration("B", BASE + 0.1), configuration("C", erratic))
    assert "may be due to chance. Next is B" in text
    assert "Its lead over C shows in 6 of 10" in text


def test_a_lone_model_gets_the_interval_of_its_median():
    assert finding_text(configuration("A", [*BASE[:9], 1e6])) == (
        "A has median test MSE 1.5 over 10 trials (95% interval 1.11 to 1.89). A diverged in 1 of 10 trials."
    )


def test_a_sweep_names_the_true_runner_up_and_the_trend():
    ours = [
        configuration("A", scores, {"a.x": x})
        for x, scores in enumerate([4 * BASE, BASE, BASE + WOBBLE + 0.1, 3 * BASE])
    ]
    text = finding_text(*ours, *(configuration("B", 5 * BASE, {"a.x": x}) for x in range(4)))
    assert "may be due to chance. Next is A (x=2) with 1.6, 6.7% more." in text
    assert "The best of another model is B (x=0) with 7.5, 5 times as much. That lead is significant" in text
    assert "Along a.x, the median test MSE of A falls from 6 at 0 to 1.5 at 1, then rises to 4.5 at 3." in text


def test_noise_is_no_trend():
    rng = np.random.default_rng(0)
    assert "with no clear trend" in finding_text(
        *(configuration("A", rng.lognormal(size=10), {"a.x": x}) for x in range(6))
    )


def test_a_grid_holds_the_other_key_at_its_best():
    text = finding_text(
        *(configuration("A", BASE + x + 3 - y, {"a.x": x, "a.y": y}) for x in range(3) for y in range(4))
    )
    assert "Along a.x, the median test MSE of A (y=3) rises from 1.5 at 0 to 3.5 at 2." in text
    assert "Along a.y, the median test MSE of A (x=0) falls from 4.5 at 0 to 1.5 at 3." in text


def test_a_long_sweep_does_not_bury_a_plain_lead():
    rng = np.random.default_rng(1)
    configurations = [
        configuration(m, rng.uniform(low, low + 1, 10), {"a.x": x})
        for m, low in (("A", 1), ("B", 3))
        for x in range(200)
    ]
    assert "That lead is significant" in finding_text(*configurations)
    frame = Contrasts(results(configurations)).frame
    assert (frame["p_holm"] > 0.05).all()
    assert (frame["better"] == "A").all()


def test_the_best_median_and_the_rival_that_never_diverges():
    text = finding_text(configuration("A", [*BASE[:9], 1e4]), configuration("B", 2 * BASE))
    assert "But A diverged in 1 of 10 trials, and B never did: their means are 1000 and 3." in text
    swept = [configuration("A", [*BASE[:9] + x, 1e4 if x else 2], {"a.x": x}) for x in range(3)]
    text = finding_text(*swept, configuration("B", 9 * BASE))
    assert "At x=1 and 2, A has the better median but diverged in 2 of 20 trials, and B in none" in text
    assert "their means there are 1000 and 13.5." in text
    swept = [configuration("A", [*BASE[:9] + x, 1e4 if x else 2], {"a.x": x}) for x in range(9)]
    assert "At x=1 and 7 other configurations, A has" in finding_text(*swept, configuration("B", 20 * BASE))


def test_of_many_groups_the_most_diverged_is_named():
    ours = [configuration("A", [*BASE[tau:], *[1e4] * tau], {"data.tau": tau}) for tau in (1, 3, 2, 0)]
    theirs = [configuration("B", 1e4 * BASE, {"data.tau": tau}) for tau in range(4)]
    assert "A (tau=3) diverged in 3 of 10 trials. The best configuration also diverged in 2 other" in finding_text(
        *ours, *theirs
    )


def test_additional_inputs_are_named():
    ours = [configuration(name, k * BASE, inputs=("y", "promo")) for name, k in (("A", 1), ("B", 2))]
    text = finding_text(*ours, configuration("C", 3 * BASE, inputs=("y",)))
    assert text.startswith("A, which had additional inputs (promo), ranks first")
    assert text.endswith("Without those inputs, the best is C with 4.5, 3 times as much.")


@pytest.mark.parametrize(
    ("change", "groups"),
    [
        ({}, 1),
        ({"target": outputs()["target"] / 2}, 2),
        ({"step": outputs()["step"] + 1}, 2),
    ],
)
def test_the_stored_targets_decide_what_is_comparable(change, groups):
    other = configuration("B", BASE, settings={"task.scale": "none"}, outputs=outputs() | change)
    run_results = results([configuration("A", BASE, outputs=outputs()), other])
    assert (len(run_results.groups), len(Contrasts(run_results).frame)) == (groups, 2 - groups)


@pytest.mark.parametrize("change", [{"kind": "generate"}, {"task": "predict, horizon 12"}])
def test_another_kind_or_horizon_is_not_comparable(change):
    info, *rest = configuration("B", BASE, settings={"task.other": 1}, outputs=outputs())
    assert results([configuration("A", BASE, outputs=outputs()), (info | change, *rest)]).group == [0, 1]


def test_a_failed_first_trial_leaves_a_configuration_with_those_of_its_settings():
    assert results([configuration("A", ["boom", 1]), configuration("B", [1, 1], outputs=outputs())]).group == [0, 0]


def test_few_groups_get_a_sentence_each():
    configurations = [
        configuration(m, k * BASE * h, {"task.horizon": h}) for m, k in (("A", 1), ("B", 2)) for h in (1, 2)
    ]
    text = finding_text(*configurations)
    assert text.startswith("The run's 2 groups are scored on different targets (see task.horizon)")
    assert (
        "A (horizon=2) leads B (horizon=2), significantly (corrected p = 3.9e-3): median test MSE 3 against 6" in text
    )


def test_many_groups_are_counted_and_not_ranked():
    text = finding_text(
        *(configuration(m, k * BASE * tau, {"data.tau": tau}) for m, k in (("A", 1), ("B", 2)) for tau in range(1, 41))
    )
    assert text.startswith("A has the best median test MSE in 40 of 40 groups, with a significant lead in 40.")
    assert "rises from 1.5 at 1 to 60 at 40" in text
    assert "ranks first" not in text
    assert "search" not in text


@pytest.mark.usefixtures("empty_folder")
def test_rescaled_data_is_not_ranked_and_a_rescaled_task_is():
    models = """
models:
  Big: {}
  Tiny rescaled: {reservoir: {units: 2}, data: {transform: minmax}}
  Changes: {task: {difference: true, scale: minmax}}
"""
    result = run(write("trials: 2\ndata: {source: laser, length: 400}\nreservoir: {units: 20}" + models))
    assert "Tiny rescaled is scored on different targets (see data.transform)" in " ".join(result.stdout.split())
    assert {(row["model"], row["other"]) for row in rows("out/contrasts.csv")} == {("Big", "Changes")}
    assert [row["group"] for row in rows("out/table.csv")] == ["1", "2", "1"]


@pytest.mark.usefixtures("empty_folder")
def test_a_known_future_is_an_additional_input():
    promo = np.random.default_rng(0).normal(size=300)
    write("sales,promo\n" + "".join(f"{2 * value + 5},{value}\n" for value in promo), "d.csv")
    config = "trials: 2\ndata: {path: d.csv, target: sales, inputs: [sales, promo]}\nreservoir: {units: 5}\n"
    result = run(write(config + "models: {Blind: {}, Told: {data: {known: promo}}}"))
    assert result.stdout.startswith("Told, which had additional inputs (the future of promo), ranks first")


def test_groups_that_hold_a_sweep_are_counted_by_model():
    places = [{"data.tau": tau, "a.x": x} for tau in range(5) for x in range(2)]
    ours = [configuration("A", BASE + (values["a.x"] + values["data.tau"]) % 2, values) for values in places]
    text = finding_text(*ours, *(configuration("B", 9 * BASE, {"data.tau": tau}) for tau in range(5)))
    assert text.startswith("A has the best median test MSE in 5 of 5 groups, with a significant lead in 5.")
    assert finding_text(*ours).startswith("A (x=0) has the best median test MSE in 3 of 5 groups")
