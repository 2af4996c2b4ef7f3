"""Where forecasts are tried: validation windows that choose, then backtest windows that only measure."""

import math
from dataclasses import dataclass

import numpy as np

LEAST_TESTED = 16
_LEAST_HISTORY = 10
_MOST = 48


@dataclass(frozen=True, eq=False)
class Windows:
    origins: np.ndarray
    """The first step of each. A forecast knows only the steps before its origin."""
    steps: np.ndarray
    """Windows × horizon."""
    scored: np.ndarray
    """False for a step that was filled, or lies past the span of these windows."""
    fits: int
    """How often the members are fitted afresh along them."""

    @property
    def stages(self) -> list[np.ndarray]:
        """The origins that share each fit."""
        return [origins for origins in np.array_split(self.origins, self.fits) if len(origins)]

    @property
    def rows(self) -> int:
        """How many different rows they score."""
        return len(np.unique(self.steps[self.scored]))

    @property
    def separate(self) -> float:
        """How many windows they are worth, given that they overlap."""
        return self.rows / self.steps.shape[1]


def backtest_start(count: int, horizon: int, season: int = 1) -> int:
    """The last quarter is kept back; up to 40% for a long horizon, and less where it is ample."""
    if count < LEAST_TESTED:
        return count
    span = min(max(count // 4, 3 * horizon // 2), 2 * count // 5, max(30 * horizon, 200))
    return max(count - span, season, _LEAST_HISTORY)


def place_windows(real: np.ndarray, horizon: int, season: int) -> tuple[Windows, Windows]:
    """Those for validation, and those of the backtest. A short series has none."""
    count = len(real)
    start = backtest_start(count, horizon, season)
    start = int(np.flatnonzero(real[:start]).max(initial=0)) + 1  # not inside a gap, which may look ahead
    if real.sum() < LEAST_TESTED or real[:start].sum() < LEAST_TESTED // 2:
        start = count
    first = max(start - max(count - start, start // 3), 2 * season, _LEAST_HISTORY) if start < count else count
    most = _MOST if horizon <= 500 else _MOST // 4
    return _spread(real, first, start, horizon, season, most, 2), _spread(real, start, count, horizon, season, most, 4)


def _spread(real: np.ndarray, start: int, stop: int, horizon: int, season: int, most: int, fits: int) -> Windows:
    """In a short span the later windows are cut off, rather than having just one or two."""
    last = stop - max(min(horizon, (stop - start) // 2), 1)
    stride = max((last - start) // (most - 1), 1)
    while stride > 1 and math.gcd(stride, season) > 1:  # so that windows start at all times of the season
        stride -= 1
    origins = np.arange(last, start - 1, -stride)[:most][::-1]
    # An interpolated value draws on the next real one, so no history may end inside a gap.
    origins = origins[real[origins - 1]]
    steps = origins[:, None] + np.arange(horizon)
    scored = (steps < stop) & real[np.minimum(steps, stop - 1)]
    kept = scored.any(axis=1)
    return Windows(origins[kept], np.minimum(steps, stop - 1)[kept], scored[kept], fits)
