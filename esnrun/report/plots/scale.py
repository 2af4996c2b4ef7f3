"""An axis for scores, which may span decades, be zero or be infinite. No value is left out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from esnrun.report.plots.canvas import INK, label, log_scale

HUGE = 1e30  # larger scores would squash every other, so they join the infinite ones at the edge


def spans_decades(values: np.ndarray) -> bool:
    positive = values[values > 0]
    return bool(len(positive) and (values >= 0).all() and positive.max() > 20 * positive.min())


class ScoreAxis:
    """Fits the axis `which` to `values`. `plot` then draws what lies beyond it as triangles at its edge.

    The axis is logarithmic where the values span decades, unless `linear`. Otherwise `zero` makes it reach 0.
    """

    def __init__(
        self,
        axes: Axes,
        values: ArrayLike,
        title: str,
        which: str = "y",
        zero: bool = False,
        linear: bool = False,
    ) -> None:
        self._axes, self._which = axes, which
        scores = np.ravel(values)
        scores = scores[(abs(scores) < HUGE) & ((abs(scores) > HUGE**-2) | (scores == 0))]
        self.logarithmic = not linear and spans_decades(scores)
        if self.logarithmic:
            log_scale(axes, which)
            self.low, self.high = 10 ** _padded(np.log10(scores[scores > 0]))
        else:
            self.low, self.high = _padded(np.append(scores, 0) if zero or not len(scores) else scores)
            if zero and (scores >= 0).all():
                self.low = 0
        axes.set(**{f"{which}lim": (self.low, self.high), f"{which}label": label(title)})

    def clip(self, values: ArrayLike) -> np.ndarray:
        return np.clip(values, self.low, self.high)

    def plot(self, places: ArrayLike, values: ArrayLike, **look: Any) -> None:
        places, values = np.asarray(places), np.asarray(values)
        self._line(places, self.clip(values), **look)
        markers = "^v" if self._which == "y" else "><"
        for beyond, marker in zip((values > self.high, values < self.low), markers, strict=True):
            if beyond.any():
                edge = {"marker": marker, "linestyle": "", "markersize": 7, "clip_on": False}
                self._line(places[beyond], self.clip(values[beyond]), color=look.get("color"), **edge)
                self._line([], [], color=INK, label="infinite or off the scale", **edge)

    def _line(self, places: ArrayLike, values: ArrayLike, **look: Any) -> None:
        self._axes.plot(*((places, values) if self._which == "y" else (values, places)), **look)


def _padded(values: np.ndarray) -> np.ndarray:
    low, high = values.min(), values.max()
    margin = 0.07 * (high - low) if high - low > 1e-12 * abs(high) else 0.05 * abs(high) or 1
    return np.array([low - margin, high + margin])
