"""Each note is printed where it should be, and following it helps."""

import copy
import json
import re

import numpy as np
import pytest
import reference
from commands import esnrun, write

from esnrun.metrics import METRICS
from esnrun.runner.advice import advice_notes

STEPS = np.arange(1000)
NOISE = np.random.default_rng(0).normal(size=(3, 1000))
WAVE = np.sin(STEPS / 5) + 0.02 * NOISE[0]
TRIALS = range(5)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as in a trial


def notes(outcome):
    return [*outcome.notes, *advice_notes(outcome)]


def follow_advice(config, note):
    """Return the config with the first key that the note names set as it advises."""
    block, key, value = re.search(r"`(\w+)\.(\w+): ([^`]+)`", note).groups()
    config = copy.deepcopy(config)
    if key == "method":
        config[block] = {}
    config.setdefault(block, {})[key] = value
    return config


def ramps(counts):
    labels = np.repeat(["fall", "rise"], counts)
    values = np.where(labels == "rise", 0.5, -0.5)[:, None] * np.linspace(-1, 1, 10)
    values = values + np.random.default_rng(0).normal(size=values.shape)
    return {"id": np.repeat(np.arange(len(labels)), 10), "y": np.repeat(labels, 10), "x": values.ravel()}


SPIKED = np.where(STEPS % 50 == 30, 60.0 * (STEPS > 800), 0) + NOISE[1]
CLASSIFY = {"data": {"sequence": "id", "target": "y"}, "task": {"kind": "classify", "train": 0.5}}
CASES = {
    "not scaled": ({"y": 100 * WAVE + 500}, {"task": {"scale": "none"}}),
    "input_scaling": ({"y": WAVE}, {"reservoir": {"input_scaling": 200}}),
    "spectral_radius": ({"y": WAVE}, {"reservoir": {"spectral_radius": 30}}),
    "bias_scaling": ({"y": WAVE}, {"reservoir": {"bias_scaling": 300}}),
    "feedback_scaling": (
        {"y": WAVE},
        {"task": {"kind": "generate", "test": 50}, "reservoir": {"feedback_scaling": 99}},
    ),
    "leaves the range": ({"y": np.exp(STEPS / 200) + 0.05 * NOISE[0].cumsum()}, {"readout": {"features": "states"}}),
    "trainer.method": ({"y": WAVE}, {"task": {"kind": "generate"}, "trainer": {"method": "bpdc"}}),
    "trainer.ridge": ({"y": WAVE}, {"trainer": {"ridge": 1e4}}),
    "starts from that guess": (
        {"y": np.sin(STEPS / 30)},
        {"readout": {"features": "states"}, "reservoir": {"units": 2}},
    ),
    "task.squash": (
        {"y": WAVE + 0.3 * np.tanh(np.roll(SPIKED, 1)), "u": SPIKED},
        {"data": {"target": "y", "inputs": ["y", "u"]}},
    ),
    "class_weights": (ramps([380, 20]), CLASSIFY | {"trainer": {"ridge": 100}}),
}


def assert_advice_helps(config, words):
    before = [reference.perform(config, trial) for trial in TRIALS]
    matching = [note for outcome in before for note in advice_notes(outcome) if words in note]
    assert len(matching) >= 3
    after = [reference.perform(follow_advice(config, matching[0]), trial) for trial in TRIALS]

    def error(outcomes):
        if outcomes[0].experiment.task.target_kind.classes:
            return 1 - np.median([METRICS["balanced_accuracy"](outcome) for outcome in outcomes])
        return np.median([METRICS["test_mse"](outcome) for outcome in outcomes])

    assert error(after) < 0.8 * error(before)


@pytest.mark.parametrize("words", CASES)
def test_the_advice_of_a_note_helps(tmp_path, words):
    columns, blocks = CASES[words]
    config = copy.deepcopy(blocks)
    config["data"] = reference.saved(tmp_path / "a.csv", **columns) | config.get("data", {})
    config["reservoir"] = {"units": 30} | config.get("reservoir", {})
    assert_advice_helps(config, words)


def test_a_free_run_that_starts_well_and_ends_worse_than_the_mean_is_named():
    config = {"data": {"source": "lorenz"}, "task": {"kind": "generate", "train": 2000, "test": 4000}}
    outcome = reference.perform(config | {"reservoir": {"units": 100}})
    assert not outcome.diverged
    assert METRICS["test_nrmse"](outcome) > 1
    assert re.search(
        r"worse than the mean \(NRMSE above 1\)\. Try .*`metrics: \[valid_time\]`", advice_notes(outcome)[0]
    )


