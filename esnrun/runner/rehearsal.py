"""Trying plug-ins before the first trial, so that their mistakes are told once and at once."""

from typing import NamedTuple

from esnrun.network.signals import part
from esnrun.network.stepped import Stepped
from esnrun.plugin.keys import Plugged
from esnrun.runner.trial import repeatably
from esnrun.streams import Streams
from esnrun.tasks.experiment import Experiment
from esnrun.tasks.metrics import measure
from esnrun.tasks.problem import Problem
from esnrun.tasks.rows import Rows
from esnrun.tasks.saved.meta import unsaved

_AFFORDABLE_SECONDS = 5.0  # a larger trial is not rehearsed whole
_ROWS = 100


class Rehearsal(NamedTuple):
    manner: str | None  # how the reservoir runs, if it is a plug-in
    obstacle: str | None  # why the networks cannot be saved, if that showed


def rehearse(experiment: Experiment, problem: Problem, streams: Streams, seconds: float) -> Rehearsal:
    """`seconds` is about what a whole trial takes."""
    for plugin in experiment.plugins:
        plugin.pack()
    with repeatably():
        network, obstacle = experiment.untrained(problem, streams)[0], None
        if seconds <= _AFFORDABLE_SECONDS:
            outcome = experiment.perform(problem, streams)
            for name in (name for name, keys in experiment.measures.items() if isinstance(keys, Plugged)):
                measure(name, outcome)
            obstacle = unsaved(outcome)
        elif isinstance(problem, Rows):
            network.drive(part(problem.signal, 0, _ROWS), network.reservoir.start())
    return Rehearsal(_manner(network.reservoir) if isinstance(network.reservoir, Stepped) else None, obstacle)


def _manner(reservoir: Stepped) -> str:
    if isinstance(reservoir.compiled, str):
        return f"{reservoir.plugin.name} runs as plain Python. Numba cannot be used: {reservoir.compiled}."
    return f"{reservoir.plugin.name} runs compiled."
