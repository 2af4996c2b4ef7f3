"""Sharing a drive among readouts, and reading figures back, save work and change no digit."""

from pathlib import Path
from unittest import mock

import pytest
from commands import SMALL, esnrun, run, same, write

from esnrun.network.topologies import base
from esnrun.trainers import training_set
from esnrun.trainers.regression import RegressionTrainer

pytestmark = pytest.mark.usefixtures("empty_folder")

READOUTS = """\
trials: 3
models:
  Ridge: {}
  Precise: {trainer: {method: pinv, correct: true}}
sweep: {trainer.ridge: [1e-12, 1e-4, 1, auto]}
"""
LOOP = "data: {source: mso}\ntask: {kind: generate, train: 200, test: 20, teacher_noise: 0.01}\n"
SEARCH = "search: {trials: 2, space: {trainer.ridge: [1e-12, 1e-3, 1], reservoir.leak_rate: [0.5, 1]}}\ntrials: 1\n"
CONFIGS = {
    "plain": SMALL + READOUTS,
    "layers and products": SMALL.replace("narma", "lorenz").replace("units: 12", "units: 5, layers: 2")
    + "readout: {features: [inputs, states, squares], degree: 2, increment: true}\n"
    + READOUTS,
    "noisy loop": LOOP + "reservoir: {units: 9, noise: 0.01, ensemble: 2}\ntrainer: {retrain: 1}\n" + READOUTS,
    "relearnt": SMALL + "trials: 2\ntrainer: {ridge: 1e-6}\nsweep: {trainer.relearn: [0.1, null, 1]}",
    "classes": "data: {source: japanese_vowels}\ntask: {kind: classify}\nreservoir: {units: 4}\n" + READOUTS,
    "search": SMALL.replace("test: 50", "test: 50, folds: 2") + SEARCH,
}


def draws(*words, **options):
    with mock.patch.object(base, "draw_reservoir", wraps=base.draw_reservoir) as counted:
        run(*words, **options)
    return counted.call_count


@pytest.mark.parametrize("kept", [training_set.KEPT_VALUES, 0], ids=["kept", "driven again"])
@pytest.mark.parametrize("name", CONFIGS)
def test_readouts_share_a_draw_and_give_what_they_give_alone(name, kept, monkeypatch):
    monkeypatch.setattr(
        "esnrun.runner.dispatch._MIN_SECONDS_FOR_WORKERS", 1e9
    )  # in this process, where draws are counted
    monkeypatch.setattr(training_set, "KEPT_VALUES", kept)
    together = draws(write(CONFIGS[name]), "--save")
    monkeypatch.setattr(RegressionTrainer, "can_share_states", False)
    assert draws("c.yaml", "--save", out="alone") > 1.5 * together
    assert same("out", "alone", [path.name for path in Path("out").glob("*.csv")])


def test_figures_are_drawn_again_only_when_something_has_changed():
    from esnrun.report.plots import kinds

    def drawn(*words):
        with mock.patch.object(kinds, "draw_figures", wraps=kinds.draw_figures) as counted:
            esnrun("run", "c.yaml", "--out", "out", *words)
        return counted.call_count

    write(SMALL + "trials: 2\nplots: {figures: {f: {kind: trials}}}")
    assert drawn() == 1
    page = Path("out/report.html").read_bytes()
    assert drawn() == 0 and Path("out/report.html").read_bytes() == page
    Path("out/plots/f.png").write_text("spoilt")
    assert drawn() == 1 and Path("out/report.html").read_bytes() == page
    assert drawn("--trials", 3) == drawn("--trials", 3, "--set", "plots.figures.f.kind=bars") == 1
