"""The `models` block: each model on each problem, at each combination of the sweep that makes a difference to it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from esnrun import shipped
from esnrun.config import spaces, sweep
from esnrun.config.blocks import BLOCKS, INNER, SELECTORS
from esnrun.config.catalog import Catalog
from esnrun.config.configuration import Configuration, SharedContext
from esnrun.config.document import Node
from esnrun.config.layers import entries_of, flatten
from esnrun.config.problems import Problem, refuse_fixed
from esnrun.errors import IncompatibleError, suggest


def points(
    models: dict[str, Node],
    axes: list[sweep.Axis],
    posed: list[Problem],
    shared: SharedContext,
    folder: Path,
    smoke: bool,
) -> list[Configuration]:
    top, combinations, catalog = shared.root.mapping("a config"), sweep.combinations(axes), shared.catalog
    base, found = flatten(top, folder, catalog), []
    allowed = (*BLOCKS, "search", "problems") if posed else (*BLOCKS, "search")
    for name, node in models.items():
        if not name.strip():
            raise node.error("models: a model needs a name.")
        blocks = entries_of(node, f"models.{name}", allowed, catalog)
        written, search = (
            [base, flatten(blocks, folder, catalog)],
            spaces.merged(top.get("search"), blocks.get("search")),
        )
        if posed:
            bare = [Configuration(name, shared, written, combination) for combination in combinations]
            found += _crossed(bare, search, _exceptions(blocks.get("problems"), posed, catalog), posed, folder, smoke)
            continue
        if not any(key.startswith("data.") for layer in (*written, shared.overrides, combinations[0]) for key in layer):
            raise shared.root.error("a config needs a `data` block, such as `data: {source: laser}`. Add one.")
        for point in _distinct(Configuration(name, shared, written, combination) for combination in combinations):
            found.append(replace(point, search=spaces.fitted(search, point, smoke)) if search else point)
    return found


def _exceptions(block: Node | None, posed: list[Problem], catalog: Catalog) -> dict[str, dict[str, Node]]:
    """A model's blocks for single problems. Those for a shipped problem that this run lacks are no mistake."""
    names, found = [*(problem.name for problem in posed), *shipped.problems()], {}
    for name, node in block.mapping("a model's problems").items() if block else ():
        if name not in names:
            raise node.error(f"problems: this config has no problem '{name}'. {suggest(name, dict.fromkeys(names))}")
        found[name] = entries_of(node, f"a model's problems.{name}", (*BLOCKS, "search"), catalog)
    return found


def _crossed(
    bare: list[Configuration],
    search: Node | None,
    exceptions: dict[str, dict[str, Node]],
    posed: list[Problem],
    folder: Path,
    smoke: bool,
) -> list[Configuration]:
    """One model on every problem."""
    shared, found, varied = bare[0].shared, list[Configuration](), list[set[str]]()
    for problem in posed:
        blocks = exceptions.get(problem.name, {})
        written = [*bare[0].written, flatten(blocks, folder, shared.catalog)]
        for layer in (*written, bare[0].swept, shared.overrides):
            refuse_fixed(layer)
        own = list(_distinct(replace(point, written=[problem.layer, *written], problem=problem) for point in bare))
        varied.append({key for point in own for key in point.varied})
        for key in varied[0] ^ varied[-1]:
            apart = f"acts on only one of {posed[0].name} and {problem.name}, so its values make no rows of a table"
            raise bare[0].swept[key].error(f"sweep: {key} {apart}. Search it, or give each value a model.")
        found += [_tried(point, spaces.merged(search, blocks.get("search")), smoke) for point in own]
    return found


def _tried(point: Configuration, search: Node | None, smoke: bool) -> Configuration:
    try:
        point.ranking_metric  # noqa: B018  # builds the experiment, which checks it
        return replace(point, search=spaces.fitted(search, point, smoke)) if search else point
    except IncompatibleError as error:
        return replace(point, incompatibility=error)


def sample(everyone: list[Configuration]) -> list[Configuration]:
    """Few points that between them hold each model with every swept value, under every choice of parts.

    Most faults show in these, so a large sweep can be refused at once. Each model's last point, often its
    largest, is among them.
    """
    chosen: dict[Any, Configuration] = {}
    for point in everyone:
        group = point.model, point.problem, _parts(point)
        chosen[group] = point
        for node in point.swept.values():
            chosen.setdefault((group, node), point)
    kept = set(chosen.values())
    return [point for point in everyone if point in kept]


def _parts(point: Configuration) -> tuple[Node | None, ...]:
    return tuple(map(point.swept.get, (*SELECTORS, *INNER.values())))


def _distinct(candidates: Iterator[Configuration]) -> Iterator[Configuration]:
    """A model that ignores a swept key has one point for all its values."""
    varied: dict[Any, list[str]] = {}  # depends on the parts alone, and is slow to find
    seen = set()
    for point in candidates:
        if (parts := _parts(point)) not in varied:
            varied[parts] = point.varied
        if (identity := tuple(point.swept[key] for key in varied[parts])) not in seen:
            seen.add(identity)
            yield point
