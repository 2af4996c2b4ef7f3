"""A source that is a user's function."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.plugin.keys import PluginSettings


class PluginSource(PluginSettings, Stochastic):
    sample_length: ClassVar[int] = 100_000  # a function of the user's may not expect to be asked for two values

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        found = self.plugin(self.own_keys, length=length, rng=rng)
        named = isinstance(found, Mapping) or hasattr(found, "columns")
        columns = {str(name): found[name] for name in found} if named else {"y": found}
        if not columns:
            raise self.plugin.fault("returned no column.")
        names = tuple(columns)
        return Series(np.column_stack([self._checked(*pair, length) for pair in columns.items()]), names, names, names)

    def _checked(self, name: str, column: Any, length: int) -> np.ndarray:
        values = self.plugin.numbers(column, f"the column '{name}'")
        if values.shape not in ((length,), (length, 1)):
            problem = f"was asked for {length} values, and returned the shape {values.shape} for '{name}'"
            raise self.plugin.fault(f"{problem}. Return a 1-D array of that length, or a mapping of such columns.")
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            raise self.plugin.fault(f"returned {values.flat[bad[0]]} at step {bad[0]} of '{name}'. All must be finite.")
        return values
