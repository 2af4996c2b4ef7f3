"""Making and slicing the signals that drive a network."""

from typing import Literal

import numpy as np

from esnrun.kernels.layout import Signal

__all__ = ["EMPTY", "Signal", "free_running", "make_signal", "slice_signal"]

EMPTY = np.empty((0, 0))


def make_signal(inputs: np.ndarray, teacher: np.ndarray | None = None, resets: np.ndarray | None = None) -> Signal:
    """Return a noise-free signal that is teacher-forced at every step.

    `teacher` holds the true outputs to feed back, if any, and `resets` marks the steps at which a sequence starts.
    """
    steps = len(inputs)
    if teacher is None:
        teacher = np.empty((steps, 0))
    if resets is None:
        resets = np.zeros(steps, bool)
    flags: list[Literal["C", "W"]] = ["C", "W"]  # the kernels are compiled only for contiguous, writable arrays
    return Signal(
        inputs=np.require(inputs, float, flags),
        teacher=np.require(teacher, float, flags),
        teacher_forced=np.ones(steps, bool),
        resets=np.require(resets, bool, flags),
        noise=EMPTY,
    )


def slice_signal(signal: Signal, start: int, stop: int) -> Signal:
    """Return the steps of a signal from `start` up to `stop`, as views of its arrays."""
    return Signal(*(array[start:stop] for array in signal))


def free_running(signal: Signal, warmup: int = 1) -> Signal:
    """Return the signal with teacher forcing for the first `warmup` steps only, and output feedback after that."""
    return signal._replace(teacher_forced=np.arange(len(signal.teacher_forced)) < warmup)
