"""Reservoir states that a saved network keeps in order to repeat its run's test, and an index to look them up."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from esnrun.settings import NonNegativeInt, PositiveInt

MATCHED_ROWS = 16
"""The number of rows before a test by which the run's own data is recognised."""
_TOLERANCE = 1e-9


class KeptState(BaseModel):
    """An initial state of the run's test that driving the network over the data would not reproduce."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True, populate_by_name=True)

    row: PositiveInt
    """The test's first row, counted within its sequence."""
    teacher_forced_until: Annotated[NonNegativeInt, Field(alias="forced")]
    """The row of the sequence at which the test began to run free."""
    preceding_rows: Annotated[tuple[float, ...], Field(alias="before")]
    """The encoded inputs and teacher signal of the `MATCHED_ROWS` rows before `row`, flattened."""
    state: tuple[float, ...]
    """The activations of the reservoir's units."""


class KeptStateIndex:
    """An index that finds a kept state by its row number and by the data in the rows before it."""

    def __init__(self, kept_states: Iterable[KeptState]) -> None:
        groups: dict[tuple[int, int], dict[tuple[float, ...], KeptState]] = {}
        for kept in kept_states:
            group = groups.setdefault((kept.row, len(kept.preceding_rows)), {})
            group.setdefault(kept.preceding_rows, kept)
        self._groups = {row_and_size: _StatesAtRow(list(group.values())) for row_and_size, group in groups.items()}
        self._rows = sorted({row for row, _ in groups})

    def rows_between(self, start: int, stop: int) -> list[int]:
        """Return the rows in `range(start, stop)` at which a test of the original run began from a stored state."""
        return self._rows[bisect_left(self._rows, start) : bisect_left(self._rows, stop)]

    def has_state_from(self, row: int) -> bool:
        """Return whether a test of the original run began from a stored state at this row or a later one."""
        return bool(self._rows) and row <= self._rows[-1]

    def find(self, row: int, preceding_rows: np.ndarray) -> KeptState | None:
        """Return the stored reservoir state with which the original run began a test at `row`, or None.

        The state is returned only if `preceding_rows`, the encoded data just before `row`, equals that run's up to
        rounding.
        """
        candidates = self._groups.get((row, preceding_rows.size))
        if candidates is None or not np.isfinite(preceding_rows).all():
            return None
        return candidates.find(preceding_rows.ravel())


class _StatesAtRow:
    """The states kept for one row number, sorted by a projection of their preceding rows to allow a binary search."""

    def __init__(self, kept_states: list[KeptState]) -> None:
        self._kept_states = kept_states
        self._preceding_rows = np.array([kept.preceding_rows for kept in kept_states])
        self._direction = np.random.default_rng(0).uniform(0.5, 1, self._preceding_rows.shape[1])
        projections = self._preceding_rows @ self._direction
        self._order = np.argsort(projections)
        self._projections = projections[self._order]

    def find(self, preceding_rows: np.ndarray) -> KeptState | None:
        """Return the first stored reservoir state that followed the same data in the original run, or None.

        `preceding_rows` holds that data, encoded and flattened. It must match up to rounding.
        """
        projection = preceding_rows @ self._direction
        margin = 2 * _TOLERANCE * (1 + np.abs(preceding_rows)).sum()
        low, high = np.searchsorted(self._projections, [projection - margin, projection + margin])
        for index in np.sort(self._order[low:high]):
            if np.allclose(preceding_rows, self._preceding_rows[index], rtol=_TOLERANCE, atol=_TOLERANCE):
                return self._kept_states[index]
        return None
