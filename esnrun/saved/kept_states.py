"""States that a saved network keeps in order to repeat its run, and how it finds them again."""

from bisect import bisect_left
from collections.abc import Iterable

import numpy as np
from pydantic import BaseModel, ConfigDict

from esnrun.settings import NonNegativeInt, PositiveInt

MATCHED_ROWS = 16
_TOLERANCE = 1e-9


class KeptState(BaseModel):
    """A state from which the run's test began, and which driving the network over the data would not give."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    row: PositiveInt  # the test's first row, counted within its sequence
    forced: NonNegativeInt  # the test had true targets up to this row
    before: tuple[float, ...]  # the encoded inputs and teacher of the MATCHED_ROWS rows before `row`
    state: tuple[float, ...]


class KeptStates:
    """An index of handovers by their row and by the rows before it."""

    def __init__(self, handovers: Iterable[KeptState]) -> None:
        groups: dict[tuple[int, int], dict[tuple[float, ...], KeptState]] = {}
        for handover in handovers:
            group = groups.setdefault((handover.row, len(handover.before)), {})
            group.setdefault(handover.before, handover)
        self._groups = {key: _Candidates(list(group.values())) for key, group in groups.items()}
        self._rows = sorted({row for row, _ in groups})

    def rows_between(self, start: int, stop: int) -> list[int]:
        """Return the rows from `start` up to, but without, `stop` for which a state is kept."""
        return self._rows[bisect_left(self._rows, start) : bisect_left(self._rows, stop)]

    def needed_after(self, row: int) -> bool:
        """Return whether a state is kept for this row or a later one."""
        return bool(self._rows) and row <= self._rows[-1]

    def find(self, row: int, before: np.ndarray) -> KeptState | None:
        """Return the handover at `row` whose preceding rows equal `before` up to rounding, if there is one."""
        candidates = self._groups.get((row, before.size))
        if candidates is None or not np.isfinite(before).all():
            return None
        return candidates.find(before.ravel())


class _Candidates:
    """The handovers of one row, sorted by a projection of their preceding rows to allow a binary search."""

    def __init__(self, handovers: list[KeptState]) -> None:
        self._handovers = handovers
        self._before = np.array([handover.before for handover in handovers])
        self._direction = np.random.default_rng(0).uniform(0.5, 1, self._before.shape[1])
        projections = self._before @ self._direction
        self._order = np.argsort(projections)
        self._projections = projections[self._order]

    def find(self, before: np.ndarray) -> KeptState | None:
        projection = before @ self._direction
        margin = 2 * _TOLERANCE * (1 + np.abs(before)).sum()
        low, high = np.searchsorted(self._projections, [projection - margin, projection + margin])
        for index in np.sort(self._order[low:high]):
            if np.allclose(before, self._before[index], rtol=_TOLERANCE, atol=_TOLERANCE):
                return self._handovers[index]
        return None
