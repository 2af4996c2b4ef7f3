"""Expanding the `models` block to configurations: each model on each problem, at each combination of swept values."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from esnrun import shipped
from esnrun.config import sweep
from esnrun.config.blocks import BLOCKS, NESTED_KEYS, SELECTORS
from esnrun.config.catalog import Catalog
from esnrun.config.configuration import Configuration, SharedContext
from esnrun.config.document import Node
from esnrun.config.keys import checked_entries
from esnrun.config.layers import layer_from_blocks
from esnrun.config.problems import Problem, check_no_fixed_keys
from esnrun.config.spaces import merge_searches, read_search
from esnrun.errors import IncompatibleError, suggest_choice

_MODEL_BLOCKS = (*BLOCKS, "search")


@dataclass(frozen=True)
class Grid:
    """The models, problems and sweep axes of a config, whose combinations are its configurations."""

    models: dict[str, Node]
    problems: list[Problem]
    axes: list[sweep.Axis]

    @property
    def size(self) -> int:
        """The number of models × benchmark problems × combinations of swept values, before duplicates are dropped."""
        return len(self.models) * max(len(self.problems), 1) * sweep.count_combinations(self.axes)


def expand_grid(grid: Grid, shared: SharedContext) -> list[Configuration]:
    """Return a configuration for each model, benchmark problem and combination of swept values, in that order."""
    top_level = shared.root.mapping("a config")
    base_layer = layer_from_blocks(top_level, shared.folder, shared.catalog)
    combinations = sweep.combinations(grid.axes)
    allowed = (*_MODEL_BLOCKS, "problems") if grid.problems else _MODEL_BLOCKS
    configurations = []
    for name, node in grid.models.items():
        if not name.strip():
            raise node.error("models: a model needs a name.")
        blocks = checked_entries(node, f"models.{name}", allowed, shared.catalog)
        written = [base_layer, layer_from_blocks(blocks, shared.folder, shared.catalog)]
        search = merge_searches(top_level.get("search"), blocks.get("search"))
        swept = [Configuration(name, shared, written, combination) for combination in combinations]
        if grid.problems:
            overrides = _read_problem_overrides(blocks.get("problems"), grid.problems, shared.catalog)
            configurations += _on_each_problem(swept, search, overrides, grid.problems)
        else:
            _check_has_data(swept[0])
            configurations += [_with_search(configuration, search) for configuration in _without_duplicates(swept)]
    return configurations


def _check_has_data(configuration: Configuration) -> None:
    """Raise an `InputError` if neither the config nor the command line sets any `data` key for this configuration."""
    shared = configuration.shared
    layers = (*configuration.written, shared.overrides, configuration.swept)
    if not any(key.startswith("data.") for layer in layers for key in layer):
        raise shared.root.error("a config needs a `data` block, such as `data: {source: laser}`. Add one.")


def _with_search(configuration: Configuration, search: Node | None) -> Configuration:
    """Return the configuration with a `search` block, narrowed to the hyperparameters that apply to it."""
    if search is None:
        return configuration
    return replace(configuration, search=read_search(search, configuration))


def _read_problem_overrides(
    block: Node | None, problems: list[Problem], catalog: Catalog
) -> dict[str, dict[str, Node]]:
    """Return the settings that a model's `problems` entry gives for single benchmark problems, by problem name.

    It may name any shipped problem, even one that this run does not include.
    """
    if block is None:
        return {}
    names = dict.fromkeys([*(problem.name for problem in problems), *shipped.problems()])
    overrides = {}
    for name, node in block.mapping("a model's problems").items():
        if name not in names:
            raise node.error(f"problems: this config has no problem '{name}'. {suggest_choice(name, names)}")
        overrides[name] = checked_entries(node, f"a model's problems.{name}", _MODEL_BLOCKS, catalog)
    return overrides


def _on_each_problem(
    swept: list[Configuration], search: Node | None, overrides: dict[str, dict[str, Node]], problems: list[Problem]
) -> list[Configuration]:
    """Return one model's configurations on every benchmark problem.

    `swept` has its configuration for each combination of swept values, and `search` is its `search` block. `overrides`
    holds the settings that the model gives for single problems, by problem name.
    """
    first = swept[0]
    shared = first.shared
    configurations = []
    varied_keys: list[set[str]] = []  # for each problem
    for problem in problems:
        blocks = overrides.get(problem.name, {})
        written = [*first.written, layer_from_blocks(blocks, shared.folder, shared.catalog)]
        for layer in (*written, first.swept, shared.overrides):
            check_no_fixed_keys(layer)
        on_problem = (replace(other, written=[problem.layer, *written], problem=problem) for other in swept)
        distinct = list(_without_duplicates(on_problem))

        varied_keys.append({key for configuration in distinct for key in configuration.varied_keys})
        if mismatched := varied_keys[0] ^ varied_keys[-1]:
            key = min(mismatched)
            cause = f"acts on only one of {problems[0].name} and {problem.name}, so its values make no rows of a table"
            raise first.swept[key].error(f"sweep: {key} {cause}. Search it, or give each value a model.")

        problem_search = merge_searches(search, blocks.get("search"))
        configurations += [_with_search_or_incompatibility(other, problem_search) for other in distinct]
    return configurations


def _with_search_or_incompatibility(configuration: Configuration, search: Node | None) -> Configuration:
    """Return the configuration with its search, or marked with why its model cannot run on its benchmark problem."""
    try:
        configuration.experiment  # noqa: B018  # building the experiment validates it
        return _with_search(configuration, search)
    except IncompatibleError as error:
        return replace(configuration, incompatibility=error)


def representative_sample(configurations: list[Configuration]) -> list[Configuration]:
    """Return a few configurations that between them have each model with every swept value, topology and trainer.

    Most mistakes show in these, so a large sweep can be refused at once. Each model's last configuration, which is
    often its largest, is among them.
    """
    last_of_group: dict[Any, Configuration] = {}
    first_with_value: dict[Any, Configuration] = {}
    for configuration in configurations:
        group = (configuration.model, configuration.problem, _swept_parts(configuration))
        last_of_group[group] = configuration
        for node in configuration.swept.values():
            first_with_value.setdefault((group, node), configuration)
    sample = {*last_of_group.values(), *first_with_value.values()}
    return [configuration for configuration in configurations if configuration in sample]


def _swept_parts(configuration: Configuration) -> tuple[Node | None, ...]:
    """Return the swept values that decide which other keys apply, such as the topology; None for any not swept."""
    return tuple(map(configuration.swept.get, (*SELECTORS, *NESTED_KEYS.values())))


def _without_duplicates(configurations: Iterable[Configuration]) -> Iterator[Configuration]:
    """Yield one model's configurations, skipping those that differ from an earlier one only in keys that it ignores."""
    varied_keys: dict[Any, list[str]] = {}  # slow to compute, and the same for all configurations with the same parts
    seen = set()
    for configuration in configurations:
        parts = _swept_parts(configuration)
        if parts not in varied_keys:
            varied_keys[parts] = configuration.varied_keys
        values = tuple(configuration.swept[key] for key in varied_keys[parts])
        if values not in seen:
            seen.add(values)
            yield configuration
