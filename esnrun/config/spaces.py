"""Fitting a `search` block to a point: the keys that concern it, each tried before any trial."""

import importlib.util
import itertools
import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from esnrun.config.blocks import SELECTORS
from esnrun.config.configuration import Configuration
from esnrun.config.document import Node
from esnrun.config.layers import known
from esnrun.config.problems import refuse_fixed
from esnrun.config.search import Range, Search
from esnrun.config.sweep import check_size
from esnrun.config.validation import validate
from esnrun.errors import suggest

_SCORING = {f"task.{name}" for name in ("kind", "train", "test", "validation", "folds", "folding", "horizon")}
_SCORING |= {"task.holdout", "task.test_washout"}


def merged(base: Node | None, own: Node | None) -> Node | None:
    """Merge a model's `search` into the inherited one, key by key. `search: null` turns the search off.

    The model's `space` replaces the inherited `space` and `add`. Its `add` joins the inherited `add`.
    """
    if (last := own or base) is None or last.value is None:
        return None
    inherited = dict(base.mapping("search")) if base and own else {}
    changes = dict(last.mapping("search"))
    if "space" in changes:
        inherited.pop("add", None)
    if "add" in inherited and "add" in changes and changes["add"].value is not None:
        added = inherited["add"].mapping("search.add") | changes["add"].mapping("search.add")
        changes["add"] = replace(changes["add"], value=added)
    return replace(last, value=inherited | changes)


def fitted(node: Node, point: Configuration, smoke: bool) -> Search | None:
    """The part of the search that concerns the point; None if no part does."""
    for key, child in node.value.items():
        if "." in key:
            raise child.error(f"search: {key} belongs under `space`, as in `search: {{space: {{{key}: [...]}}}}`.")
    places = {known(key, child, point.shared.catalog): child for key, child in _entries(node).items()}
    if not places and _only_rivals_search(point):
        return None
    if point.problem:
        refuse_fixed(places)
    search = validate(Search, node, "search")
    fixed = point.swept | point.shared.overrides
    free = {key: values for key, values in search.whole_space.items() if key not in fixed}
    space = {key: values for key, values in free.items() if _applies(point, key, places[key], free)}
    _note_dropped_keys(point, places, fixed)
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
    changes: dict[str, Any] = {"space": space, "add": None, "method": search.sampler}
    if smoke:
        changes |= {"method": "random", "candidates": 3, "trials": 1, "repeats": min(search.repeats, 2)}
    return search.model_copy(update=changes)


def _entries(search: Node) -> dict[str, Node]:
    """Return the entries of a search block's `space` and `add`, by dotted key."""
    entries: dict[str, Node] = {}
    for name in ("space", "add"):
        if node := search.mapping("search").get(name):
            entries |= node.mapping(f"search.{name}")
    return entries


def _only_rivals_search(point: Configuration) -> bool:
    """Whether other models have a `search` block and this one has none, so that the top-level block is for them."""
    models = point.shared.root.value.get("models")
    if not (models and models.value):
        return False
    searching = [name for name, model in models.value.items() if model.find(("search",))[1]]
    return bool(searching) and point.model not in searching


def _note_dropped_keys(point: Configuration, own: Collection[str], fixed: Collection[str]) -> None:
    """Add a note if the model's own space has none of the inherited keys, although some apply to the model."""
    base = point.shared.root.value.get("search")
    inherited = _entries(base) if base else {}
    if not inherited.keys().isdisjoint(own):
        return
    if dropped := [key for key in inherited if key in point.merged.keys and key not in fixed]:
        point.shared.add_note(
            point.model,
            f"models.{point.model}: its `search.space` replaces the inherited one, so {', '.join(dropped)} will not "
            "be tuned. To keep the inherited keys, write `add` in place of `space`.",
        )


def choices(space: dict[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the methods and topologies that are searched."""
    keys = [key for key in space if key in SELECTORS]
    return [dict(zip(keys, names, strict=True)) for names in itertools.product(*(_ends(space[key]) for key in keys))]


def _ends(values: Range | list[Any]) -> list[Any]:
    return [values.low, values.high] if isinstance(values, Range) else values


def _applies(point: Configuration, key: str, place: Node, space: dict[str, Any]) -> bool:
    """Whether the key has an effect under some choice. Each listed value, and each end of a range, must be valid."""
    if key in _SCORING or (key.startswith("data.") and key != "data.inputs"):
        raise place.error(f"{key} changes what is scored, so a search cannot choose it. Sweep it instead.")
    applies = False
    for choice, value in itertools.product(choices(space), _ends(space[key])):
        probe = point.with_hyperparameters(choice | {key: value}, place)
        if key in probe.merged.keys:
            probe.value(key)
            applies = True
    return applies


def _check_metric(name: str, node: Node, point: Configuration) -> None:
    metrics = point.shared.catalog.metrics
    if name not in (ranked := [other for other, metric in metrics.items() if metric.better]):
        raise node.error(f"search.metric: '{name}' cannot rank candidates. {suggest(name, ranked)}")
    if lack := metrics[name].unmet_requirement(point.experiment):
        raise node.error(f"search.metric: {name} needs {lack}. Choose another.")
    point.scored_by(name)  # a plug-in that only the search names is in use too
