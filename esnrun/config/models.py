"""The `models` block: each model at each combination of the sweep that makes a difference to it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from esnrun.config import searching, sweep
from esnrun.config.blocks import BLOCKS, INNER, SELECTORS
from esnrun.config.document import Node
from esnrun.config.layers import entries_of, flatten
from esnrun.config.point import Point, Shared


def points(models: dict[str, Node], axes: list[sweep.Axis], shared: Shared, folder: Path, smoke: bool) -> list[Point]:
    top, combinations = shared.root.mapping("a config"), sweep.combinations(axes)
    base, found = flatten(top, folder, shared.catalog), []
    for name, node in models.items():
        if not name.strip():
            raise node.error("models: a model needs a name.")
        blocks = entries_of(node, f"models.{name}", (*BLOCKS, "search"), shared.catalog)
        written = [base, flatten(blocks, folder, shared.catalog)]
        if not any(key.startswith("data.") for layer in (*written, shared.overrides, combinations[0]) for key in layer):
            raise shared.root.error("a config needs a `data` block, such as `data: {source: laser}`. Add one.")
        search = searching.merged(top.get("search"), blocks.get("search"))
        for point in _distinct(Point(name, shared, written, combination) for combination in combinations):
            found.append(replace(point, search=searching.fitted(search, point, smoke)) if search else point)
    return found


def sample(everyone: list[Point]) -> list[Point]:
    """Few points that between them hold each model with every swept value, under every choice of parts.

    Most faults show in these, so a large sweep can be refused at once. Each model's last point, often its
    largest, is among them.
    """
    chosen: dict[Any, Point] = {}
    for point in everyone:
        group = point.model, _parts(point)
        chosen[group] = point
        for node in point.swept.values():
            chosen.setdefault((group, node), point)
    kept = set(chosen.values())
    return [point for point in everyone if point in kept]


def _parts(point: Point) -> tuple[Node | None, ...]:
    return tuple(map(point.swept.get, (*SELECTORS, *INNER.values())))


def _distinct(candidates: Iterator[Point]) -> Iterator[Point]:
    """A model that ignores a swept key has one point for all its values."""
    varied: dict[Any, list[str]] = {}  # depends on the parts alone, and is slow to find
    seen = set()
    for point in candidates:
        if (parts := _parts(point)) not in varied:
            varied[parts] = point.varied
        if (identity := tuple(point.swept[key] for key in varied[parts])) not in seen:
            seen.add(identity)
            yield point
