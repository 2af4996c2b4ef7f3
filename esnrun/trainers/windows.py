"""Scoring a readout by free runs over windows of the training rows."""

import numpy as np

from esnrun.network.network import Network
from esnrun.network.signals import make_signal, slice_signal
from esnrun.trainers.training_set import TrainingSet


class FreeRunWindows:
    """Windows of the training rows over which a network runs free, each from the teacher-forced state at its start.

    There are up to `count` windows of up to `length` steps, spread evenly inside the mask `allowed_rows`.
    """

    def __init__(self, training_set: TrainingSet, allowed_rows: np.ndarray, length: int, count: int) -> None:
        starts, length = _place_windows(allowed_rows, training_set.weights, length, count)
        self._initial_states = _activations_before(training_set, starts, int(allowed_rows.argmax()))

        # The windows are joined into one signal, which resets and is teacher-forced at the first step of each.
        signal = training_set.signal
        window_rows = starts[:, None] + np.arange(length)
        is_start = window_rows == starts[:, None]
        rows = window_rows.ravel()
        joined = make_signal(signal.inputs[rows], signal.teacher[rows], resets=is_start.ravel())
        self._signal = joined._replace(teacher_forced=is_start.ravel())
        self._targets = training_set.targets[rows]

        # Where a window runs on into the next sequence, those steps do not count.
        same_sequence = np.cumsum(signal.resets[window_rows] & ~is_start, axis=1) == 0
        weights = training_set.weights[rows] * same_sequence.ravel()
        self._residual_scales = np.sqrt(weights / weights.sum() / training_set.targets.shape[1])[:, None]

    def residuals(self, network: Network) -> np.ndarray:
        """Return the network's free-run errors on windows of the training rows.

        They are scaled so that their squares add up to the MSE.
        """
        outputs = network.run(self._signal, network.reservoir.zero_state(), origins=self._initial_states)
        return ((outputs - self._targets) * self._residual_scales).ravel()

    def mse(self, network: Network) -> float:
        """Return the weighted mean squared error of the network's free runs over windows of the training rows."""
        residuals = self.residuals(network)
        return float(residuals @ residuals)


def _place_windows(allowed_rows: np.ndarray, weights: np.ndarray, length: int, count: int) -> tuple[np.ndarray, int]:
    """Choose up to `count` evenly spread windows of `length` training rows, on which to measure free runs.

    Return their first rows and their length, which is shortened if none would fit.
    A window starts at a row of weight above 0, and lies wholly inside the mask `allowed_rows`.
    """
    candidates = np.flatnonzero(allowed_rows & (weights > 0))
    barriers = np.flatnonzero(~np.append(allowed_rows, False))
    rows_to_barrier = barriers[np.searchsorted(barriers, candidates)] - candidates
    length = min(length, rows_to_barrier.max())
    candidates = candidates[rows_to_barrier >= length]
    chosen = np.unique(np.linspace(0, len(candidates) - 1, count).round().astype(int))
    return candidates[chosen], length


def _activations_before(training_set: TrainingSet, rows: np.ndarray, edge: int) -> np.ndarray:
    """Return the teacher-forced activations just before each of the ascending `rows`, or zero where a sequence starts.

    The reservoir is driven from the row `edge`, which must be in `training_set.edges` and not after the first row.
    """
    signal = training_set.signal
    reservoir = training_set.network.reservoir
    activations = np.zeros((len(rows), reservoir.size))
    state = training_set.state_before(edge)
    previous_row = edge
    for index, row in enumerate(rows):
        training_set.advance(slice_signal(signal, previous_row, row), state)
        if not signal.resets[row]:
            activations[index] = reservoir.activations(state)
        previous_row = row
    return activations
