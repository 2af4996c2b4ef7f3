"""Trying out plug-ins before the first trial, so that a mistake in one is reported early and only once."""

from collections.abc import Iterable
from typing import NamedTuple

from esnrun.config.configuration import Configuration
from esnrun.experiment import Experiment
from esnrun.metrics import compute_metric
from esnrun.network.plugin_reservoir import PluginReservoir
from esnrun.optimizers.plugin import PluginOptimizer
from esnrun.plugin.function import Plugin
from esnrun.plugin.settings import PluginSettings
from esnrun.runner.trial import deterministic_numerics
from esnrun.saved.metadata import why_not_savable
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset
from esnrun.trainers.optimizing import OptimizingTrainer

_MAX_FULL_TRIAL_SECONDS = 5.0
_SHORT_RUN_STEPS = 100


class DryRunResult(NamedTuple):
    """What a dry run showed about an experiment's plug-ins."""

    compilation_remark: str | None  # for a plug-in reservoir, whether it runs compiled
    save_warning: str | None  # why the networks cannot be saved, if the dry run showed that


def dry_run(experiment: Experiment, dataset: Dataset, streams: RandomStreams, trial_seconds: float) -> DryRunResult:
    """Run an experiment's plug-ins (the user's own functions) once, so that an error is raised before any trial.

    A quick trial is run in full. If the estimate `trial_seconds` is long, the reservoir only runs for a few steps.
    Return whether a plug-in reservoir runs compiled, and any reason why the networks cannot be saved.
    """
    for plugin in experiment.plugins:
        plugin.serialize()
    save_warning = None
    with deterministic_numerics():
        network = experiment.build_network(dataset, streams)[0]
        if trial_seconds <= _MAX_FULL_TRIAL_SECONDS:
            outcome = experiment.train_and_test(dataset, streams)
            for name, settings in experiment.metric_settings.items():
                if isinstance(settings, PluginSettings):
                    compute_metric(name, outcome)
            save_warning = why_not_savable(outcome)
        else:
            network.drive(dataset.sample_signal(_SHORT_RUN_STEPS), network.reservoir.zero_state())

    remark = None
    if isinstance(network.reservoir, PluginReservoir):
        remark = _compilation_remark(network.reservoir)
    return DryRunResult(remark, save_warning)


def dry_run_optimizers(configurations: Iterable[Configuration]) -> None:
    """Start each plug-in optimiser of a search or a trainer once on a small quadratic, so that its errors show here."""
    optimizers: dict[Plugin, PluginOptimizer] = {}
    for configuration in configurations:
        search = configuration.search
        trainer = configuration.experiment.trainer
        if isinstance(search, PluginSettings):
            optimizers[search.plugin] = PluginOptimizer(search, search.candidate_limit)
        if isinstance(trainer, PluginSettings) and isinstance(trainer, OptimizingTrainer):
            trainer.plugin.serialize()  # before the call, which may change the function's own values
            optimizers[trainer.plugin] = PluginOptimizer(trainer, trainer.budget)
    with deterministic_numerics():
        for optimizer in optimizers.values():
            optimizer.dry_run()


def _compilation_remark(reservoir: PluginReservoir) -> str:
    """Return a sentence that says whether Numba compiled a plug-in reservoir and, if it did not, why."""
    if isinstance(reservoir.compiled, str):
        return f"{reservoir.plugin.name} runs as plain Python. Numba cannot be used: {reservoir.compiled}."
    return f"{reservoir.plugin.name} runs compiled."
