"""`esnrun check`: validate a config and its data, and print what a run would do."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from esnrun.cli.messages import print_message
from esnrun.cli.options import config_options, load_configs
from esnrun.text import escape_control_characters, pluralize

if TYPE_CHECKING:
    from esnrun.config.config import Config
    from esnrun.config.search import Search
    from esnrun.runner.plan import PlannedConfiguration, RunPlan


@click.command()
@config_options
def check(**options: Any) -> None:
    """Check a config and its data without running it.

    Prints the models, the split of the data and the memory that a run would need. Plug-ins are tried once, and
    nothing is written. CONFIG is a YAML file, or the name of a shipped config from `esnrun list configs`.
    """
    from esnrun.runner.plan import make_plan

    for config in load_configs(options):
        plan = make_plan(config, quiet=False)
        click.echo(escape_control_characters("\n".join(_describe_plan(plan))))
        for note in config.notes:
            print_message(f"note: {note}")
        for warning in dict.fromkeys([*plan.warnings, *plan.notes]):
            print_message(f"warning: {warning}")
        if repeats_warning := _too_few_repeats_warning(plan.config):
            print_message(f"warning: {repeats_warning}")


def _too_few_repeats_warning(config: "Config") -> str | None:
    """Return a warning if `search.repeats` is too small for a comparison of tuned models to be significant."""
    searches = [configuration.search for configuration in config.configurations if configuration.search]
    compares_models = len(config.configurations) > max(len(config.problems), 1)
    only_single_grids = all(search.sampler == "grid" and search.repeats == 1 for search in searches)
    if config.smoke or not compares_models or only_single_grids:
        return None
    from esnrun.report.statistics.searches import repeats_remedy, searches_needed, too_few_searches

    repeats = searches[0].repeats
    models = len(config.model_names)
    tuned_models = len({configuration.model for configuration in config.configurations if configuration.search})
    if not too_few_searches(repeats, models, tuned_models):
        return None
    if repeats == 1:
        cause = "a single sampled search cannot show that one method is better than another"
    else:
        cause = f"{repeats} searches are too few for a tuned model's lead to survive the correction of the tests"
    needed = searches_needed(models, bool(config.axes) and not config.problems)
    return f"{cause}. To compare the methods, {repeats_remedy(needed, config.header.trials)}."


def _describe_plan(plan: "RunPlan") -> Iterator[str]:
    """Yield the lines that `esnrun check` prints: the trials, data, sweep, problems, models, metrics and memory."""
    config = plan.config
    header = config.header
    total = len(config.configurations) * header.trials
    unit = "model and problem" if config.problems else "model"
    yield f"{header.name}: {total:,} trials in all, {header.trials:,} for each {unit}, seed {header.seed}"
    yield from (f"  {series.summary}" for series in plan.data.values() if series.summary)
    yield from _describe_sweep(plan)
    yield from _describe_problems(plan)
    yield from _describe_models(plan)
    yield from (f"  {remark}" for remark in plan.plugin_remarks)
    yield f"  metrics: {', '.join(plan.metrics)}"
    yield f"  memory: {_describe_memory(plan)}"


def _describe_sweep(plan: "RunPlan") -> Iterator[str]:
    """Yield a line for each swept key, with its number of distinct values."""
    for axis in plan.config.axes:
        for key in axis[0]:
            values = {repr(planned.info.values[key]) for planned in plan.configurations if key in planned.info.values}
            yield f"  sweep: {key}, {len(values)} values"


def _describe_problems(plan: "RunPlan") -> Iterator[str]:
    """Yield a line for each benchmark problem that some model runs on, with its task, split and ranking metric."""
    by_problem = {planned.configuration.problem: planned for planned in plan.configurations}
    for problem in plan.config.problems:
        if planned := by_problem.get(problem):
            task = planned.configuration.experiment.task.caption
            split = planned.validated.split.description
            yield f"  problem {problem.name}: {task}; {split}; by {planned.configuration.ranking_metric}"


def _describe_models(plan: "RunPlan") -> Iterator[str]:
    """Yield a line for each model and its search, then one for each benchmark problem that a model cannot run on."""
    first_of_model: dict[str, PlannedConfiguration] = {}
    for planned in plan.configurations:
        first_of_model.setdefault(planned.configuration.model, planned)
    for model, planned in first_of_model.items():
        yield f"  {model}: {_describe_configuration(planned)}"
        if optimizer := planned.info.optimizer:
            yield f"    {optimizer.name} tunes {optimizer.tunes} in {optimizer.budget:,} evaluations"
        if search := planned.configuration.search:
            yield f"    tuned by {_describe_search(search)}"
    for skipped in plan.config.incompatible:
        if skipped.problem and skipped.incompatibility:
            yield f"  {skipped.model} cannot do {skipped.problem.name}: {skipped.incompatibility.reason}"


def _describe_configuration(planned: "PlannedConfiguration") -> str:
    """Describe a configuration's trainer and reservoir, and its data and task unless a benchmark problem sets them."""
    experiment = planned.configuration.experiment
    reservoir = experiment.reservoir
    phrases = [experiment.trainer.method]
    if reservoir.size and not experiment.trainer.baseline:
        phrases.append(f"{reservoir.size} units, {reservoir.topology}")
    else:
        phrases.append("no reservoir")
    if not planned.configuration.problem:
        phrases += [experiment.data.source, experiment.task.caption, planned.validated.split.description]
    return "; ".join(phrases)


def _describe_search(search: "Search") -> str:
    """Return a search's method, budget and keys in words."""
    from esnrun.runner import samplers

    searches = f"a {search.sampler} search"
    if search.repeats > 1:
        searches = f"{search.repeats} {search.sampler} searches, each"
    budget = f"{pluralize(samplers.count_candidates(search), 'candidate')} × {pluralize(search.trials, 'reservoir')}"
    return f"{searches} of {budget} over {', '.join(search.space)}"


def _describe_memory(plan: "RunPlan") -> str:
    """Return the memory that one worker needs, the machine's total and the number of workers that fit, in words."""
    from esnrun.runner import machine, resources

    per_worker = resources.format_bytes(plan.largest_trial_bytes + resources.PROCESS_BYTES)
    total = resources.format_bytes(machine.memory().total)
    return (
        f"an estimated {per_worker} a worker, of {total}; up to {plan.workers_that_fit(machine.usable_cores())} workers"
    )
