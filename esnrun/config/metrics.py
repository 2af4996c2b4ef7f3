"""A `metrics` list: names, some with keys."""

from dataclasses import replace
from typing import Any

from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.validation import validate
from esnrun.errors import suggest
from esnrun.metrics.base import MetricSettings
from esnrun.settings import OneOrMore, Settings

Entries = OneOrMore[str | dict[str, dict[str, Any]]] | None
Measures = dict[str, Settings | None]  # by column, each with its keys if it has any


class _Listed(Settings):
    metrics: Entries


def names_in(entries: Entries) -> list[str]:
    return [name for entry in entries or () for name in ([entry] if isinstance(entry, str) else entry)]


def measures(node: Node, catalog: Catalog) -> Measures:
    found: Measures = {}
    if node.value is None:
        return found
    entries = node.value if isinstance(node.value, list) else [node]
    written = {name: keys for entry in entries if isinstance(entry.value, dict) for name, keys in entry.value.items()}
    for name in names_in(validate(_Listed, replace(node, value={"metrics": node})).metrics):
        if name not in catalog.metrics:
            longer = [other for other in catalog.metrics if other.startswith("test_") and other.endswith(name)]
            hint = f"Did you mean '{longer[0]}'?" if longer else suggest(name, catalog.metrics)
            raise node.error(f"metrics: there is no '{name}'. {hint}")
        metric, given = catalog.metrics[name], written.get(name, replace(node, value=None))
        if metric.part:
            raise node.error(f"metrics: {name} comes with {metric.family}. Name that instead.")
        keys = metric.settings_class
        if given.value and not keys:
            raise given.error(f"metrics: {name} has no keys. Write its name alone.")
        found[name] = own = validate(keys, given, f"metrics.{name}") if keys else None
        found |= {f"{name}_{part}": None for part in (own.parts() if isinstance(own, MetricSettings) else ())}
    return found