def test_one_fault_does_not_hide_another():
    config = {
        "data": {"source": "mso"},
        "task": {"kind": "generate", "train": 300, "test": 1000},
        "reservoir": {"units": 10},
        "trainer": {"ridge": 0},
    }
    outcomes = [reference.perform(config, trial) for trial in range(8)]
    assert any(outcome.diverged for outcome in outcomes)
    for outcome in outcomes:
        notes = " ".join(advice_notes(outcome))
        assert ("diverged" in notes) == outcome.diverged
        assert ("NRMSE above 1" in notes) == (not METRICS["test_nrmse"](outcome) <= 1)


def test_errors_after_a_cold_start_are_attributed_to_it(tmp_path):
    test = reference.saved(tmp_path / "b.csv", y=WAVE[960:])["path"]
    data = reference.saved(tmp_path / "a.csv", y=WAVE[:960]) | {"test_path": test}
    config = {"data": data, "reservoir": {"units": 100, "leak_rate": 0.3}}
    assert "just after a cold start" in advice_notes(reference.perform(config))[0]
    assert not advice_notes(reference.perform(config | {"data": data | {"test_follows": True}}))


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize("warmup, warns", [(None, True), (0, True), (20, False)])
def test_a_warm_up_is_no_cold_start(tmp_path, warmup, warns):
    test = reference.saved(tmp_path / "b.csv", y=WAVE[900:])["path"]
    data = reference.saved(tmp_path / "a.csv", y=WAVE[:900]) | {"test_path": test}
    config = {"data": data, "task": {"kind": "generate", "warmup": warmup}, "reservoir": {"units": 10}}
    assert ("cold start" in esnrun("check", write(json.dumps(config, default=str))).output) == warns


@pytest.mark.parametrize(
    "columns, blocks",
    [
        ({"y": WAVE}, {}),
        ({"y": NOISE[0]}, {}),
        ({"y": NOISE[0].cumsum()}, {"task": {"difference": True}}),
        ({"y": WAVE}, {"task": {"kind": "generate"}}),
        (ramps([50, 50]), CLASSIFY),
    ],
)
def test_a_sound_trial_gets_no_note(tmp_path, columns, blocks):
    data = reference.saved(tmp_path / "a.csv", **columns) | blocks.get("data", {})
    assert notes(reference.perform(blocks | {"data": data, "reservoir": {"units": 30}})) == []


SORTED = ramps([30, 30]) | {"y": np.repeat(np.arange(60) / 7, 10)}
SHORT = {"id": ["a"] * 500 + ["b"] + ["c"] * 499, "y": WAVE}
LATE = {"y": np.where(STEPS < 900, np.where(WAVE > 0, "up", "down"), "gone"), "x": WAVE}


@pytest.mark.parametrize(
    "columns, blocks, words",
    [
        ({"y": WAVE, "c": 7 + (STEPS > 900)}, {"data": {"target": "y", "inputs": ["y", "c"]}}, "no effect: 'c'"),
        ({"y": WAVE * (STEPS > 900)}, {}, "'y' is constant over the training rows"),
        ({"y": WAVE * (STEPS < 700)}, {}, "'y' is constant over the test rows"),
        ({"y": WAVE * 1e200}, {}, "may not fit a float"),
        ({"y": WAVE, "z": NOISE[1]}, {"data": {"target": ["y", "z"]}}, "'z' has over 3 times the NRMSE of 'y'"),
        (SHORT, {"data": {"sequence": "id"}}, "too short to count: 'b'"),
        (SHORT, {"data": {"sequence": "id"}, "task": {"holdout": "ends", "train": 498}}, "only train: 'c'"),
        (ramps([95, 5]), CLASSIFY, "'fall' is 94% of training and 'rise' 6%"),
        (ramps([99, 1]), CLASSIFY, "classes that the test lacks: 'rise'"),
        (LATE, {"data": {"target": "y"}, "task": {"kind": "label"}}, "training lacks, which are never right: 'gone'"),
        (SORTED, CLASSIFY, "`task.kind: regress`"),
        (SORTED, CLASSIFY | {"task": {"kind": "regress"}}, "as if the file were sorted"),
    ],
)
def test_what_is_odd_about_the_data_is_named(tmp_path, columns, blocks, words):
    data = reference.saved(tmp_path / "a.csv", **columns) | blocks.get("data", {})
    assert words in " ".join(notes(reference.perform(blocks | {"data": data, "reservoir": {"units": 10}})))


def test_force_holds_a_periodic_pattern_with_the_settings_that_the_docs_give():
    config = {"task": {"kind": "generate"}, "reservoir": {"feedback_scaling": 1, "leak_rate": 0.3}}
    for frequencies in (0.3, [0.2, 0.4, 0.6]):
        config |= {"data": {"source": "mso", "frequencies": frequencies}, "trainer": {"method": "force", "ridge": 1e-6}}
        assert max(reference.score(config, "test_nrmse", trial) for trial in range(5)) < 1e-3
