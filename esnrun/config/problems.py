"""The `problems` block: what every model is scored on, and which keys a model therefore cannot set."""

from dataclasses import dataclass, replace
from pathlib import Path

from esnrun import shipped
from esnrun.config import document
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.layers import Layer, entries_of, flatten
from esnrun.config.metrics import Measures, measures
from esnrun.errors import suggest

STANDARD = (
    "eight_sines",
    "mackey_glass",
    "narma10",
    "narma30",
    "laser",
    "lorenz",
    "henon",
    "channel",
    "memory",
    "japanese_vowels",
)
BLOCKS = ("data", "task", "metrics")
_SPLIT = ("train", "test", "validation", "folds", "folding", "holdout", "washout", "test_washout", "warmup")
_FIXED = {f"task.{name}" for name in ("kind", "horizon", "output_noise", "output_noise_steps", *_SPLIT)}


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    layer: Layer  # the keys that are not fixed, such as task.scale, are defaults for the models
    metrics: Measures
    node: Node


def is_fixed(key: str) -> bool:
    return key.startswith("data.") or key in _FIXED


def refuse_fixed(layer: Layer) -> None:
    for key, node in layer.items():
        if is_fixed(key):
            remedy = "Remove it, or write a problem of your own under `problems`."
            raise node.error(f"{key} decides what is scored, so only a problem can set it. {remedy}")


def read(block: Node, folder: Path, catalog: Catalog) -> list[Problem]:
    """From a name, a list of names, or a mapping in which an entry with nothing under it is a shipped name."""
    written: dict[str, Node] = {}
    for name, node in _entries(block):
        if not name.strip():
            raise node.error("problems: a problem needs a name.")
        found = _shipped(name, node) if node.value is None else {name: node}
        if twice := found.keys() & written.keys():
            raise node.error(f"problems: {min(twice)} is there twice. Remove or rename one.")
        written |= found
    if not written:
        raise block.error("problems: name at least one, as in `problems: standard`.")
    return [_problem(name, node, folder, catalog) for name, node in written.items()]


def _entries(block: Node) -> list[tuple[str, Node]]:
    if isinstance(block.value, dict):
        return list(block.value.items())
    if isinstance(block.value, list):
        return [entry for item in block.value for entry in _entries(item)]
    return [(str(block.value or ""), replace(block, value=None))]


def _shipped(name: str, place: Node) -> dict[str, Node]:
    paths = shipped.problems()
    if name != "standard" and name not in paths:
        own = "One of your own is written `name: {data: {path: ...}}`."
        raise place.error(f"problems: none is shipped as '{name}'. {suggest(name, ['standard', *paths])} {own}")
    return {each: document.read(paths[each]) for each in (STANDARD if name == "standard" else [name])}


def _problem(name: str, node: Node, folder: Path, catalog: Catalog) -> Problem:
    for key, child in node.mapping(f"problems.{name}").items():
        if key in ("reservoir", "readout", "trainer", "search"):
            where = f"under `models: {{NAME: {{problems: {{{name}: ...}}}}}}`"
            raise child.error(f"problems.{name}: {key} belongs to a model. For this problem alone, write it {where}.")
    blocks = entries_of(node, f"problems.{name}", BLOCKS, catalog)
    layer = flatten(blocks, folder, catalog)
    if not any(key.startswith("data.") for key in layer):
        raise node.error(f"problems.{name} needs a `data` block, such as `data: {{path: sales.csv}}`. Add one.")
    return Problem(name, layer, measures(blocks.get("metrics", replace(node, value=None)), catalog), node)
