"""Trying plug-ins before the first trial, so that their mistakes are told once and at once."""

from typing import NamedTuple

from esnrun.experiment import Experiment
from esnrun.metrics import compute_metric
from esnrun.network.plugin_reservoir import PluginReservoir
from esnrun.network.signals import slice_signal
from esnrun.plugin.keys import PluginSettings
from esnrun.runner.trial import deterministic_numerics
from esnrun.saved.metadata import unsaved
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset
from esnrun.tasks.step_dataset import StepDataset

_AFFORDABLE_SECONDS = 5.0  # a larger trial is not rehearsed whole
_ROWS = 100


class Rehearsal(NamedTuple):
    manner: str | None  # how the reservoir runs, if it is a plug-in
    obstacle: str | None  # why the networks cannot be saved, if that showed


def rehearse(experiment: Experiment, problem: Dataset, streams: RandomStreams, seconds: float) -> Rehearsal:
    """`seconds` is about what a whole trial takes."""
    for plugin in experiment.plugins:
        plugin.pack()
    with deterministic_numerics():
        network, obstacle = experiment.build_network(problem, streams)[0], None
        if seconds <= _AFFORDABLE_SECONDS:
            outcome = experiment.train_and_test(problem, streams)
            for name in (name for name, keys in experiment.metric_settings.items() if isinstance(keys, PluginSettings)):
                compute_metric(name, outcome)
            obstacle = unsaved(outcome)
        elif isinstance(problem, StepDataset):
            network.drive(slice_signal(problem.signal, 0, _ROWS), network.reservoir.zero_state())
    return Rehearsal(_manner(network.reservoir) if isinstance(network.reservoir, PluginReservoir) else None, obstacle)


def _manner(reservoir: PluginReservoir) -> str:
    if isinstance(reservoir.compiled, str):
        return f"{reservoir.plugin.name} runs as plain Python. Numba cannot be used: {reservoir.compiled}."
    return f"{reservoir.plugin.name} runs compiled."
