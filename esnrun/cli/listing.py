"""`esnrun list`"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from esnrun import shipped
from esnrun.cli.options import plugin_option

if TYPE_CHECKING:
    from esnrun.config.catalog import Catalog

Entry = tuple[str, str, str]  # its section, its name, and what it is
KINDS = ("configs", "problems", "sources", "tasks", "topologies", "trainers", "metrics")


@click.command("list")
@click.argument("kind", required=False, type=click.Choice(KINDS))
@plugin_option
def listing(kind: str | None, plugins: tuple[str, ...]) -> None:
    """List the shipped configs, problems, sources, tasks, topologies, trainers and metrics, or those of one kind."""
    from esnrun.config.catalog import Catalog

    catalog = Catalog.with_plugins(plugins)
    sections: dict[str, list[tuple[str, str]]] = {}
    for wanted in [kind] if kind else KINDS:
        for title, name, summary in _entries(wanted, catalog):
            sections.setdefault(title, []).append((name, summary))
    formatter = click.HelpFormatter(max_width=100)
    for title, entries in sections.items():
        with formatter.section(title):
            formatter.write_dl(entries)
    click.echo(formatter.getvalue(), nl=False)


def _entries(kind: str, catalog: "Catalog") -> Iterator[Entry]:
    if kind == "configs":
        return _configs()
    if kind == "problems":
        return _problems()
    if kind == "metrics":
        return _metrics(catalog)
    return _parts(kind, catalog)


def _configs() -> Iterator[Entry]:
    from esnrun.config import document
    from esnrun.config.presentation import Published

    def purpose(path: Path) -> tuple[int, str]:
        if path.stem == "baselines":
            return 2, "The baselines on the standard problems"
        if path.parent.name == "examples":
            return 0, "Configs that show a feature (`esnrun run NAME`)"
        if path.parent.name == "searches":
            return 3, "Configs that searched for the settings of those results"
        if path.parent.name == "landmarks":
            return 2, "Configs that test the field's landmark papers"
        if published := document.read(path).plain().get("published"):
            return 1, f"Configs that reproduce {Published.model_validate(published).authors}"
        return 2, "Configs of the best results"

    for (_, title), name, path in sorted((purpose(path), name, path) for name, path in shipped.configs().items()):
        yield title, name, _opening(path)


def _problems() -> Iterator[Entry]:
    from esnrun.config.problems import STANDARD

    paths = shipped.problems()
    yield from (("Problems in `problems: standard`", name, _opening(paths.pop(name))) for name in STANDARD)
    yield from (("Further problems, by name", name, _opening(path)) for name, path in paths.items())


def _opening(path: Path) -> str:
    """A shipped file opens with a comment that says what it is."""
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _parts(kind: str, catalog: "Catalog") -> Iterator[Entry]:
    from esnrun.data.source import Generated, Recorded
    from esnrun.plugin.keys import PluginSettings
    from esnrun.trainers.baselines import Baseline
    from esnrun.trainers.online import OnlineTrainer
    from esnrun.trainers.regression import RegressionTrainer

    purposes = {
        PluginSettings: f"Your {kind}",
        Recorded: "Sources that are read",
        Generated: "Sources that are generated",
        Baseline: "Baselines, with no reservoir",
        OnlineTrainer: "Trainers that learn a step at a time",
        RegressionTrainer: "Trainers that solve for the readout",
    }
    block = {"sources": "data", "tasks": "task", "topologies": "reservoir", "trainers": "trainer"}[kind]
    registry = catalog.registries[block]
    otherwise = "Trainers that search for their weights" if kind == "trainers" else kind.capitalize()
    for name, part in registry.items():
        title = next((title for base, title in purposes.items() if issubclass(part, base)), otherwise)
        yield f"{title} ({block}.{registry.selector})", name, part.summary()


def _metrics(catalog: "Catalog") -> Iterator[Entry]:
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
        yield title, name, metric.summary()
