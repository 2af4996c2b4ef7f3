"""The five blocks that describe a model, and which of their keys apply once its parts are chosen."""

from functools import cache

from esnrun.data.registry import SOURCES
from esnrun.network.esn_settings import Plasticity
from esnrun.network.topologies import TOPOLOGIES
from esnrun.settings import Registry, Settings
from esnrun.tasks import TASKS
from esnrun.trainers import TRAINERS

BLOCKS = ("data", "task", "reservoir", "readout", "trainer")
REGISTRIES: dict[str, Registry] = {"data": SOURCES, "task": TASKS, "reservoir": TOPOLOGIES, "trainer": TRAINERS}
SELECTORS = {f"{block}.{registry.selector}": block for block, registry in REGISTRIES.items()}
# Keys of a mapping within a block, which can be swept, searched and set apart where the mapping is given.
INNER = {f"reservoir.plasticity.{name}": "reservoir.plasticity" for name in Plasticity.model_fields}
Parts = tuple[type[Settings], ...]  # one for each block


@cache
def keys_of(parts: Parts) -> dict[str, None]:
    """The dotted keys that have an effect."""
    ignored = frozenset().union(*(part.unused_keys for part in parts))
    return dict.fromkeys(
        f"{block}.{name}"
        for block, part in zip(BLOCKS, parts, strict=True)
        for name in part.model_fields
        if block not in ignored and f"{block}.{name}" not in ignored
    )


@cache
def rivals(key: str, parts: Parts) -> tuple[str, ...]:
    """Other spellings of what this key sets."""
    block, _, name = key.partition(".")
    groups = (group for group in parts[BLOCKS.index(block)].alternatives if any(name in names for names in group))
    return tuple(
        f"{block}.{other}" for group in groups for names in group if name not in names for other in sorted(names)
    )
