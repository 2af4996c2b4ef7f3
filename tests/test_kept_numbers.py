"""A config keeps its numbers for the same seed. Other tests show that they are right, and this one that they stay."""

from pathlib import Path

import numpy as np
import pytest
import reference
import yaml

from esnrun.metrics import METRICS

KEPT = yaml.safe_load((Path(__file__).parent / "fixtures" / "numbers.yaml").read_text("utf-8"))


def merged(base, changes):
    return base | {
        name: base.get(name, {}) | block if isinstance(block, dict) else block for name, block in changes.items()
    }


def write_files():
    """Twelve sequences of unequal length with three classes, and a W and a W_in."""
    rng = np.random.default_rng(0)
    lengths = rng.integers(25, 40, 12)
    ids, t = np.repeat(np.arange(12), lengths), np.concatenate([np.arange(length) for length in lengths])
    a, b = (np.round(np.sin(t * speed * (1 + ids % 3)) + rng.normal(0, 0.3, len(t)), 3) for speed in (0.3, 0.5))
    kinds = np.array(["ant", "bee", "cat"])
    reference.saved(
        Path("panel.csv"),
        id=ids,
        a=a,
        b=b,
        y=np.round(a * np.roll(b, 1), 3),
        w=1 + t % 3,
        size=ids % 3 + ids / 8,
        kind=kinds[ids % 3],
        phase=kinds[(a > -0.2).astype(int) + (a > 0.9)],
    )
    np.savetxt("w.txt", rng.normal(0, 0.2, (12, 12)))
    np.savetxt("w_in.txt", rng.normal(0, 0.5, (12, 1)))


def numbers_of(base, changes):
    config = merged(KEPT["bases"][base], changes)
    outcome = reference.perform(config)
    with np.errstate(all="ignore"):
        return {name: METRICS[name](outcome) for name in outcome.experiment.metrics}


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize(
    ("base", "changes", "kept"), KEPT["cases"], ids=[f"{base} {changes}" for base, changes, _ in KEPT["cases"]]
)
def test_a_config_keeps_its_numbers(base, changes, kept):
    write_files()
    found = numbers_of(base, changes)
    assert {name: found[name] for name in kept} == pytest.approx(kept, rel=1e-5, abs=1e-12)
