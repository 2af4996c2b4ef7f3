"""The `problems` block: the benchmarks that every model is scored on, and the keys that only they may set."""

from dataclasses import dataclass, replace
from pathlib import Path

from esnrun import shipped
from esnrun.config import document
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.config.keys import checked_entries
from esnrun.config.layers import Layer, layer_from_blocks
from esnrun.config.metrics import MetricSelection, read_metrics
from esnrun.errors import suggest_choice

STANDARD_PROBLEMS = (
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
"""The shipped problems that `problems: standard` stands for."""
PROBLEM_BLOCKS = ("data", "task", "metrics")
_SPLIT_KEYS = ("train", "test", "validation", "folds", "folding", "holdout", "washout", "test_washout", "warmup")
_FIXED_TASK_KEYS = {f"task.{name}" for name in ("kind", "horizon", "output_noise", "output_noise_steps", *_SPLIT_KEYS)}


@dataclass(frozen=True, eq=False)
class Problem:
    """A benchmark: data, a task and metrics, which are the same for every model."""

    name: str
    layer: Layer
    """Its `data` and `task` keys. Those that it does not fix, such as `task.scale`, are defaults for the models."""
    metrics: MetricSelection
    node: Node
    """The problem as it is written."""


def is_fixed_by_problem(key: str) -> bool:
    """Return whether a config key decides what is scored, as the data, the horizon and the split do.

    In a config with benchmark problems, only those may set such a key, so that all models face the same test.
    """
    return key.startswith("data.") or key in _FIXED_TASK_KEYS


def check_no_fixed_keys(layer: Layer) -> None:
    """Raise an `InputError` if these settings include a key, such as `data.path`, reserved for benchmark problems."""
    for key, node in layer.items():
        if is_fixed_by_problem(key):
            remedy = "Remove it, or write a problem of your own under `problems`."
            raise node.error(f"{key} decides what is scored, so only a problem can set it. {remedy}")


def read_problems(block: Node, folder: Path, catalog: Catalog) -> list[Problem]:
    """Return the benchmark problems of a `problems` block: names of shipped ones, `name: definition`, or both."""
    if block.value is None:
        return []
    definitions: dict[str, Node] = {}
    for name, node in _named_entries(block):
        if not name.strip():
            raise node.error("problems: a problem needs a name.")
        added = _read_shipped(name, node) if node.value is None else {name: node}
        if repeated := added.keys() & definitions.keys():
            raise node.error(f"problems: {min(repeated)} is there twice. Remove or rename one.")
        definitions |= added
    if not definitions:
        raise block.error("problems: name at least one, as in `problems: standard`.")
    return [_build_problem(name, node, folder, catalog) for name, node in definitions.items()]


def _named_entries(block: Node) -> list[tuple[str, Node]]:
    """Return the name and definition of each benchmark problem in `problems`. A bare name gets a null node."""
    if isinstance(block.value, dict):
        return list(block.value.items())
    if isinstance(block.value, list):
        return [entry for item in block.value for entry in _named_entries(item)]
    return [(str(block.value or ""), replace(block, value=None))]


def _read_shipped(name: str, place: Node) -> dict[str, Node]:
    """Return `{name: definition}` for a shipped benchmark problem, or for the whole set if `name` is `standard`.

    An unknown name raises an `InputError` at `place`.
    """
    paths = shipped.problems()
    if name == "standard":
        return {member: document.read(paths[member]) for member in STANDARD_PROBLEMS}
    if name not in paths:
        hint = suggest_choice(name, ["standard", *paths])
        remedy = "One of your own is written `name: {data: {path: ...}}`."
        raise place.error(f"problems: none is shipped as '{name}'. {hint} {remedy}")
    return {name: document.read(paths[name])}


def _build_problem(name: str, node: Node, folder: Path, catalog: Catalog) -> Problem:
    """Return the benchmark problem that `node` defines, or raise an `InputError`. Paths start from `folder`."""
    for key, child in node.mapping(f"problems.{name}").items():
        if key in ("reservoir", "readout", "trainer", "search"):
            where = f"under `models: {{NAME: {{problems: {{{name}: ...}}}}}}`"
            raise child.error(f"problems.{name}: {key} belongs to a model. For this problem alone, write it {where}.")
    blocks = checked_entries(node, f"problems.{name}", PROBLEM_BLOCKS, catalog)
    layer = layer_from_blocks(blocks, folder, catalog)
    if not any(key.startswith("data.") for key in layer):
        raise node.error(f"problems.{name} needs a `data` block, such as `data: {{path: sales.csv}}`. Add one.")
    return Problem(name, layer, read_metrics(node.child("metrics"), catalog), node)
