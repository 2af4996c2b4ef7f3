"""What an error in a config advises must work when it is followed."""

import re

import pytest
from commands import esnrun, write

pytestmark = pytest.mark.usefixtures("empty_folder")

HENON = "data: {source: henon}\n"


def error(text):
    return esnrun("check", write(text), status=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "reservoir: {units: [5, 6]}",
        "reservoir: {units: 5, plasticity: {sd: [0.1, 0.2]}}",
        "task: {lags: [1, 2]}",
        "task: {lags: {y: [1, 2]}}",
        "trainer: {ridge: [1e-3, 1]}",
    ],
)
def test_the_suggested_sweep_works(text):
    (sweep,) = re.findall("`(sweep: .*)`", error(HENON + text))
    sweep = sweep.replace("[...]", re.findall(r"\[.*\]", text)[0])
    assert "2 values" in esnrun("check", write(f"{HENON}{text}\n{sweep}")).stdout


@pytest.mark.parametrize(
    "text",
    [
        "problems: {a: {data: {source: henon}, task: {horizon: [1, 2]}}}",
        HENON + "sweep: {reservoir.units: [[5, 6]]}",
        HENON + "reservoir: {units: []}",
        HENON + "reservoir: {input_scaling: [[1, 2]]}",
    ],
)
def test_no_sweep_is_suggested_where_it_would_be_refused(text):
    assert "To try several" not in error(text)


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("task: {lags: 100000}", "is past the limit of 10,000. Lower it."),
        ("task: {lags: 0}", "should be at least 1."),
        ("sweep: {reservoir.units.x: [5]}", "Did you mean 'reservoir.units'?"),
        ("sweep: {reservoir.plasticity.x: [5]}", "Choose from: sd, rate, steps."),
        ("candidates: 5", "Write it as `search: {candidates: ...}`."),
    ],
)
def test_only_the_remedy_that_applies_is_given(text, ending):
    assert error(HENON + text).rstrip().endswith(ending)


def test_a_key_within_a_mapping_is_swept_as_advised():
    assert "key task.lags, and write each of its values as {y: VALUE}" in error(HENON + "sweep: {task.lags.y: [1, 2]}")
    esnrun("check", write(HENON + "sweep: {task.lags: [{y: 1}, {y: 2}]}"))


@pytest.mark.parametrize("line", ["sd: 0.2", "reservoir.plasticity.sd: 0.2", "units: 5"])
def test_a_misplaced_key_can_be_written_as_shown(line):
    (nested,) = re.findall("`(.*)`", error(HENON + line))
    esnrun("check", write(HENON + nested.replace("...", line.split()[1])))


def test_an_empty_choice_is_not_offered():
    assert "Choose from: ." not in error(HENON + "task: {kind: generate, lags: {y: 3}}")


def test_a_dotted_remedy_says_where_it_goes_and_its_count_matches_the_summary():
    lines = [f"{step},{'' if step in (5, 6, 9) else step % 7}" for step in range(300) if step != 20]
    write("\n".join(["t,y", *lines]), "holed.csv")
    config = "data:\n  path: holed.csv\n"
    message = error(config)
    assert "the first of 3 missing values" in message
    (entry,) = re.findall(r"as `(.*)` inside the `data` block", message)
    summary = esnrun("check", write(f"{config}  {entry}")).stdout
    assert "missing time stamps added: 1; missing values held: 3" in summary
