"""A mutated config runs or is refused in words. MUTATIONS=5000 in the environment makes this a long test."""

import copy
import os
import random
from pathlib import Path

import pytest
import yaml
from commands import write

from esnrun.config import resolved
from esnrun.config.blocks import REGISTRIES
from esnrun.config.catalog import Catalog
from esnrun.config.header import TOP_KEYS
from esnrun.config.load import load_config
from esnrun.errors import InputError
from esnrun.metrics import METRICS
from esnrun.runner import identity
from esnrun.runner.plan import make_plan
from esnrun.runner.trial import Batch, Job, execute

KEYS = Catalog().keys
pytestmark = pytest.mark.usefixtures("empty_folder")

COUNT = int(os.environ.get("MUTATIONS", 300))
ORIGINALS = [
    """
name: first
data: {path: series.csv, target: y, inputs: [y, x]}
task: {train: 0.7, washout: 5, lags: {y: 2}}
reservoir: {units: 8, leak_rate: [0.3, 1], input_scaling: 0.5}
trainer: {ridge: 1e-6}
models:
  A: {}
  B: {reservoir: {topology: cycle}, trainer: {method: rls}}
sweep:
  reservoir.spectral_radius, task.horizon: [[0.5, 1], [0.9, 2]]
  reservoir.noise: [0, 0.1]
""",
    """
trials: 2
seed: 4
metrics: [esr]
data: {source: mso, frequencies: [0.2, 0.3]}
task: {kind: generate, train: 100, test: 20}
reservoir: {units: 6, density: 0.5, decay: 0.9, gain: 0.5}
readout: {features: [states]}
search:
  space: {reservoir.feedback_scaling: {low: 0.1, high: 1, log: true}, trainer.method: [ridge, pinv]}
  candidates: 2
""",
]
VALUES = [None, True, 0, 1, 2, -1, 0.5, 1e-300, 1e300, 10**30, "nan", ".inf", "1e999", "auto", "", " ", "x", "y", "\0"]
VALUES += ["温度", "../x", "~x/y", "series.csv", [], [1], [2, 3], [None], [[1]], ["x", "y"], {}, {"y": 1}]
VALUES += [{"low": 1, "high": 3}, [{"a": 1}]]
NAMES = [name for registry in REGISTRIES.values() for name in registry if name != "traffic"] + list(METRICS)


def containers(value, name=""):
    """Yield every mapping and list in nested values, with the key that it stands under."""
    if isinstance(value, dict | list):
        yield name, value
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield from containers(child, key)


def mutated_tree(text, rng):
    """Return a config with one or two values added, removed or replaced at random."""
    tree = yaml.safe_load(text)
    for _ in range(rng.randint(1, 2)):
        name, parent = rng.choice(list(containers(tree)))
        value = copy.deepcopy(rng.choice(NAMES if rng.random() < 0.15 else VALUES))
        places = list(parent) if isinstance(parent, dict) else range(len(parent))
        if isinstance(parent, dict) and rng.random() < 0.5:
            block_keys = [key.partition(".")[2] for key in KEYS if key.startswith(f"{name}.")]
            dotted = name in ("sweep", "space")
            parent[rng.choice(block_keys or [*(KEYS if dotted else TOP_KEYS)])] = [value] if dotted else value
        elif places and rng.random() < 0.2:
            del parent[rng.choice(places)]
        elif places:
            parent[rng.choice(places)] = value
    return yaml.safe_dump(tree, sort_keys=False)


def mutated_text(text, rng):
    """Return a config with YAML syntax inserted at one or two random places."""
    for _ in range(rng.randint(1, 2)):
        place = rng.randrange(len(text))
        piece = rng.choice([*"{}[]:,-&*!|>'\"#%?\n\t \0\x85\ufeff", "", "<<: ", "&a ", "*a", "---\n", "!!str "])
        text = text[:place] + piece + text[place + rng.randint(0, 3) :]
    return text


def plan_and_run(name):
    """Plan the config, write it out again and run a trial. Return False if it is refused."""
    try:
        plan = make_plan(load_config(name, smoke=True))
    except InputError as error:
        assert len(str(error).split()) > 3
        return False
    again = load_config(write(resolved.config_yaml(plan.config), "out/config.yaml"))
    assert [configuration.settings for configuration in again.configurations] == [
        configuration.settings for configuration in plan.config.configurations
    ]
    configuration, planned = plan.config.configurations[-1], plan.configurations[-1]
    if planned.validated.estimate.seconds < 0.05:
        job = Job(
            "", configuration.experiment, planned.validated.data_digest, 0, 0, 0.0, ("outputs", "states", "networks")
        )
        (reply,) = execute(Batch([job], identity.environment_stamp()), plan.data)
        assert not reply.error.partition(":")[0].endswith("Error"), reply.error
    return True


@pytest.mark.parametrize("mutate", [mutated_tree, mutated_text])
def test_a_mutated_config_never_ends_in_a_traceback(mutate):
    Path("series.csv").write_text("x,y\n" + "".join(f"{n % 7},{n * n % 11}\n" for n in range(100)))
    accepted, crashes = 0, {}
    for seed in range(COUNT):
        rng = random.Random(seed)
        text = mutate(rng.choice(ORIGINALS), rng)
        try:
            accepted += plan_and_run(write(text))
        except Exception as error:
            crashes.setdefault(repr(error)[:200], text)
    assert not crashes, "\n".join(f"{crash}\n{text}" for crash, text in crashes.items())
    assert 0 < accepted < COUNT
