"""A config written out again with every setting as resolved, so that running it repeats the run."""

from typing import Any, NamedTuple

import yaml

from esnrun.config import spaces
from esnrun.config.blocks import BLOCKS
from esnrun.config.configuration import Configuration
from esnrun.config.load import Config
from esnrun.config.problems import Problem, is_fixed
from esnrun.store.record import PROBLEM

Flat = dict[str, Any]


class _Entry(NamedTuple):
    """A model, on one problem if the run has any."""

    settings: Flat
    search: Flat


def dump(config: Config) -> str:
    """config.yaml"""
    groups: dict[str, dict[Problem | None, list[Configuration]]] = {}
    for point in config.sample:
        groups.setdefault(point.model, {}).setdefault(point.problem, []).append(point)
    models = {
        model: {problem: _Entry(_common(points, config.swept), _search(points)) for problem, points in own.items()}
        for model, own in groups.items()
    }
    used = {key for point in config.sample for key in point.varied}
    rest: dict[str, Any] = {}
    for axis in config.axes:
        if keys := [key for key in axis[0] if key in used]:
            rows = [[_typed(layer[key].plain()) for key in keys] for layer in axis]
            rest.setdefault("sweep", {})[", ".join(keys)] = rows if len(keys) > 1 else [row[0] for row in rows]
    if set(groups) >= set(config.root.find(("models",))[0].value if "models" in config.root.value else ()):
        # With some models left out, tables and plots would name models that are not there.
        rest |= config.presentation.model_dump(mode="json", exclude_defaults=True)
    return _text(config, models, rest)


def dump_best(config: Config, winners: list[Configuration]) -> str:
    """best.yaml: each point with what its search chose."""
    models: dict[str, dict[Problem | None, _Entry]] = {}
    for point in winners:
        name = " ".join([point.model, *(f"{key}={value}" for key, value in point.values.items() if key != PROBLEM)])
        models.setdefault(name, {})[point.problem] = _Entry(point.settings, {})
    return _text(config, models, {}, f"{config.header.name}_best")


def _common(points: list[Configuration], swept: list[str]) -> Flat:
    """What a model's points were given, and the defaults on which they agree. Other defaults will apply again."""
    searched = [
        point.with_hyperparameters(choice)
        for point in points
        if point.search
        for choice in spaces.choices(point.search.space)
    ]
    seen: dict[str, list[Any]] = {}
    given: Flat = {}
    for point in [*(point for point in points if not point.search), *searched]:
        for key, value in point.settings.items():
            if key not in swept and key not in (point.chosen or ()):
                seen.setdefault(key, []).append(value)
                if key in point.merged.entries:
                    given[key] = value
    agreed = {key: values[0] if values.count(values[0]) == len(values) else None for key, values in seen.items()}
    return agreed | given


def _search(points: list[Configuration]) -> Flat:
    """Each point holds only the keys that concern it."""
    searches = [point.search.model_dump(exclude_none=True) for point in points if point.search]
    space = {key: values for search in searches for key, values in search["space"].items()}
    return _typed(searches[0] | {"space": space}) if searches else {}


def _text(config: Config, models: dict[str, dict[Problem | None, _Entry]], rest: Flat, name: str = "") -> str:
    whole = _header(config) | ({"name": name} if name else {})
    if config.problems:
        whole["problems"] = {problem.name: _posed(problem) for problem in config.problems}
        models = {model: {problem: _free(entry) for problem, entry in own.items()} for model, own in models.items()}
    usual = {model: next(iter(own.values())) for model, own in models.items()}
    base = {key: value for key, value in next(iter(usual.values())).settings.items() if value is not None}
    changes = {model: _changes(_Entry(base, {}), entry) for model, entry in usual.items()}
    for model, own in models.items():
        exceptions = {problem.name: _changes(usual[model], entry) for problem, entry in own.items() if problem}
        if any(exceptions.values()):
            changes[model]["problems"] = {problem: blocks for problem, blocks in exceptions.items() if blocks}
    whole |= _nested(base)
    alone = list(models) == [whole["name"]] and not config.problems
    whole |= changes[config.header.name] if alone else {"models": changes}
    return yaml.safe_dump(whole | rest, sort_keys=False, allow_unicode=True, width=110)


def _header(config: Config) -> Flat:
    header = config.header.model_dump(mode="json", exclude_none=True)
    if "metrics" in header:
        metrics = config.configurations[0].shared.metrics
        bare = [entry for entry in config.header.metrics or () if entry == "memory_capacity"]  # see `search_headline`
        entries = {
            name: {name: keys.model_dump(mode="json", exclude_none=True)}
            if keys and vars(keys) and name not in bare
            else name
            for name, keys in metrics.items()
            if name in config.header.metric_names
        }
        header["metrics"] = [entry for name, entry in entries.items() if name in config.metrics] or None
    return header | ({"plugins": config.catalog.copied_plugin_files()} if config.copies else {})


def _posed(problem: Problem) -> Flat:
    """As it was written, with its paths in full."""
    blocks: Flat = _nested({key: node.plain() for key, node in problem.layer.items()})
    return _typed(blocks | {key: node.plain() for key, node in problem.node.value.items() if key == "metrics"})


def _free(entry: _Entry) -> _Entry:
    return entry._replace(settings={key: value for key, value in entry.settings.items() if not is_fixed(key)})


def _changes(below: _Entry, own: _Entry) -> Flat:
    """A key that has no use here would be dropped by the merge, but a null says so plainly."""
    old, new = below.settings, own.settings
    blocks: Flat = _nested({key: new.get(key) for key in old | new if new.get(key) != old.get(key)})
    if own.search != below.search:
        blocks["search"] = (dict.fromkeys(below.search) | own.search) if own.search else None
    return blocks


def _nested(flat: Flat) -> dict[str, Flat]:
    blocks = {b: {key[len(b) + 1 :]: v for key, v in flat.items() if key.startswith(f"{b}.")} for b in BLOCKS}
    return {block: keys for block, keys in blocks.items() if keys}


def _typed(value: Any) -> Any:
    """Text that is plainly a number as that number, so that it is written without quotes."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            if str(kind(value)) == value:
                return kind(value)
        except ValueError:
            continue
    return value
