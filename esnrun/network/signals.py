"""Making and cutting the signals that drive a network."""

import numpy as np

from esnrun.kernels.layout import Signal

__all__ = ["EMPTY", "Signal", "free_running", "make_signal", "slice_signal"]

EMPTY = np.empty((0, 0))


def make_signal(inputs: np.ndarray, teacher: np.ndarray | None = None, resets: np.ndarray | None = None) -> Signal:
    """A signal that is forced at every step. Arrays are brought to the one type the kernels compile for."""
    steps = len(inputs)
    return Signal(
        np.require(inputs, float, ["C", "W"]),
        np.empty((steps, 0)) if teacher is None else np.require(teacher, float, ["C", "W"]),
        np.ones(steps, bool),
        np.zeros(steps, bool) if resets is None else np.require(resets, bool, ["C", "W"]),
        EMPTY,
    )


def slice_signal(whole: Signal, start: int, stop: int) -> Signal:
    return Signal(*(array[start:stop] for array in whole))


def free_running(whole: Signal, forced_steps: int = 1) -> Signal:
    """The same signal with the network's own output fed back after the first steps."""
    return whole._replace(teacher_forced=np.arange(len(whole.teacher_forced)) < forced_steps)
