"""The data source that calls a user's plug-in function."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.data.source import Stochastic
from esnrun.plugin.settings import PluginSettings


class PluginSource(PluginSettings, Stochastic):
    """A series that a plug-in function generates, as one array or as named columns."""

    sample_length: ClassVar[int] = 100_000  # a user's function may not expect to be asked for two values

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Call the user's function for `length` steps, and return its columns, each as both input and target.

        Raise an error that names the function unless every column has `length` finite numbers.
        """
        result = self.plugin(self.key_values, length=length, rng=rng)
        has_names = isinstance(result, Mapping) or hasattr(result, "columns")
        columns = {str(name): result[name] for name in result} if has_names else {"y": result}
        if not columns:
            raise self.plugin.make_error("returned no column.")
        names = tuple(columns)
        values = np.column_stack([self._validate_column(name, column, length) for name, column in columns.items()])
        return Series(values, columns=names, targets=names, inputs=names)

    def _validate_column(self, name: str, column: Any, length: int) -> np.ndarray:
        """Return a column from the user's function as an array, or raise unless it has `length` finite numbers."""
        values = self.plugin.as_float_array(column, f"the column '{name}'")
        if values.shape not in ((length,), (length, 1)):
            cause = f"was asked for {length} values, and returned the shape {values.shape} for '{name}'"
            raise self.plugin.make_error(f"{cause}. Return a 1-D array of that length, or a mapping of such columns.")
        not_finite = np.flatnonzero(~np.isfinite(values))
        if len(not_finite):
            step = not_finite[0]
            raise self.plugin.make_error(
                f"returned {values.flat[step]} at step {step} of '{name}'. All must be finite."
            )
        return values
