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
SELECTORS = {f"{block}.{registry.selector}": block for block, registry in REGISTRIES.items()} | {
    "trainer.optimizer": "trainer"
}
"""The dotted keys that choose a part, such as `trainer.method`, each with its block."""
NESTED_KEYS = {f"reservoir.plasticity.{name}": "reservoir.plasticity" for name in Plasticity.model_fields}
"""The keys of a mapping within a block, each with the mapping's key.

They can be swept, searched and set one by one, in a model that has the mapping.
"""
Parts = tuple[type[Settings], ...]
"""The settings class chosen for each block, in the order of `BLOCKS`."""


@cache
def applicable_keys(parts: Parts) -> dict[str, None]:
    """Return the config keys that have an effect on a model, dotted, as an ordered set.

    `parts` are the settings classes of its data source, task, topology, readout and trainer. One may disable the keys
    of another, as a baseline trainer does the reservoir's.
    """
    unused = frozenset().union(*(part.unused_keys for part in parts))
    keys = []
    for block, part in zip(BLOCKS, parts, strict=True):
        if block not in unused:
            keys += [f"{block}.{name}" for name in part.model_fields]
    return dict.fromkeys(key for key in keys if key not in unused)


@cache
def alternative_keys(key: str, parts: Parts) -> tuple[str, ...]:
    """Return the dotted keys that set the same thing as `key` in another way, as `density` does for `links`.

    `parts` are the settings classes of the model's data source, task, topology, readout and trainer.
    """
    block, _, name = key.partition(".")
    part = parts[BLOCKS.index(block)]
    alternatives = []
    for group in part.alternatives:
        if not any(name in names for names in group):
            continue
        for names in group:
            if name not in names:
                alternatives += [f"{block}.{other}" for other in sorted(names)]
    return tuple(alternatives)
