"""Narrowing a `search` block to one configuration: the keys that apply to it, each validated before any trial."""

import importlib.util
import itertools
import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from esnrun.config.blocks import SELECTORS
from esnrun.config.catalog import Catalog
from esnrun.config.configuration import Configuration
from esnrun.config.document import Node
from esnrun.config.keys import check_key
from esnrun.config.problems import check_no_fixed_keys
from esnrun.config.search import SEARCH_METHODS, Range, Search, Space
from esnrun.config.sweep import check_size
from esnrun.config.validation import validate
from esnrun.errors import suggest_choice

# Candidates that differed in one of these keys would be scored on different targets.
_SCORING_KEYS = {
    f"task.{name}"
    for name in ("kind", "train", "test", "validation", "folds", "folding", "horizon", "holdout", "test_washout")
}
_SMOKE_BUDGET = {"candidates": 3, "trials": 1}
_SMOKE_REPEATS = 2


def merge_searches(base: Node | None, override: Node | None) -> Node | None:
    """Merge a `search` block into the inherited one, key by key. Return None if neither is given or the last is null.

    The `space` of `override` replaces the inherited `space` and `add`. Its `add` joins the inherited `add`.
    """
    last = override or base
    if last is None or last.value is None:
        return None
    inherited = dict(base.mapping("search")) if base and override else {}
    changes = dict(last.mapping("search"))
    if "space" in changes:
        inherited.pop("add", None)
    if "add" in inherited and "add" in changes and changes["add"].value is not None:
        added = inherited["add"].mapping("search.add") | changes["add"].mapping("search.add")
        changes["add"] = replace(changes["add"], value=added)
    return replace(last, value=inherited | changes)


def read_search(node: Node, configuration: Configuration) -> Search | None:
    """Validate a `search` block, and return it with only the keys that apply to the configuration, or None if none do.

    Keys that are swept or set on the command line are not searched.
    """
    shared = configuration.shared
    entries = _checked_space_entries(node, configuration)
    if not entries and _only_other_models_search(configuration):
        return None
    search = validate(_search_class(node, shared.catalog), node, "search")

    fixed = configuration.swept | shared.overrides
    free = {key: values for key, values in search.whole_space.items() if key not in fixed}
    space = {key: values for key, values in free.items() if _probe_key(configuration, key, entries[key], free)}
    _note_dropped_keys(configuration, entries, fixed)
    if not space:
        return None

    if search.metric is not None:
        _check_metric(search.metric, node.value["metric"], configuration)
    if search.sampler == "tpe" and importlib.util.find_spec("optuna") is None:
        raise node.value["method"].error("search.method: tpe needs Optuna. Install esnrun with its `optuna` extra.")
    candidates = search.candidates or 1
    if search.sampler == "grid":
        candidates = math.prod(len(_values_or_bounds(values)) for values in space.values())
    check_size(node, candidates, search.trials)

    changes: dict[str, Any] = {"space": space, "add": None, "method": search.sampler}
    if shared.smoke:
        changes |= _SMOKE_BUDGET
        if search.sampler in ("grid", "tpe"):
            changes["method"] = "random"
        changes["repeats"] = min(search.repeats, _SMOKE_REPEATS)
    return search.model_copy(update=changes)


def _search_class(search: Node, catalog: Catalog) -> type[Search]:
    """Return the settings class of a search block, which has further keys if its `method` is a plug-in optimiser."""
    method = search.value.get("method")
    if method is None or method.value is None:
        return Search
    if method.value == "lbfgs":
        raise method.error("search.method: lbfgs needs a gradient, and hyperparameters have none. Choose cmaes.")
    return catalog.with_optimizer(Search, method, "search.method", SEARCH_METHODS)


