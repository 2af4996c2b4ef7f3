"""A mistake in a plug-in is reported with the user's file and line, before any trial, and without a traceback."""

import pytest
from commands import SMALL, esnrun, rows, run, write

HEAD = "import numpy as np\nfrom esnrun import plugin\n"  # so each text below starts on line 3
STEP = "@plugin.reservoir\ndef mine(units):\n    def step(x, u):\n        return {}\n    return step"
USES = {
    "source": "data.source=mine",
    "topology": "reservoir.topology=mine",
    "reservoir": "reservoir.topology=mine",
    "trainer": "trainer.method=mine",
    "metric": "metrics=mine",
}
MISTAKES = [
    ("@plugin.topology\ndef mine(units)\n    pass", 4, "SyntaxError"),
    ("import no_such_package\n@plugin.topology\ndef mine(units): pass", 3, "no_such_package"),
    ("@plugin.topology\ndef mine(units):\n    return np.ones(units)", 3, "the shape (12,), and W should be 12 × 12"),
    ("@plugin.topology\ndef mine(units):\n    return np.full((units, units), np.nan)", 3, "NaN"),
    ("@plugin.topology\ndef mine(units):\n    w = np.eye(units)\n    return w[99]", 6, "IndexError"),
    ("@plugin.topology\ndef mine(units):\n    np.eye(units)", 3, "returned None"),
    ("@plugin.topology\ndef mine(units, rng, depth): pass", 3, "'depth'"),
    ("@plugin.topology\ndef mine(units, leak_rate=0.5): pass", 3, "every topology has already"),
    ("@plugin.topology\ndef cycle(units): pass", 3, "a name that esnrun uses"),
    ("@plugin.topology\ndef mine(units): pass\n@plugin.reservoir\ndef mine(units): pass", 5, "line 3. Rename one"),
    ("@plugin.source\ndef mine(length):\n    return np.ones(7)", 3, "the shape (7,)"),
    ("@plugin.source\ndef mine(length):\n    return np.log(np.arange(length) - 1.0)", 3, "nan at step 0"),
    ("@plugin.source\ndef mine(length):\n    raise SystemExit(3)", 5, "SystemExit"),
    ("@plugin.reservoir\ndef mine(units):\n    return np.eye(units)", 3, "should return a function"),
    (STEP.format("x[1:] + u[0]"), 5, "the shape (11,)"),
    (STEP.format("np.sqrt(x - 1)"), 5, "NaN"),
    (STEP.format("x + u[4]"), 6, "IndexError"),
    ("@plugin.trainer\ndef mine(features, targets):\n    return np.ones((14, 1))", 3, "Transpose"),
    ("@plugin.trainer\ndef mine(features, targets):\n    return np.linalg.inv(features)", 5, "LinAlgError"),
    ("@plugin.metric\ndef mine(targets, outputs):\n    return targets - outputs", 3, "one number"),
    ("@plugin.metric\ndef mine(targets, outputs):\n    return np.nan", 3, "NaN"),
    ("@plugin.metric(better='less')\ndef mine(targets, outputs): pass", 3, "'lower'"),
]


@pytest.mark.parametrize("text, line, words", MISTAKES, ids=[words for *_, words in MISTAKES])
def test_check_finds_a_mistake(text, line, words):
    write(HEAD + text, "mine.py")
    use = next(use for kind, use in USES.items() if f"@plugin.{kind}" in text)
    message = esnrun("check", write("plugins: mine.py\n" + SMALL), "--set", use, status=2).stderr
    message = " ".join(message.split())
    assert f"mine.py, line {line}:" in message and words in message, message
    assert "Traceback" not in message and "esnrun/" not in message


def test_a_mistake_that_shows_only_in_a_later_trial_fails_that_trial_alone():
    write(HEAD + "@plugin.topology\ndef mine(units, rng):\n    return np.eye(units) * [1, 1][rng.integers(3)]", "m.py")
    message = run(write("plugins: m.py\n" + SMALL), "--set", "reservoir.topology=mine", "--seed", 1, status=1).stderr
    assert {row["status"] for row in rows("out/trials.csv")} == {"ok", "error"}
    assert "m.py, line 5: the topology mine raised IndexError" in " ".join(message.split())


def test_a_trainer_that_needs_w_is_refused_with_a_reservoir_of_another_kind():
    write(HEAD + STEP.format("np.tanh(x + u[0])"), "mine.py")
    config = write("plugins: mine.py\ntrainer: {method: rls}\n" + SMALL)
    assert "another kind" in esnrun("check", config, "--set", "reservoir.topology=mine", status=2).stderr


def test_a_step_from_another_module_is_reported_at_the_plugin_that_returned_it():
    write("\n" * 40 + "def step(x, u):\n    return x[1:]", "steps_elsewhere.py")
    write(HEAD + "import steps_elsewhere\n@plugin.reservoir\ndef mine(units):\n    return steps_elsewhere.step", "m.py")
    message = esnrun("check", write("plugins: m.py\n" + SMALL), "--set", "reservoir.topology=mine", status=2).stderr
    assert "m.py, line 4:" in message and "the shape (11,)" in " ".join(message.split())
