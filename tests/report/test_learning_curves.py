"""The history plot is in the units of the other errors, or says that it is not."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import esnrun
from esnrun.report.plots import learning
from esnrun.report.plots.panels import PlotContext
from esnrun.report.results import Results
from esnrun.store.record import open_run

WAVE = np.sin(0.3 * np.arange(300)) + np.random.default_rng(0).normal(0, 0.1, 300)


def drawn(folder, data, blocks):
    """Run one trial, and return its report and the axes of its history plot."""
    config = blocks | {"reservoir": {"units": 8}, "plots": {"figures": {"history": {"kind": "history"}}}}
    report = esnrun.run(config, data=data, trials=1, jobs=1, quiet=True, plots=False, out=folder)
    axes = Figure().add_subplot()
    with open_run(folder) as record:
        results = Results(record)
        ((panel,),) = learning.history(PlotContext(results, results.presentation.plots.figures["history"], [0]))
        panel.draw(axes)
    return report, axes


@pytest.mark.parametrize("size", [1e-3, 1000])
def test_the_swarm_ends_at_the_training_mse_of_the_tables(tmp_path, size):
    trainer = {"method": "psoesn", "particles": 4, "steps": 3}
    report, axes = drawn(tmp_path, size * WAVE, {"task": {"kind": "generate"}, "trainer": trainer})
    assert axes.get_ylabel() == "MSE while training"
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(report.trials.train_mse[0], rel=1e-6)


def test_an_error_over_targets_of_different_scales_is_labelled_as_such(tmp_path):
    blocks = {"data": {"target": ["a", "b"]}, "trainer": {"method": "rls"}}
    _, axes = drawn(tmp_path, {"a": WAVE, "b": 1000 * WAVE[::-1]}, blocks)
    assert "network's units" in axes.get_ylabel()