def _checked_space_entries(search: Node, configuration: Configuration) -> dict[str, Node]:
    """Return the values that a `search` block lists for each hyperparameter, by dotted key.

    Raise an `InputError` if a key is misplaced or unknown, or if only a benchmark problem may set it.
    """
    for key, node in search.value.items():
        if "." in key:
            raise node.error(f"search: {key} belongs under `space`, as in `search: {{space: {{{key}: [...]}}}}`.")
    entries = _space_entries(search)
    for key, node in entries.items():
        check_key(key, node, configuration.shared.catalog)
    if configuration.problem:
        check_no_fixed_keys(entries)
    return entries


def _space_entries(search: Node) -> dict[str, Node]:
    """Return the entries of a search block's `space` and `add`, by dotted key."""
    entries: dict[str, Node] = {}
    for name in ("space", "add"):
        if node := search.mapping("search").get(name):
            entries |= node.mapping(f"search.{name}")
    return entries


def _only_other_models_search(configuration: Configuration) -> bool:
    """Return whether other models have their own `search` block and this configuration's model has none.

    A top-level `search` without a space then holds the other models' shared options, and is no mistake.
    """
    models = configuration.shared.root.child("models").value or {}
    searching = [name for name, model in models.items() if isinstance(model.value, dict) and "search" in model.value]
    return bool(searching) and configuration.model not in searching


def _note_dropped_keys(configuration: Configuration, searched: Collection[str], fixed: Collection[str]) -> None:
    """Add a note for the user if a model's own search space has replaced every key of the top-level one.

    `searched` are the model's searched keys. The note leaves out keys that do not apply to the model, and the `fixed`
    ones, which are swept or set on the command line.
    """
    inherited = _space_entries(configuration.shared.root.child("search"))
    if not inherited.keys().isdisjoint(searched):
        return
    if dropped := [key for key in inherited if key in configuration.merged.keys and key not in fixed]:
        configuration.shared.add_note(
            configuration.model,
            f"models.{configuration.model}: its `search.space` replaces the inherited one, so {', '.join(dropped)} "
            "will not be tuned. To keep the inherited keys, write `add` in place of `space`.",
        )


def part_combinations(space: Space) -> list[dict[str, Any]]:
    """Return every combination of the trainers and topologies that a search space chooses among, by dotted key.

    The result is `[{}]` if the space has no such choice.
    """
    keys = [key for key in space if key in SELECTORS]
    choices = [_values_or_bounds(space[key]) for key in keys]
    return [dict(zip(keys, names, strict=True)) for names in itertools.product(*choices)]


def _values_or_bounds(values: Range | list[Any]) -> list[Any]:
    """Return the listed values of a searched key, or the two bounds of its range."""
    return [values.low, values.high] if isinstance(values, Range) else values


def _probe_key(configuration: Configuration, key: str, place: Node, space: Space) -> bool:
    """Validate each listed value or bound of a searched key, and return whether the key applies to the model.

    If the space also chooses among trainers or topologies, the key needs to apply under only one choice. Raise an
    `InputError` at `place` for an invalid value, or for a key that changes which targets are scored.
    """
    if key in _SCORING_KEYS or (key.startswith("data.") and key != "data.inputs"):
        raise place.error(f"{key} changes what is scored, so a search cannot choose it. Sweep it instead.")
    applies = False
    for parts, value in itertools.product(part_combinations(space), _values_or_bounds(space[key])):
        probe = configuration.with_hyperparameters(parts | {key: value}, place)
        if key in probe.merged.keys:
            probe.value(key)  # builds the experiment, which validates the value
            applies = True
    return applies


def _check_metric(name: str, node: Node, configuration: Configuration) -> None:
    """Raise an `InputError` at `node` if the metric `name` cannot rank this configuration's search candidates."""
    metrics = configuration.shared.catalog.metrics
    can_rank = [other for other, metric in metrics.items() if metric.better]
    if name not in can_rank:
        raise node.error(f"search.metric: '{name}' cannot rank candidates. {suggest_choice(name, can_rank)}")
    if requirement := metrics[name].unmet_requirement(configuration.experiment):
        raise node.error(f"search.metric: {name} needs {requirement}. Choose another.")
    configuration.experiment_with_metric(name)  # marks a plug-in as used even if only the search names it
