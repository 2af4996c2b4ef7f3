"""An axis for scores, which may span several orders of magnitude, be zero or be infinite. No value is left out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from esnrun.report.plots.canvas import INK, set_log_scale, shorten_label

HUGE = 1e30  # larger scores would squash every other, so they join the infinite ones at the edge


def spans_decades(values: np.ndarray) -> bool:
    """Return whether values suit a log scale: none is negative, and the positive ones span a factor above 20."""
    positive = values[values > 0]
    return bool(len(positive) and (values >= 0).all() and positive.max() > 20 * positive.min())


class ScoreAxis:
    """An axis whose limits and scale are fitted to `values`. `plot` draws values beyond it as triangles at its edge.

    `which` is "x" or "y". The axis is logarithmic if the values span orders of magnitude, unless `linear` is set. On a
    linear axis, `zero` extends the limits to include 0.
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
        self._axes = axes
        self._which = which
        scores = np.ravel(values)
        scores = scores[(abs(scores) < HUGE) & ((abs(scores) > HUGE**-2) | (scores == 0))]
        self.logarithmic = not linear and spans_decades(scores)
        if self.logarithmic:
            set_log_scale(axes, which)
            self.low, self.high = 10 ** _padded_range(np.log10(scores[scores > 0]))
        else:
            if zero or not len(scores):
                scores = np.append(scores, 0)
            self.low, self.high = _padded_range(scores)
            if zero and (scores >= 0).all():
                self.low = 0
        axes.set(**{f"{which}lim": (self.low, self.high), f"{which}label": shorten_label(title)})

    def clip(self, values: ArrayLike) -> np.ndarray:
        """Return the values, clipped to the limits of the axis."""
        return np.clip(values, self.low, self.high)

    def plot(self, positions: ArrayLike, values: ArrayLike, **style: Any) -> None:
        """Plot `values` on this axis against `positions` on the other, with Matplotlib's line options in `style`.

        A value beyond the axis's limits is drawn as a triangle at its edge.
        """
        positions = np.asarray(positions)
        values = np.asarray(values)
        self._draw_line(positions, self.clip(values), **style)
        markers = "^v" if self._which == "y" else "><"
        for beyond, marker in zip((values > self.high, values < self.low), markers, strict=True):
            if beyond.any():
                edge_style = {"marker": marker, "linestyle": "", "markersize": 7, "clip_on": False}
                self._draw_line(positions[beyond], self.clip(values[beyond]), color=style.get("color"), **edge_style)
                self._draw_line([], [], color=INK, label="infinite or off the scale", **edge_style)

    def _draw_line(self, positions: ArrayLike, values: ArrayLike, **style: Any) -> None:
        """Draw one unclipped line, with `values` along this axis and `positions` along the other."""
        if self._which == "y":
            self._axes.plot(positions, values, **style)
        else:
            self._axes.plot(values, positions, **style)


def _padded_range(values: np.ndarray) -> np.ndarray:
    """Return axis limits that enclose the values with a margin, and that differ even if all values are equal."""
    low, high = values.min(), values.max()
    margin = 0.07 * (high - low)
    if not high - low > 1e-12 * abs(high):
        margin = 0.05 * abs(high) or 1
    return np.array([low - margin, high + margin])
