"""Running a config into its folder: searches first, then whichever trials the store lacks."""

import logging
import platform
import time
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import metadata
from typing import NamedTuple

from esnrun import __version__
from esnrun.config import resolved
from esnrun.config.configuration import Configuration
from esnrun.config.load import Config
from esnrun.config.repeats import repeats_of
from esnrun.runner import identity, samplers
from esnrun.runner.dispatch import Dispatcher
from esnrun.runner.plan import Checked, Plan
from esnrun.runner.progress import Progress
from esnrun.runner.search import Searcher
from esnrun.runner.sharing import kinship
from esnrun.runner.trial import Job
from esnrun.saved.metadata import caveat
from esnrun.store.folder import OutputFolder
from esnrun.store.log import TrialLog
from esnrun.store.record import EntryPart, Incompatible, Manifest, MetricInfo, ProblemInfo, entry_key

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib")
_SEARCH_WARNINGS = 3
_log = logging.getLogger("esnrun")


class _Variant(NamedTuple):
    """A point as its trials run it: with the winner of one search, if it has a search."""

    point: Configuration
    checked: Checked


def run(
    plan: Plan,
    trials: Sequence[int],
    dispatcher: Dispatcher,
    folder: OutputFolder,
    log: TrialLog,
    save: bool,
    force: bool,
) -> Manifest:
    config = plan.config
    began = time.perf_counter()
    manifest = _manifest(plan, trials)
    if save:
        manifest.warnings += dict.fromkeys(filter(None, (caveat(point.experiment) for point in config.sample)))
        manifest.warnings += plan.unsaved
    for manner in plan.manners:
        _log.info(manner)
    for name, content in config.copies.items():
        if (folder.path / name).absolute() not in config.catalog.source_paths():
            folder.write(name, content)
    folder.keep(*config.copies)
    for warning in manifest.warnings:
        _log.warning(warning)
    folder.write("config.yaml", resolved.dump(config))
    manifest.write(folder)

    variants = _run_searches(plan, manifest, dispatcher, log, force)
    if manifest.searches:
        if 0 in variants:  # `--trial` runs only the search that its trial needs
            folder.write("best.yaml", resolved.dump_best(config, [variant.point for variant in variants[0]]))
        manifest.write(folder)
    manifest.timings["search"] = round(time.perf_counter() - began, 3)

    _run_trials(plan, manifest, variants, dispatcher, log, save, force)
    manifest.timings["total"] = round(time.perf_counter() - began, 3)
    manifest.write(folder)
    return manifest


def _run_searches(
    plan: Plan, manifest: Manifest, dispatcher: Dispatcher, log: TrialLog, force: bool
) -> dict[int, list[_Variant]]:
    """Run the searches that the trials need, and record them. Return every point's variant, by search number."""
    points = plan.config.configurations
    numbers = sorted({trial % manifest.repeats for trial in manifest.trials})
    untuned = list(map(_Variant, points, plan.checked))
    variants = {number: list(untuned) for number in numbers}
    searches = {index: point.search for index, point in enumerate(points) if point.search}
    total = len(numbers) * sum(samplers.count(search) * search.trials for search in searches.values())
    count = len(numbers) * len(searches)
    title = f"Search for {points[min(searches)].label}" if count == 1 else f"{count} searches"
    warnings: list[str] = []
    with Progress(title, total, not dispatcher.quiet) as progress:
        for index, search in searches.items():
            for number in numbers:
                winner, info, own = Searcher(points[index], search, number, plan, dispatcher, log, force).run(progress)
                variants[number][index] = _Variant(winner, plan.check(winner, searched=True))
                manifest.searches.append(info)
                warnings += own
            winners = {number: variants[number][index].checked.info for number in numbers}
            manifest.configurations[index] = winners[numbers[0]]
            if manifest.repeats > 1:
                manifest.configurations[index].winner_keys = {number: info.key for number, info in winners.items()}
    manifest.warnings += warnings
    for warning in warnings[:_SEARCH_WARNINGS]:
        _log.warning(warning)
    if len(warnings) > _SEARCH_WARNINGS:
        _log.warning(f"The searches have {len(warnings) - _SEARCH_WARNINGS} more warnings, which are on the page.")
    return variants


