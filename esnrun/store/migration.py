"""Facts that run.json lacks in formats 1 and 2: the traits of each task, and the method of each search."""

from pathlib import Path
from typing import Any

import yaml

from esnrun.traits import TaskTraits

TRAITS_OF_RELEASED_KINDS = {
    "predict": TaskTraits(),
    "generate": TaskTraits(closed_loop=True),
    "label": TaskTraits(classes=True),
    "classify": TaskTraits(classes=True, per_sequence=True),
    "regress": TaskTraits(per_sequence=True),
}


def read_stored_config(folder: Path) -> Any:
    """Return the contents of a run's config.yaml, or None if it is missing or damaged."""
    try:
        return yaml.safe_load((folder / "config.yaml").read_bytes())
    except (OSError, yaml.YAMLError):
        return None


def search_method(config: Any, model: str, problem: str | None) -> str | None:
    """Return the `search.method` that a model ran with, for a run.json too old to record it, or None if unknown.

    `config` is the run's parsed config.yaml, and `problem` the name of the benchmark problem, if there is one.
    """
    most_specific_first = (("models", model, "problems", problem), ("models", model), ())
    for block in most_specific_first:
        value = config
        for key in (*block, "search", "method"):
            value = value.get(key) if isinstance(value, dict) else None
        if isinstance(value, str):
            return value
    return None
