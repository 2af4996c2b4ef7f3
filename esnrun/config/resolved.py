"""A config written out again with every setting as resolved, so that running it repeats the run."""

from typing import Any

import yaml

from esnrun.config import searching
from esnrun.config.blocks import BLOCKS
from esnrun.config.load import Config
from esnrun.config.point import Point

Flat = dict[str, Any]


def dump(config: Config) -> str:
    """config.yaml"""
    groups: dict[str, list[Point]] = {}
    for point in config.sample:
        groups.setdefault(point.model, []).append(point)
    models = {model: _common(points, config.swept) for model, points in groups.items()}
    used = {key for point in config.sample for key in point.varied}
    rest: dict[str, Any] = {}
    for axis in config.axes:
        if keys := [key for key in axis[0] if key in used]:
            rows = [[_typed(layer[key].plain()) for key in keys] for layer in axis]
            rest.setdefault("sweep", {})[", ".join(keys)] = rows if len(keys) > 1 else [row[0] for row in rows]
    if set(groups) >= set(config.root.find(("models",))[0].value if "models" in config.root.value else ()):
        # With some models left out, tables and plots would name models that are not there.
        rest |= config.presentation.model_dump(mode="json", exclude_defaults=True)
    extras = {model: {"search": search} for model, points in groups.items() if (search := _search(points))}
    return _text(config, models, extras, rest)


def dump_best(config: Config, winners: list[Point]) -> str:
    """best.yaml: each point with what its search chose."""
    return _text(config, {point.label: point.settings for point in winners}, {}, {}, f"{config.header.name}_best")


def _common(points: list[Point], swept: list[str]) -> Flat:
    """What a model's points were given, and the defaults on which they agree. Other defaults will apply again."""
    searched = [
        point.choosing(choice) for point in points if point.search for choice in searching.choices(point.search.space)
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


def _search(points: list[Point]) -> Flat:
    """Each point holds only the keys that concern it."""
    searches = [point.search.model_dump(exclude_none=True) for point in points if point.search]
    space = {key: values for search in searches for key, values in search["space"].items()}
    return _typed(searches[0] | {"space": space}) if searches else {}


def _text(config: Config, models: dict[str, Flat], extras: dict[str, Any], rest: Flat, name: str = "") -> str:
    header = config.header.model_dump(mode="json", exclude_none=True) | ({"name": name} if name else {})
    if "metrics" in header:
        metrics = config.points[0].shared.metrics
        bare = [entry for entry in config.header.metrics or () if entry == "memory_capacity"]  # see `search_headline`
        entries = {
            name: {name: keys.model_dump(mode="json", exclude_none=True)}
            if keys and vars(keys) and name not in bare
            else name
            for name, keys in metrics.items()
            if name in config.header.metric_names
        }
        header["metrics"] = [entry for name, entry in entries.items() if name in config.metrics] or None
    if copies := list(config.copies):
        header["plugins"] = copies
    base = {key: value for key, value in next(iter(models.values())).items() if value is not None}
    changes = {}
    for model, own in models.items():
        # A key that this model has no use for is dropped by the merge, but a null says so plainly.
        differences = {key: own.get(key) for key in base | own if own.get(key) != base.get(key)}
        changes[model] = _nested(differences) | extras.get(model, {})
    whole = header | _nested(base)
    whole |= changes[config.header.name] if list(models) == [header["name"]] else {"models": changes}
    return yaml.safe_dump(whole | rest, sort_keys=False, allow_unicode=True, width=110)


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
