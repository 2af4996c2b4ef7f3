"""`esnrun list`"""

from collections.abc import Iterator
from pathlib import Path

import click

from esnrun import shipped

Entry = tuple[str, str, str]  # its section, its name, and what it is
KINDS = ("configs", "sources", "tasks", "topologies", "trainers", "metrics")


@click.command("list")
@click.argument("kind", required=False, type=click.Choice(KINDS))
def listing(kind: str | None) -> None:
    """List the shipped configs, sources, tasks, topologies, trainers and metrics, or those of one kind."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for wanted in [kind] if kind else KINDS:
        for title, name, summary in _entries(wanted):
            sections.setdefault(title, []).append((name, summary))
    formatter = click.HelpFormatter(max_width=100)
    for title, entries in sections.items():
        with formatter.section(title):
            formatter.write_dl(entries)
    click.echo(formatter.getvalue(), nl=False)


def _entries(kind: str) -> Iterator[Entry]:
    if kind == "configs":
        return _configs()
    if kind == "metrics":
        return _metrics()
    return _parts(kind)


def _configs() -> Iterator[Entry]:
    from esnrun.config import document
    from esnrun.config.presentation import Published

    def purpose(path: Path) -> tuple[int, str]:
        if path.parent.name == "examples":
            return 0, "Configs that show a feature (`esnrun run NAME`)"
        if path.parent.name == "searches":
            return 3, "Configs that searched for the settings of those results"
        if published := document.read(path).plain().get("published"):
            return 1, f"Configs that reproduce {Published.model_validate(published).authors}"
        return 2, "Configs of the best results"

    for (_, title), name, path in sorted((purpose(path), name, path) for name, path in shipped.configs().items()):
        # A shipped config opens with a comment that says what it is.
        yield title, name, path.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _parts(kind: str) -> Iterator[Entry]:
    from esnrun.config.blocks import REGISTRIES
    from esnrun.data.source import Generated, Recorded
    from esnrun.trainers.baselines import Baseline
    from esnrun.trainers.online import Online
    from esnrun.trainers.regression import Regression

    purposes = {
        Recorded: "Sources that are read",
        Generated: "Sources that are generated",
        Baseline: "Baselines, with no reservoir",
        Online: "Trainers that learn a step at a time",
        Regression: "Trainers that solve for the readout",
    }
    block = {"sources": "data", "tasks": "task", "topologies": "reservoir", "trainers": "trainer"}[kind]
    registry, otherwise = (
        REGISTRIES[block],
        "Trainers that search for their weights" if kind == "trainers" else kind.capitalize(),
    )
    for name, part in registry.items():
        title = next((title for base, title in purposes.items() if issubclass(part, base)), otherwise)
        yield f"{title} ({block}.{registry.selector})", name, part.summary()


def _metrics() -> Iterator[Entry]:
    from esnrun.tasks.metrics import METRICS

    for name, metric in METRICS.items():
        if metric.better is None:
            title = "Metrics that diagnose, and rank nothing"
        elif "predict" in metric.kinds:
            title = "Metrics of error"
        else:
            title = f"Metrics for {' and '.join(metric.kinds)}"
        yield title, name, metric.summary()
