"""Running a plan into its output folder: the searches first, then the trials that are not yet stored."""

import logging
import time
from collections.abc import Sequence

from esnrun.config import resolved
from esnrun.config.config import Config
from esnrun.runner import identity, samplers
from esnrun.runner.dispatch import Dispatcher
from esnrun.runner.manifest import make_manifest
from esnrun.runner.plan import PlannedConfiguration, RunPlan, plan_configuration
from esnrun.runner.progress import Progress
from esnrun.runner.search import Searcher
from esnrun.runner.sharing import sharing_groups
from esnrun.runner.trial import Job
from esnrun.saved.metadata import adaptation_warning
from esnrun.store.folder import OutputFolder
from esnrun.store.log import TrialLog
from esnrun.store.record import EntryPart, Manifest, entry_key

_MAX_SEARCH_WARNINGS = 3  # in the terminal; the page has them all
_LONG_TRIAL_SECONDS = 1
_log = logging.getLogger("esnrun")

TunedConfigurations = dict[int, list[PlannedConfiguration]]
"""For each search number, all configurations of the run, with the hyperparameters that those searches chose."""


def run(
    plan: RunPlan,
    trials: Sequence[int],
    dispatcher: Dispatcher,
    folder: OutputFolder,
    log: TrialLog,
    save: bool,
    force: bool,
) -> Manifest:
    """Run a plan's searches and the trials with these numbers, store them, and return the contents of run.json.

    With `save`, the trained networks are stored too. With `force`, trials that are already stored run again.
    """
    start_time = time.perf_counter()
    manifest = make_manifest(plan, trials)
    if save:
        manifest.warnings += _save_warnings(plan)
    for remark in plan.plugin_remarks:
        _log.info(remark)
    _copy_plugins(plan.config, folder)
    for note in plan.config.notes:
        _log.warning(note, extra={"label": "note"})  # at this level, so that quiet runs show it too
    for warning in manifest.warnings:
        _log.warning(warning)
    folder.write("config.yaml", resolved.config_yaml(plan.config))
    manifest.write(folder)

    tuned = _run_searches(plan, manifest, dispatcher, log, force)
    if manifest.searches:
        if 0 in tuned:  # `--trial` runs only the search that its trial needs
            winners = [planned.configuration for planned in tuned[0]]
            folder.write("best.yaml", resolved.best_yaml(plan.config, winners))
        manifest.write(folder)
    manifest.timings["search"] = round(time.perf_counter() - start_time, 3)

    _run_trials(plan, manifest, tuned, dispatcher, log, save, force)
    manifest.timings["total"] = round(time.perf_counter() - start_time, 3)
    manifest.write(folder)
    return manifest


def _save_warnings(plan: RunPlan) -> list[str]:
    """Return the warnings for a run with `--save`: which networks cannot be saved, or only with a caveat."""
    caveats = [adaptation_warning(configuration.experiment) for configuration in plan.config.representatives]
    return [*dict.fromkeys(filter(None, caveats)), *plan.save_warnings]


def _copy_plugins(config: Config, folder: OutputFolder) -> None:
    """Copy the config's plug-in files into the output folder, except those that were loaded from there."""
    for name, content in config.plugin_copies.items():
        if (folder.path / name).absolute() not in config.catalog.source_paths():
            folder.write(name, content)
    folder.keep(*config.plugin_copies)


def _run_searches(
    plan: RunPlan, manifest: Manifest, dispatcher: Dispatcher, log: TrialLog, force: bool
) -> TunedConfigurations:
    """Run the hyperparameter searches that the trials need, and record them in the manifest (run.json).

    Return, for each repeat of the search, all configurations with their winning hyperparameters. With `force`,
    validation trials that are already stored run again.
    """
    configurations = plan.config.configurations
    search_numbers = sorted({trial % manifest.repeats for trial in manifest.trials})
    tuned = {number: list(plan.configurations) for number in search_numbers}
    searches = {index: entry.search for index, entry in enumerate(configurations) if entry.search}

    trial_count = len(search_numbers) * sum(
        samplers.count_candidates(search) * search.trials for search in searches.values()
    )
    search_count = len(search_numbers) * len(searches)
    title = f"{search_count} searches"
    if search_count == 1:
        title = f"Search for {configurations[min(searches)].label}"

    warnings: list[str] = []
    with Progress(title, trial_count, not dispatcher.quiet, "validation trials") as progress:
        for index, search in searches.items():
            for number in search_numbers:
                result = Searcher(configurations[index], search, number, plan, dispatcher, log, force).run(progress)
                tuned[number][index] = plan_configuration(result.winner, plan.config, plan.validator, is_candidate=True)
                manifest.searches.append(result.info)
                warnings += result.warnings
            info = tuned[search_numbers[0]][index].info
            if manifest.repeats > 1:
                info.winner_keys = {number: tuned[number][index].info.key for number in search_numbers}
            manifest.configurations[index] = info

    manifest.warnings += warnings
    _log_search_warnings(warnings)
    return tuned


