"""Composing run.json from a plan."""

import platform
from collections.abc import Sequence
from functools import cache
from importlib import metadata

from esnrun import __version__
from esnrun.config.config import Config
from esnrun.config.repeats import search_repeats
from esnrun.runner import identity
from esnrun.runner.plan import RunPlan
from esnrun.store.record import Incompatible, Manifest, MetricInfo, ProblemInfo

_LIBRARIES = ("numpy", "scipy", "numba", "cmaes", "pandas", "matplotlib")


def make_manifest(plan: RunPlan, trials: Sequence[int]) -> Manifest:
    """Return the contents of run.json before any search or trial has run. `trials` are the trial numbers to run."""
    config = plan.config
    return Manifest(
        name=config.header.name,
        seed=config.header.seed,
        smoke=config.smoke,
        trials=list(trials),
        swept=config.swept_keys,
        unswept=config.overridden_sweep_keys,
        metrics=_describe_metrics(plan),
        headline=config.ranking_metric,
        configurations=[planned.info for planned in plan.configurations],
        own_models=config.own_models,
        repeats=search_repeats(config.configurations),
        problems=_describe_problems(config),
        incompatible=_describe_incompatible(config),
        presentation=config.presentation.model_dump(mode="json"),
        warnings=list(plan.warnings),
        versions=_core_versions() | _optional_versions(config),
        plugins=list(config.plugin_copies),
        remarks=[*plan.config.notes, *plan.plugin_remarks],
        data={name: digest for digest, name in plan.validator.loader.names.items()},
    )


def _describe_metrics(plan: RunPlan) -> dict[str, MetricInfo]:
    """Return the label and the better direction of each metric of a run, by name."""
    experiments = [configuration.experiment for configuration in plan.config.representatives]
    descriptions = {}
    for name in plan.metrics:
        metric = plan.config.catalog.metrics[name]
        descriptions[name] = MetricInfo(label=metric.label_for(experiments), better=metric.better)
    return descriptions


def _describe_problems(config: Config) -> dict[str, ProblemInfo]:
    """Return the ranking metric and its best possible score for each benchmark problem that runs, by name."""
    by_problem = {configuration.problem: configuration for configuration in config.configurations}
    descriptions = {}
    for problem in config.problems:
        if configuration := by_problem.get(problem):
            metric = config.catalog.metrics[configuration.ranking_metric]
            best_possible = metric.best_possible(configuration.experiment)
            descriptions[problem.name] = ProblemInfo(metric=metric.name, perfect=best_possible)
    return descriptions


def _describe_incompatible(config: Config) -> list[Incompatible]:
    """Return run.json's entry, with the reason, for each model and benchmark problem that it cannot run on."""
    return [
        Incompatible(
            model=configuration.model, values=configuration.values, reason=configuration.incompatibility.reason
        )
        for configuration in config.incompatible
        if configuration.incompatibility
    ]


@cache
def _core_versions() -> dict[str, str]:
    """Return the versions of esnrun, of Python and of the libraries that every run uses."""
    versions = {"esnrun": __version__, "code": identity.code_version(), "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in _LIBRARIES}


def _optional_versions(config: Config) -> dict[str, str]:
    """Return, for run.json, the hash of each user's plug-in function in use, and Optuna's version if it is used."""
    versions = {f"{plugin.kind} {plugin.name}": plugin.digest for plugin in config.catalog.plugins if plugin.used}
    if any(configuration.search and configuration.search.sampler == "tpe" for configuration in config.representatives):
        versions["optuna"] = metadata.version("optuna")
    return versions