def _run_trials(
    plan: Plan,
    manifest: Manifest,
    variants: dict[int, list[_Variant]],
    dispatcher: Dispatcher,
    log: TrialLog,
    save: bool,
    force: bool,
) -> None:
    """Run the trials that the store lacks, or with `force` all of them."""
    first: tuple[EntryPart, ...] = ("outputs", "states") if plan.detailed else ("outputs",)
    every: tuple[EntryPart, ...] = ("networks",) if save else ()

    def parts(trial: int) -> tuple[EntryPart, ...]:
        return every + first if trial == manifest.trials[0] else every

    distinct: list[_Variant] = []
    planned: list[tuple[int, int]] = []  # an index into `distinct`, and a trial
    for number, own in variants.items():
        trials = [trial for trial in manifest.trials if trial % manifest.repeats == number]
        for variant in {variant.checked.info.key: variant for variant in own}.values():  # two models may be the same
            planned += [(len(distinct), trial) for trial in trials]
            distinct.append(variant)
    checked = [variant.checked for variant in distinct]
    missing = [
        (index, trial)
        for index, trial in planned
        if force or not _stored(log, checked[index].info.key, trial, parts(trial))
    ]
    if stored := len(planned) - len(missing):
        _log.info(f"{manifest.name}: {stored} of {len(planned)} trials are already stored.")
    kin = kinship([known.family for known in checked])

    def turn(pair: tuple[int, int]) -> tuple[bool, int, int]:
        """Relatives follow each other. Long trials go first, so that none is left for the end."""
        index, trial = pair
        first = index if (eldest := kin[index]) is None else eldest
        return checked[first].vetted.need.seconds < 1, first, trial

    missing.sort(key=turn)

    def jobs() -> Iterator[Job]:
        for index, trial in missing:
            data, need, _ = checked[index].vetted
            key = checked[index].info.key
            experiment = distinct[index].point.experiment
            yield Job(key, experiment, data, manifest.seed, trial, need.seconds, parts(trial), kin=kin[index])

    seconds = sum(checked[index].vetted.need.seconds for index, _ in missing)
    with Progress(manifest.name, len(missing), not dispatcher.quiet, work=seconds) as progress:
        pool = dispatcher.pool(plan, len(missing), seconds)
        dispatcher.run(pool, jobs(), plan, log, progress)


def _stored(log: TrialLog, key: str, trial: int, parts: tuple[EntryPart, ...]) -> bool:
    """An error is stored to be shown, and tried again next time."""
    result = log.get(entry_key(key, trial))
    if not result or result["error"] or not identity.is_current(result):
        return False
    return all(entry_key(key, trial, part) in log for part in parts)


@cache
def _versions() -> dict[str, str]:
    own = {"esnrun": __version__, "code": identity.code_version(), "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def _further_versions(config: Config) -> dict[str, str]:
    """Of what only some runs use."""
    found = {f"{plugin.kind} {plugin.name}": plugin.digest for plugin in config.catalog.plugins if plugin.used}
    if any(point.search and point.search.sampler == "tpe" for point in config.sample):
        found["optuna"] = metadata.version("optuna")
    return found


def _manifest(plan: Plan, trials: Sequence[int]) -> Manifest:
    config, metrics = plan.config, plan.config.catalog.metrics
    experiments = [point.experiment for point in config.sample]
    return Manifest(
        name=config.header.name,
        seed=config.header.seed,
        smoke=config.smoke,
        trials=list(trials),
        swept=config.swept,
        unswept=config.unswept,
        metrics={
            name: MetricInfo(label=metrics[name].label_for(experiments), better=metrics[name].better)
            for name in plan.metrics
        },
        headline=config.headline,
        configurations=[known.info for known in plan.checked],
        own_models=config.own_models,
        repeats=repeats_of(config.configurations),
        problems=_problems(config),
        incompatible=[
            Incompatible(model=p.model, values=p.values, reason=p.incompatibility.reason)
            for p in config.incompatible
            if p.incompatibility
        ],
        presentation=config.presentation.model_dump(mode="json"),
        warnings=list(plan.warnings),
        versions=_versions() | _further_versions(config),
        plugins=list(config.copies),
        remarks=list(plan.manners),
        data={name: digest for digest, name in plan.data_names.items()},
    )


def _problems(config: Config) -> dict[str, ProblemInfo]:
    points = {point.problem: point for point in config.configurations}
    found = {}
    for problem in config.problems:
        if point := points.get(problem):
            metric = config.catalog.metrics[point.ranking_metric]
            found[problem.name] = ProblemInfo(metric=metric.name, perfect=metric.best_possible(point.experiment))
    return found