def _log_search_warnings(warnings: list[str]) -> None:
    """Log the first few warnings of the searches, and the number of the others."""
    for warning in warnings[:_MAX_SEARCH_WARNINGS]:
        _log.warning(warning)
    if len(warnings) > _MAX_SEARCH_WARNINGS:
        _log.warning(f"The searches have {len(warnings) - _MAX_SEARCH_WARNINGS} more warnings, which are on the page.")


def _run_trials(
    plan: RunPlan,
    manifest: Manifest,
    tuned: TunedConfigurations,
    dispatcher: Dispatcher,
    log: TrialLog,
    save: bool,
    force: bool,
) -> None:
    """Run and store the test trials that the log lacks or, with `force`, all of them.

    `tuned` has the configurations with their winning hyperparameters, for each repeat of the search. With `save`, the
    trained networks are stored too.
    """
    configurations, wanted = _list_trials(manifest, tuned)
    groups = sharing_groups([planned.sharing_key for planned in configurations])
    seconds = [planned.validated.estimate.seconds for planned in configurations]

    def parts(trial: int) -> tuple[EntryPart, ...]:
        """Return what this trial stores besides its metrics, such as its outputs or its networks."""
        return _parts_to_store(save, trial == manifest.trials[0], plan.detailed)

    def running_order(pair: tuple[int, int]) -> tuple[bool, int, int]:
        """Return a sort key for (configuration index, trial) that puts long trials first.

        Then none is left for the end. Trials that share reservoir states stay together. Trials that share reservoir
        states stay together.
        """
        index, trial = pair
        group = groups[index]
        leader = index if group is None else group
        return seconds[leader] < _LONG_TRIAL_SECONDS, leader, trial

    def make_job(index: int, trial: int) -> Job:
        """Return all that a worker needs to run this trial of the configuration at `index`."""
        planned = configurations[index]
        return Job(
            cache_key=planned.info.key,
            experiment=planned.configuration.experiment,
            data_digest=planned.validated.data_digest,
            seed=manifest.seed,
            trial=trial,
            estimated_seconds=seconds[index],
            parts=parts(trial),
            sharing_group=groups[index],
        )

    missing = [
        (index, trial)
        for index, trial in wanted
        if force or not _is_stored(log, configurations[index].info.key, trial, parts(trial))
    ]
    if len(missing) < len(wanted):
        _log.info(f"{manifest.name}: {len(wanted) - len(missing)} of {len(wanted)} trials are already stored.")
    missing.sort(key=running_order)

    total_seconds = sum(seconds[index] for index, _ in missing)
    jobs = (make_job(index, trial) for index, trial in missing)  # lazily, since there may be a million
    with Progress(manifest.name, len(missing), not dispatcher.quiet, work=total_seconds) as progress:
        pool = dispatcher.choose_pool(plan, len(missing), total_seconds)
        dispatcher.run(pool, jobs, plan, log, progress)


def _list_trials(
    manifest: Manifest, tuned: TunedConfigurations
) -> tuple[list[PlannedConfiguration], list[tuple[int, int]]]:
    """Return the distinct configurations of a run, and all its trials as (index into those, trial number).

    `tuned` has the configurations with their winning hyperparameters, for each repeat of the search.
    """
    configurations: list[PlannedConfiguration] = []
    pairs: list[tuple[int, int]] = []
    for search_number, all_planned in tuned.items():
        trials = [trial for trial in manifest.trials if trial % manifest.repeats == search_number]
        by_cache_key = {planned.info.key: planned for planned in all_planned}  # two models may be the same
        for planned in by_cache_key.values():
            pairs += [(len(configurations), trial) for trial in trials]
            configurations.append(planned)
    return configurations, pairs


def _parts_to_store(save: bool, is_first_trial: bool, detailed: bool) -> tuple[EntryPart, ...]:
    """Return what a trial stores besides its metrics: its networks with `save`, and the first trial's plot data.

    That is its test outputs and, if the sweep is small enough to be `detailed`, summaries of its reservoir states.
    """
    parts: tuple[EntryPart, ...] = ()
    if save:
        parts += ("networks",)
    if is_first_trial:
        parts += ("outputs",)
    if is_first_trial and detailed:
        parts += ("states",)
    return parts


def _is_stored(log: TrialLog, cache_key: str, trial: int, parts: tuple[EntryPart, ...]) -> bool:
    """Return whether the log has a reusable result of this trial, and all its `parts`, such as outputs or networks.

    A result is not reusable if it is an error, or if a file that a plug-in read for it has changed.
    """
    result = log.get(entry_key(cache_key, trial))
    if not result or result["error"] or not identity.is_current(result):
        return False
    return all(entry_key(cache_key, trial, part) in log for part in parts)
