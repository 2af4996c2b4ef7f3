"""Writing a config out again with every setting resolved, so that running it repeats the run."""

from contextlib import suppress
from typing import Any, NamedTuple

import yaml

from esnrun.config.blocks import BLOCKS
from esnrun.config.config import Config
from esnrun.config.configuration import Configuration
from esnrun.config.problems import Problem, is_fixed_by_problem
from esnrun.config.spaces import part_combinations
from esnrun.store.record import PROBLEM

Values = dict[str, Any]
"""Plain values by key, ready to be written as YAML."""

_LINE_WIDTH = 110


class _ModelEntry(NamedTuple):
    """What is written for one model, on one problem if the run has any."""

    settings: Values
    """By dotted key."""
    search: Values
    """The `search` block, which is empty if the model is not tuned."""


_Models = dict[str, dict[Problem | None, _ModelEntry]]
"""The entry of each model on each problem. The only problem is None in a run that has none."""


def config_yaml(config: Config) -> str:
    """Return the text of a run's config.yaml, in which defaults, overrides and inherited keys are written out."""
    groups: dict[tuple[str, Problem | None], list[Configuration]] = {}
    for configuration in config.representatives:
        groups.setdefault((configuration.model, configuration.problem), []).append(configuration)
    models: _Models = {}
    for (model, problem), group in groups.items():
        entry = _ModelEntry(_common_settings(group, config.swept_keys), _search_block(group))
        models.setdefault(model, {})[problem] = entry

    document = _header_keys(config)
    document |= _model_blocks(config, models, config.header.name)
    if sweep := _sweep_block(config):
        document["sweep"] = sweep
    # If `--model` left some models out, tables and plots could name models that are not there.
    if all(model in models for model in config.root.child("models").mapping("models")):
        document |= config.presentation.model_dump(mode="json", exclude_defaults=True)
    return _to_yaml(document)


def best_yaml(config: Config, winners: list[Configuration]) -> str:
    """Return the text of best.yaml, a config that runs the tuned models again without searching.

    Each of `winners`, a configuration with the hyperparameters that its search chose, becomes one of its models.
    """
    models: _Models = {}
    for winner in winners:
        swept_values = [f"{key}={value}" for key, value in winner.values.items() if key != PROBLEM]
        model = " ".join([winner.model, *swept_values])
        models.setdefault(model, {})[winner.problem] = _ModelEntry(winner.settings, {})
    name = f"{config.header.name}_best"
    return _to_yaml(_header_keys(config) | {"name": name} | _model_blocks(config, models, name))


def _to_yaml(document: Values) -> str:
    """Return a config as YAML text, with its keys in the given order."""
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=_LINE_WIDTH)


def _common_settings(configurations: list[Configuration], swept: list[str]) -> Values:
    """Return one model's settings for config.yaml: the values that were given, and the defaults that never vary.

    The `swept` keys are left out. A default that depends on a swept or searched choice, such as the topology, is None,
    so that it applies again when the config is run.
    """
    variants = [configuration for configuration in configurations if not configuration.search]
    for tuned in configurations:
        if tuned.search:
            variants += [tuned.with_hyperparameters(parts) for parts in part_combinations(tuned.search.space)]

    values_by_key: dict[str, list[Any]] = {}
    given: Values = {}
    for variant in variants:
        for key, value in variant.settings.items():
            if key in swept or key in (variant.candidate or ()):
                continue
            values_by_key.setdefault(key, []).append(value)
            if key in variant.merged.entries:
                given[key] = value

    constant = {}
    for key, values in values_by_key.items():
        constant[key] = values[0] if values.count(values[0]) == len(values) else None
    return constant | given


def _search_block(configurations: list[Configuration]) -> Values:
    """Return the `search` block to write in config.yaml for one model's configurations, or {} if none is tuned.

    Its space has every hyperparameter that is searched in at least one of them.
    """
    searches = [tuned.search.model_dump(exclude_none=True) for tuned in configurations if tuned.search]
    if not searches:
        return {}
    space = {key: values for search in searches for key, values in search["space"].items()}
    return _parse_scalars(searches[0] | {"space": space})


def _sweep_block(config: Config) -> Values:
    """Return the `sweep` block to write in config.yaml, with only the keys that apply to some model that runs."""
    used = {key for configuration in config.representatives for key in configuration.varied_keys}
    block: Values = {}
    for axis in config.axes:
        keys = [key for key in axis[0] if key in used]
        if len(keys) == 1:
            block[keys[0]] = [layer[keys[0]].plain() for layer in axis]
        elif keys:
            block[", ".join(keys)] = [[layer[key].plain() for key in keys] for layer in axis]
    return _parse_scalars(block)


