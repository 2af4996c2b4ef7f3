"""The rescaling of a whole series that some papers apply. Errors and predictions stay on the new scale."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from esnrun.settings import PositiveFloat


class Transform(BaseModel):
    """A fixed rescaling of each column: min-max scaling to [0, 1], or tanh(y - 1)."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    kind: Literal["minmax", "tanh_shift"]
    ranges: dict[str, tuple[float, PositiveFloat]]  # each column's minimum, and its maximum minus its minimum

    def apply(self, values: np.ndarray, columns: Sequence[str]) -> np.ndarray:
        """Return the rescaled values of a steps × columns array whose columns have the given names."""
        if self.kind == "tanh_shift":
            return np.tanh(values - 1)
        low, width = np.array([self.ranges[name] for name in columns]).T
        return (values - low) / width
