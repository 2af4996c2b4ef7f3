"""Fitting a `search` block to a point: the keys that concern it, each tried before any trial."""

import importlib.util
import itertools
import math
from dataclasses import replace
from typing import Any

from esnrun.config.blocks import SELECTORS
from esnrun.config.document import Node
from esnrun.config.layers import known
from esnrun.config.point import Point
from esnrun.config.problems import refuse_fixed
from esnrun.config.search import Range, Search
from esnrun.config.sweep import check_size
from esnrun.config.validation import validate
from esnrun.errors import suggest

_SCORING = {f"task.{name}" for name in ("kind", "train", "test", "validation", "folds", "folding", "horizon")}
_SCORING |= {"task.holdout", "task.test_washout"}


def merged(base: Node | None, own: Node | None) -> Node | None:
    """A model's `search` merges into the base's key by key, and `search: null` turns it off."""
    if (last := own or base) is None or last.value is None:
        return None
    return replace(last, value=(base.mapping("search") if base else {}) | last.mapping("search"))


def fitted(node: Node, point: Point, smoke: bool) -> Search | None:
    """The part of the search that concerns the point; None if no part does."""
    for key, child in node.value.items():
        if "." in key:
            raise child.error(f"search: {key} belongs under `space`, as in `search: {{space: {{{key}: [...]}}}}`.")
    places = {
        known(key, child, point.shared.catalog): child
        for key, child in node.value.get("space", replace(node, value=None)).mapping("search.space").items()
    }
    if point.problem:
        refuse_fixed(places)
    search = validate(Search, node, "search")
    fixed = point.swept | point.shared.overrides
    free = {key: values for key, values in search.space.items() if key not in fixed}
    space = {key: values for key, values in free.items() if _applies(point, key, places[key], free)}
    if not space:
        return None
    if search.metric is not None:
        _check_metric(search.metric, node.value["metric"], point)
    if search.sampler == "tpe" and importlib.util.find_spec("optuna") is None:
        raise node.value["method"].error("search.method: tpe needs Optuna. Install esnrun with its `optuna` extra.")
    count = (
        math.prod(len(_ends(values)) for values in space.values()) if search.sampler == "grid" else search.candidates
    )
    check_size(node, count or 1, search.trials)
    changes = {"method": "random", "candidates": 3, "trials": 1} if smoke else {"method": search.sampler}
    return search.model_copy(update=changes | {"space": space})


def choices(space: dict[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the methods and topologies that are searched."""
    keys = [key for key in space if key in SELECTORS]
    return [dict(zip(keys, names, strict=True)) for names in itertools.product(*(_ends(space[key]) for key in keys))]


def _ends(values: Range | list[Any]) -> list[Any]:
    return [values.low, values.high] if isinstance(values, Range) else values


def _applies(point: Point, key: str, place: Node, space: dict[str, Any]) -> bool:
    """Whether the key has an effect under some choice. Each listed value, and each end of a range, must be valid."""
    if key in _SCORING or (key.startswith("data.") and key != "data.inputs"):
        raise place.error(f"{key} changes what is scored, so a search cannot choose it. Sweep it instead.")
    applies = False
    for choice, value in itertools.product(choices(space), _ends(space[key])):
        probe = point.choosing(choice | {key: value}, place)
        if key in probe.merged.keys:
            probe.value(key)
            applies = True
    return applies


def _check_metric(name: str, node: Node, point: Point) -> None:
    metrics = point.shared.catalog.metrics
    if name not in (ranked := [other for other, metric in metrics.items() if metric.better]):
        raise node.error(f"search.metric: '{name}' cannot rank candidates. {suggest(name, ranked)}")
    if lack := metrics[name].lacks(point.experiment):
        raise node.error(f"search.metric: {name} needs {lack}. Choose another.")
    point.scoring(name)  # a plug-in that only the search names is in use too
