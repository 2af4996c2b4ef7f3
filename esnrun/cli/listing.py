"""`esnrun list`: show the shipped configs and problems, and the parts and metrics that a config can name."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from esnrun import shipped
from esnrun.cli.options import plugin_option

if TYPE_CHECKING:
    from esnrun.config.catalog import Catalog

_BLOCK_OF_KIND = {"sources": "data", "tasks": "task", "topologies": "reservoir", "trainers": "trainer"}
_KINDS = ("configs", "problems", *_BLOCK_OF_KIND, "optimizers", "metrics")
_MAX_WIDTH = 100


class _Entry(NamedTuple):
    """One line of the list, with the title of its section."""

    section: str
    name: str
    summary: str


@click.command("list")
@click.argument("kind", required=False, type=click.Choice(_KINDS), metavar="[KIND]")
@plugin_option
def listing(kind: str | None, plugins: tuple[str, ...]) -> None:
    """List the shipped configs, and what a config can name.

    KIND is one of configs, problems, sources, tasks, topologies, trainers, optimizers and metrics. By default all are
    listed.
    """
    from esnrun.config.catalog import Catalog

    catalog = Catalog.with_plugins(plugins)
    kinds = [kind] if kind else _KINDS
    sections: dict[str, list[tuple[str, str]]] = {}
    for listed_kind in kinds:
        for entry in _entries(listed_kind, catalog):
            sections.setdefault(entry.section, []).append((entry.name, entry.summary))
    formatter = click.HelpFormatter(max_width=_MAX_WIDTH)
    for title, rows in sections.items():
        with formatter.section(title):
            formatter.write_dl(rows)
    click.echo(formatter.getvalue(), nl=False)


def _entries(kind: str, catalog: "Catalog") -> Iterator[_Entry]:
    """Return the entries that `esnrun list KIND` shows."""
    if kind == "configs":
        return _config_entries()
    if kind == "problems":
        return _problem_entries()
    if kind == "metrics":
        return _metric_entries(catalog)
    if kind == "optimizers":
        return _optimizer_entries(catalog)
    return _part_entries(kind, catalog)


def _optimizer_entries(catalog: "Catalog") -> Iterator[_Entry]:
    """Yield the built-in optimisers, and then those that are plug-ins."""
    from esnrun.config.search import Search
    from esnrun.optimizers import OPTIMIZERS

    for name, summary in OPTIMIZERS.items():
        yield _Entry("Optimizers (trainer.optimizer, search.method)", name, summary)
    for name, settings in catalog.optimizer_variants(Search).items():
        yield _Entry("Your optimizers (trainer.optimizer, search.method)", name, settings.summary())


def _config_entries() -> Iterator[_Entry]:
    """Yield a line of `esnrun list` for each shipped config, ordered by section and then by name."""
    paths = shipped.configs()
    sections = {name: _config_section(path) for name, path in paths.items()}
    for name in sorted(paths, key=lambda name: (sections[name], name)):
        _, title = sections[name]
        yield _Entry(title, name, _first_comment(paths[name]))


def _config_section(path: Path) -> tuple[int, str]:
    """Return the sort order and the title of the section in which a shipped config is listed."""
    from esnrun.config import document
    from esnrun.config.presentation import Published

    if path.stem == "baselines":
        return 2, "The baselines on the standard problems"
    if path.parent.name == "examples":
        return 0, "Configs that show a feature (`esnrun run NAME`)"
    if path.parent.name == "searches":
        return 3, "Configs that searched for the hyperparameters of those results"
    if path.parent.name == "landmarks":
        return 2, "Configs that test the field's landmark papers"
    if published := document.read(path).plain().get("published"):
        return 1, f"Configs that reproduce {Published.model_validate(published).authors}"
    return 2, "Configs of the best results"


def _problem_entries() -> Iterator[_Entry]:
    """Yield a line of `esnrun list` for each shipped benchmark problem, with the standard set first."""
    from esnrun.config.problems import STANDARD_PROBLEMS

    paths = shipped.problems()
    for name in STANDARD_PROBLEMS:
        yield _Entry("Problems in `problems: standard`", name, _first_comment(paths[name]))
    for name, path in paths.items():
        if name not in STANDARD_PROBLEMS:
            yield _Entry("Further problems, by name", name, _first_comment(path))


def _first_comment(path: Path) -> str:
    """Return the comment on the first line of a shipped YAML file, which says what the file is."""
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _part_entries(kind: str, catalog: "Catalog") -> Iterator[_Entry]:
    """Yield a line of `esnrun list` for each source, task, topology or trainer, as `kind` says, with its section."""
    from esnrun.data.source import Generated, Recorded
    from esnrun.plugin.settings import PluginSettings
    from esnrun.trainers.baselines import Baseline
    from esnrun.trainers.online import OnlineTrainer
    from esnrun.trainers.regression import RegressionTrainer

    titles = {
        PluginSettings: f"Your {kind}",
        Recorded: "Sources that are read",
        Generated: "Sources that are generated",
        Baseline: "Baselines, with no reservoir",
        OnlineTrainer: "Trainers that learn a step at a time",
        RegressionTrainer: "Trainers that solve for the readout",
    }
    default_title = "Trainers that search for their weights" if kind == "trainers" else kind.capitalize()
    block = _BLOCK_OF_KIND[kind]
    registry = catalog.registries[block]
    for name, part in registry.items():
        title = next((title for base, title in titles.items() if issubclass(part, base)), default_title)
        yield _Entry(f"{title} ({block}.{registry.selector})", name, part.summary())


def _metric_entries(catalog: "Catalog") -> Iterator[_Entry]:
    """Yield a line of `esnrun list` for each metric that a config can name, in sections by what it measures."""
    from esnrun.metrics import METRICS
    from esnrun.traits import ANY_TASK, TaskTraits

    for name, metric in catalog.metrics.items():
        if metric.part:
            continue
        if name not in METRICS:
            title = "Your metrics"
        elif metric.better and metric.tasks == ANY_TASK:
            title = "Metrics of a reservoir's capacity"
        elif metric.better is None:
            title = "Metrics that diagnose, and rank nothing"
        elif metric.tasks.accepts(TaskTraits()):
            title = "Metrics of error"
        else:
            title = f"Metrics for {' and '.join(metric.kinds)}"
        yield _Entry(title, name, metric.summary())
