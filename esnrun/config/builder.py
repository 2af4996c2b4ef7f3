"""Building the validated settings object of each block from a configuration's merged layers."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from esnrun.config.blocks import BLOCKS, REGISTRIES, applicable_keys
from esnrun.config.document import Node
from esnrun.config.layers import MergedLayers
from esnrun.config.validation import validate
from esnrun.settings import Settings

BlockEntries = tuple[tuple[str, Node], ...]
"""The (name, node) pairs of one block, in a hashable form."""

_CACHED_BLOCKS = 1024
_PLACEHOLDER_RESERVOIR = {"topology": "cycle", "units": 1, "weight": 0}  # a baseline runs this, and ignores it


class SettingsBuilder:
    """Builds the settings of each block, and caches them so that the configurations of a sweep share equal ones.

    `can_sweep` says for which dotted keys an error may suggest a sweep.
    """

    def __init__(self, root: Node, smoke: bool, can_sweep: Callable[[str], bool]) -> None:
        self._root = root
        self._smoke = smoke
        self._can_sweep = can_sweep
        self._cached_block = lru_cache(_CACHED_BLOCKS)(self._build_block)

    def build(self, merged: MergedLayers) -> list[Any]:
        """Return a model's validated data, task, reservoir, readout and trainer settings, or raise an `InputError`."""
        has_reservoir = "reservoir.topology" in applicable_keys(merged.parts)
        blocks = []
        for block, part in zip(BLOCKS, merged.parts, strict=True):
            if block == "reservoir" and not has_reservoir:
                blocks.append(REGISTRIES[block]["cycle"].model_validate(_PLACEHOLDER_RESERVOIR))
                continue
            prefix = f"{block}."
            entries = (
                (key.removeprefix(prefix), node) for key, node in merged.entries.items() if key.startswith(prefix)
            )
            blocks.append(self._cached_block(part, block, tuple(entries)))
        return blocks

    def _build_block(self, part: type[Settings], block: str, entries: BlockEntries) -> Settings:
        """Return the settings of a config block such as `reservoir`, validated as an instance of the class `part`.

        Any weight matrix files are read, and with `--smoke` the budgets are reduced.
        """
        node = replace(self._root.nearest(block), value=_nest_entries(entries))
        settings = validate(part, node, block, self._can_sweep)
        settings = settings.with_matrices(partial(_read_matrix, node))
        reduced = {}
        if self._smoke:
            reduced = {
                name: limit for name, limit in part.smoke_limits.items() if (getattr(settings, name) or 0) > limit
            }
        return settings.model_copy(update=reduced)


def _nest_entries(entries: BlockEntries) -> dict[str, Node]:
    """Return a block's entries by name, with each nested key, such as `plasticity.sd`, moved into its mapping."""
    nested = {name: node for name, node in entries if "." not in name}
    for name, node in entries:
        outer, _, inner = name.partition(".")
        if inner:
            nested[outer] = replace(nested[outer], value=nested[outer].mapping(outer) | {inner: node})
    return nested


def _read_matrix(block: Node, name: str, square: bool) -> Any:
    """Read the weight matrix from the file that the key `name` (`path` or `input_path`) of a reservoir block gives.

    With `square` it must be square. An error names that key's line.
    """
    from esnrun.data.reader import read_matrix

    node = block.value[name]
    try:
        return read_matrix(Path(node.value), square)
    except ValueError as error:
        raise node.error(f"reservoir.{name}: {error}") from None
