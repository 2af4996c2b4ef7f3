"""A paper's rescaling of a whole series. It is part of the data: errors and predictions stay on its scale."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from esnrun.settings import PositiveFloat


class Transform(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    kind: Literal["minmax", "tanh_shift"]
    ranges: dict[str, tuple[float, PositiveFloat]]  # the least value and the width, by column

    def apply(self, values: np.ndarray, columns: Sequence[str]) -> np.ndarray:
        if self.kind == "tanh_shift":
            return np.tanh(values - 1)
        low, width = np.array([self.ranges[name] for name in columns]).T
        return (values - low) / width
