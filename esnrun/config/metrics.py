"""Reading a `metrics` list, whose entries are names or `name: {key: value}`."""

from dataclasses import replace
from typing import Any

from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.validation import validate
from esnrun.errors import suggest_choice
from esnrun.metrics.base import MetricSettings
from esnrun.settings import OneOrMore, Settings

MetricEntries = OneOrMore[str | dict[str, dict[str, Any]]] | None
"""A `metrics` list as it is written."""
MetricSelection = dict[str, Settings | None]
"""Metrics by column name, each with its settings, or None if it has none."""


class _MetricList(Settings):
    """A `metrics` key by itself, for validating the shape of the list."""

    metrics: MetricEntries


def metric_names(entries: MetricEntries) -> list[str]:
    """Return the names in a `metrics` list, without their settings."""
    names: list[str] = []
    for entry in entries or ():
        if isinstance(entry, str):
            names.append(entry)
        else:
            names.extend(entry)
    return names


def read_metrics(node: Node, catalog: Catalog) -> MetricSelection:
    """Validate a config's `metrics` list, and return each metric's settings (or None) by its column name.

    The extra columns of a metric, such as `lyapunov_spectrum_2`, are included.
    """
    if node.value is None:
        return {}
    entries = validate(_MetricList, replace(node, value={"metrics": node})).metrics
    settings_nodes: dict[str, Node] = {}
    for entry in node.as_list():
        if isinstance(entry.value, dict):
            settings_nodes |= entry.value

    selection: MetricSelection = {}
    for name in metric_names(entries):
        _check_name(name, node, catalog)
        settings = _read_settings(name, settings_nodes.get(name, replace(node, value=None)), catalog)
        selection[name] = settings
        if isinstance(settings, MetricSettings):
            selection |= {f"{name}_{part}": None for part in settings.part_numbers()}
    return selection


def _check_name(name: str, node: Node, catalog: Catalog) -> None:
    """Raise an `InputError` at `node` if a metric is unknown, or is only an extra column of another metric."""
    if name not in catalog.metrics:
        prefixed = [other for other in catalog.metrics if other.startswith("test_") and other.endswith(name)]
        hint = f"Did you mean '{prefixed[0]}'?" if prefixed else suggest_choice(name, catalog.metrics)
        raise node.error(f"metrics: there is no '{name}'. {hint}")
    metric = catalog.metrics[name]
    if metric.part:
        raise node.error(f"metrics: {name} comes with {metric.base_name}. Name that instead.")


def _read_settings(name: str, node: Node, catalog: Catalog) -> Settings | None:
    """Return the validated settings that `node` gives to a metric, or None if the metric takes none."""
    settings_class = catalog.metrics[name].settings_class
    if settings_class:
        return validate(settings_class, node, f"metrics.{name}")
    if node.value:
        raise node.error(f"metrics: {name} has no keys. Write its name alone.")
    return None
