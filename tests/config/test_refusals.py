"""A bad config exits 2 with file, line, key and remedy, before any work."""

from pathlib import Path

import pytest
from commands import run, write

pytestmark = pytest.mark.usefixtures("empty_folder")

BOMB = "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(9))
HUNDRED = list(range(1, 101))


def refusal(text, *words):
    """Run a config that must be refused, and return the error message."""
    message = run(write(text), *words, status=2).stderr
    assert not Path("out").exists()
    return message


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (
            "reservoir:\n  spectral_raduis: 0.5",
            3,
            "reservoir.spectral_raduis: unknown key. Did you mean 'spectral_radius'",
        ),
        ("reservoir:\n  units: 5\n  units: 6", 4, "'units' is given twice, on lines 3 and 4"),
        ("trainer:\n  method: pinv\n  ridge: 1", 4, "trainer.ridge has no effect with trainer.method pinv. Remove it"),
        ("trainer: {particles: 3}", 2, "trainer.particles has no effect with trainer.method ridge"),
        ("models:\n  A: {reservoir: {jump: 3}}", 3, "reservoir.jump has no effect with reservoir.topology random"),
        ("sweep: {trainer.steps: [1]}", 2, "trainer.steps has no effect"),
        ("search: {space: {trainer.steps: [5, 6]}}", 2, "trainer.steps has no effect"),
        ("reservoir:\n  leak_rate: 0.5\n  decay: 1", 3, "reservoir.decay (c.yaml, line 4) set the same thing"),
        ("resevoir: {units: 5}", 2, "Did you mean 'reservoir'?"),
        ("units: 5", 2, "Write it as `reservoir: {units: ...}`"),
        ("trainer: pinv", 2, "Write it as `trainer: {method: pinv}`"),
        ("trainer: {kind: rls}", 2, "Did you mean 'method'?"),
        ("reservoir: {topology: Cycle}", 2, "there is no 'Cycle'. Did you mean 'cycle'?"),
        ("reservoir: {units: 2.5}", 2, "reservoir.units (got '2.5'): should be a whole number"),
        ("reservoir: {units: [10, 20]}", 2, "write `sweep: {reservoir.units: [...]}`"),
        ("reservoir: {leak_rate: 0,5}", 2, "Write decimals with a point"),
        ("trainer: {ridge: -1}", 2, "should be at least 0, or be 'auto'"),
        ("trainer: {method: psoesn}", 2, "psoesn needs task.kind generate"),
        ("task:\n  train: 20000", 3, "task.train: takes 20000 of the 10092 rows"),
        ("metrics: [nrmse]", 2, "Did you mean 'test_nrmse'?"),
        ("sweep:\n  reservoir.units:\n  - 10\n  - x", 5, "reservoir.units (got 'x')"),
        ("sweep:\n  reservoir:\n    units: [1, 2]", 3, "Name a key of this block after a dot"),
        ("search: {reservoir.units: [10, 20]}", 2, "belongs under `space`"),
        ("search: {space: {reservoir.leak_rate: {low: 0, high: 1}}}", 2, "should be greater than 0"),
        ("search: {space: {task.train: [100, 200]}}", 2, "a search cannot choose it"),
        ("trials:\xa03\nseed: 1", 3, "no-break spaces"),
        ("trainer: {method: RLS}", 2, "Did you mean 'rls'?"),
        ("reservoir:\n\tunits: 5", 3, "spaces, not tabs"),
        ("name: !!python/object/apply:os.mkdir [out]", 2, "the tag !!python/object/apply:os.mkdir is not allowed"),
        ("reservoir: {units: 50001}", 2, "past the limit of 50,000"),
        ("trials: 1000001", 2, "past the limit of 1,000,000"),
        ("task: {train: 1e9}", 2, "past the limit of 100,000,000 steps"),
        ("name: " + "[" * 30 + "]" * 30, 2, "nested past the limit of 20 levels"),
        ("a0: &a0 x\n" + BOMB, 8, "past the limit of 200,000 values"),
        (f"trials: 101\nsweep: {{reservoir.units: {HUNDRED}, task.lags: {HUNDRED}}}", 3, "1,010,000 trials, past"),
        (
            f"sweep: {{reservoir.units: {HUNDRED}, task.lags: {HUNDRED}, task.horizon: {HUNDRED}}}",
            2,
            "1,000,000 combinations, past the limit of 100,000",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_with_its_place(text, line, words):
    message = refusal("data: {source: laser}\n" + text)
    assert message.startswith(f"error: c.yaml, line {line}: ")
    assert words in message


@pytest.mark.parametrize("text", ["", "# nothing\n", "trials: 3", "data: {}"])
def test_data_is_required(text):
    assert "needs a `data` block" in refusal(text)


def test_a_config_has_a_size_limit():
    assert "past the limit of 1,000,000 bytes" in refusal("#" * 1_000_001)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--set", "units=5"], "--set units=5: units: unknown key. Did you mean 'reservoir.units'?"),
        (["--set", "reservoir.units"], "write it as KEY=VALUE"),
        (["--set", "trainer.steps=4"], "--set trainer.steps=4: trainer.steps has no effect"),
        (["--trials", "0"], "--trials: trials (got '0'): should be at least 1"),
        (["--model", "x"], "has no model 'x'. Choose from: c."),
    ],
)
def test_a_bad_flag_is_named(words, expected):
    assert expected in refusal("data: {source: laser}", *words)
