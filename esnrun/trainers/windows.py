"""Free runs over windows of the training rows, each from the state that the teacher left."""

import numpy as np

from esnrun.network.network import Network
from esnrun.network.signals import make_signal, slice_signal
from esnrun.trainers.training_set import TrainingSet


class FreeRunWindows:
    def __init__(self, design: TrainingSet, within: np.ndarray, length: int, count: int) -> None:
        """Up to `count` windows of `length` steps, spread evenly over the rows `within`, and never leaving them."""
        usable, outside = np.flatnonzero(within & (design.weights > 0)), np.flatnonzero(~np.append(within, False))
        room = outside[np.searchsorted(outside, usable)] - usable
        length, start = min(length, room.max()), int(within.argmax())
        usable = usable[room >= length]
        firsts = usable[np.unique(np.linspace(0, len(usable) - 1, count).round().astype(int))]

        whole, reservoir = design.signal, design.network.reservoir
        state, self._origins = design.state_before(start), np.zeros((len(firsts), reservoir.size))
        for origin, before, first in zip(self._origins, [start, *firsts], firsts, strict=False):
            design.advance(slice_signal(whole, before, first), state)
            origin[:] = 0 if whole.resets[first] else reservoir.activations(state)

        grid = firsts[:, None] + np.arange(length)
        rows, opening = grid.ravel(), (grid == firsts[:, None]).ravel()
        self._signal = make_signal(whole.inputs[rows], whole.teacher[rows], opening)._replace(teacher_forced=opening)
        self._targets = design.targets[rows]
        same_sequence = np.cumsum(whole.resets[grid] & (grid != firsts[:, None]), axis=1) == 0
        weights = design.weights[rows] * same_sequence.ravel()
        self._roots = np.sqrt(weights / weights.sum() / design.targets.shape[1])[:, None]

    def residuals(self, network: Network) -> np.ndarray:
        """Their squares add up to the mean squared error."""
        outputs = network.run(self._signal, network.reservoir.zero_state(), origins=self._origins)
        return ((outputs - self._targets) * self._roots).ravel()

    def error(self, network: Network) -> float:
        residuals = self.residuals(network)
        return float(residuals @ residuals)
