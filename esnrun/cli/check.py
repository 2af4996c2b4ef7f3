"""`esnrun check`"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from esnrun.cli.guard import say
from esnrun.cli.options import config_options, load_configs
from esnrun.text import printable

if TYPE_CHECKING:
    from esnrun.config.load import Config
    from esnrun.runner.plan import Plan


@click.command()
@config_options
def check(**options: Any) -> None:
    """Check a config and its data, and print the plan. Tries plug-ins once, and writes nothing."""
    from esnrun.runner.plan import Plan

    for config in load_configs(options):
        plan = Plan(config, quiet=False)
        click.echo(printable("\n".join(_lines(plan))))
        for warning in (*(plan.warnings | plan.notes), *_repeats_warnings(plan.config)):
            say(f"warning: {warning}")


def _repeats_warnings(config: "Config") -> Iterator[str]:
    """Warn if `search.repeats` is too small for a comparison of the tuned models to be significant."""
    searches = [point.search for point in config.configurations if point.search]
    compared = len(config.configurations) > max(len(config.problems), 1)
    if config.smoke or not compared or all(search.sampler == "grid" and search.repeats == 1 for search in searches):
        return
    from esnrun.report.searches import repeats_remedy, searches_needed, too_few_searches

    models = len({point.model for point in config.configurations})
    needed = searches_needed(models, bool(config.axes) and not config.problems)
    repeats = searches[0].repeats
    if repeats == 1:
        problem = "a single sampled search cannot show that one method is better than another"
    else:
        problem = f"{repeats} searches are too few for a tuned model's lead to survive the correction of the tests"
    if too_few_searches(repeats, models, len({point.model for point in config.configurations if point.search})):
        yield f"{problem}. To compare the methods, {repeats_remedy(needed, config.header.trials)}."


def _lines(plan: "Plan") -> Iterator[str]:
    from esnrun.runner import machine, resources, samplers

    config, header = plan.config, plan.config.header
    count = len(config.configurations) * header.trials
    each = "model and problem" if config.problems else "model"
    yield f"{header.name}: {count:,} trials in all, {header.trials:,} for each {each}, seed {header.seed}"
    yield from (f"  {series.summary}" for series in plan.data.values() if series.summary)
    for key in (key for axis in config.axes for key in axis[0]):
        values = {repr(known.info.values[key]) for known in plan.checked if key in known.info.values}
        yield f"  sweep: {key}, {len(values)} values"
    firsts: dict[str, Any] = {}
    for point, checked in zip(config.configurations, plan.checked, strict=True):
        firsts.setdefault(point.model, (point, checked))
    problems = {
        point.problem: (point, checked) for point, checked in zip(config.configurations, plan.checked, strict=True)
    }
    for problem in config.problems:
        if problem in problems:
            point, checked = problems[problem]
            rows = checked.vetted.tried.description
            yield f"  problem {problem.name}: {point.experiment.task.caption}; {rows}; by {point.ranking_metric}"
    for model, (point, checked) in firsts.items():
        setup, size = point.experiment, point.experiment.reservoir.size
        network = f"{size} units, {setup.reservoir.topology}" if size and not setup.trainer.baseline else "no reservoir"
        scored_on = () if point.problem else (setup.data.source, setup.task.caption, checked.vetted.tried.description)
        yield f"  {model}: {'; '.join((setup.trainer.method, network, *scored_on))}"
        if search := point.search:
            budget = f"{samplers.count(search)} candidates × {search.trials} reservoirs"
            searches = f"a {search.sampler} search"
            if search.repeats > 1:
                searches = f"{search.repeats} {search.sampler} searches, each"
            yield f"    first {searches} of {budget} over {', '.join(search.space)}"
    for point in config.incompatible:
        if point.problem and point.incompatibility:
            yield f"  {point.model} cannot do {point.problem.name}: {point.incompatibility.reason}"
    yield from (f"  {manner}" for manner in plan.manners)
    yield f"  metrics: {', '.join(plan.metrics)}"
    need, total = (
        resources.size_text(plan.bytes + resources.PROCESS_BYTES),
        resources.size_text(machine.memory()[0]),
    )
    yield f"  memory: an estimated {need} a worker, of {total}; up to {plan.workers(machine.cores())} workers"