def _header_keys(config: Config) -> Values:
    """Return the top-level keys to write in config.yaml, such as `name`, `trials`, `seed` and `metrics`.

    `plugins` names the copies of the user's Python files in the run's folder.
    """
    header = config.header.model_dump(mode="json", exclude_none=True)
    if "metrics" in header:
        header["metrics"] = _metric_entries(config) or None
    if config.plugin_copies:
        header["plugins"] = config.catalog.copied_plugin_files()
    return header


def _metric_entries(config: Config) -> list[str | Values]:
    """Return the `metrics` list: each metric that was asked for and is computed, with its settings written out."""
    entries: list[str | Values] = []
    for name, settings in config.configurations[0].shared.metrics.items():
        if name not in config.header.metric_names or name not in config.metrics:
            continue
        # Writing the keys of a bare `memory_capacity` would make it the metric of searches.
        stays_bare = name == "memory_capacity" and name in (config.header.metrics or ())
        if settings and vars(settings) and not stays_bare:
            entries.append({name: settings.model_dump(mode="json", exclude_none=True)})
        else:
            entries.append(name)
    return entries


def _model_blocks(config: Config, models: _Models, run_name: str) -> Values:
    """Return the part of a written config that defines the models and any benchmark problems.

    The first model's settings become the top-level blocks (`data`, `reservoir`, ...), and `models` says how each model
    differs from those. `run_name` is the config's `name`: a single model of that name needs no `models` block.
    """
    blocks: Values = {}
    if config.problems:
        blocks["problems"] = {problem.name: _problem_definition(problem) for problem in config.problems}
        models = {model: _without_fixed_keys(entries) for model, entries in models.items()}

    first_model = next(iter(models.values()))
    first_entry = next(iter(first_model.values()))
    base = {key: value for key, value in first_entry.settings.items() if value is not None}
    blocks |= _group_by_block(base)

    definitions = {model: _model_definition(base, entries) for model, entries in models.items()}
    if list(models) == [run_name] and not config.problems:  # the only model needs no `models` block
        return blocks | definitions[run_name]
    return blocks | {"models": definitions}


def _model_definition(base: Values, entries: dict[Problem | None, _ModelEntry]) -> Values:
    """Return one model's entry under `models` in a written config: how it differs from the top-level settings `base`.

    `entries` has the model's settings on each benchmark problem. The first stands for the model, and where the others
    differ from it, that is written under the model's own `problems` key.
    """
    first = next(iter(entries.values()))
    definition = _differences(_ModelEntry(base, {}), first)
    for problem, entry in entries.items():
        differences = _differences(first, entry)
        if problem and differences:
            definition.setdefault("problems", {})[problem.name] = differences
    return definition


def _problem_definition(problem: Problem) -> Values:
    """Return a benchmark problem's `data`, `task` and `metrics` as they were written, but with absolute paths."""
    blocks: Values = _group_by_block({key: node.plain() for key, node in problem.layer.items()})
    if "metrics" in problem.node.value:
        blocks["metrics"] = problem.node.value["metrics"].plain()
    return _parse_scalars(blocks)


def _without_fixed_keys(entries: dict[Problem | None, _ModelEntry]) -> dict[Problem | None, _ModelEntry]:
    """Return a model's settings on each benchmark problem, without the keys that only a problem may set."""
    reduced = {}
    for problem, entry in entries.items():
        settings = {key: value for key, value in entry.settings.items() if not is_fixed_by_problem(key)}
        reduced[problem] = _ModelEntry(settings, entry.search)
    return reduced


def _differences(base: _ModelEntry, entry: _ModelEntry) -> Values:
    """Return the nested config keys that a model must set to turn the settings and search `base` into `entry`.

    A key of `base` that does not apply to `entry` is set to null. Merging would drop it anyway, but null is clearer.
    """
    old = base.settings
    new = entry.settings
    blocks: Values = _group_by_block({key: new.get(key) for key in old | new if new.get(key) != old.get(key)})
    if entry.search != base.search:
        blocks["search"] = (dict.fromkeys(base.search) | entry.search) if entry.search else None
    return blocks


def _group_by_block(settings: Values) -> dict[str, Values]:
    """Nest settings such as `{"reservoir.units": 9}` as `{"reservoir": {"units": 9}}`, leaving out empty blocks."""
    blocks: dict[str, Values] = {block: {} for block in BLOCKS}
    for key, value in settings.items():
        block, _, name = key.partition(".")
        blocks[block][name] = value
    return {block: values for block, values in blocks.items() if values}


def _parse_scalars(value: Any) -> Any:
    """Return nested values with each text that is exactly a number or a boolean parsed, so YAML does not quote it."""
    if isinstance(value, dict):
        return {key: _parse_scalars(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_parse_scalars(item) for item in value]
    if value in ("true", "false"):
        return value == "true"
    if isinstance(value, str):
        for number_type in (int, float):
            with suppress(ValueError):
                number = number_type(value)
                if str(number) == value:
                    return number
    return value
