"""Spikes: one or two values far from their neighbours, in a series where nothing else moves like that."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from esnrun.forecasting.known_inputs import known_input_effects
from esnrun.forecasting.profile import seasonal_component

_MIN_STEP_RATIO = 3.0  # a spike deviates by this many times the series' large steps
_MIN_GAP_RATIO = 2.0  # and by this many times the largest deviation that is no spike
_MAX_SPIKE_FRACTION = 0.03  # what happens more often belongs to the series
_MIN_RECURRING_RATIO = 0.25  # a deviation of this relative size in another cycle counts as a recurrence


def replace_spikes(
    values: np.ndarray, measured: np.ndarray, known: np.ndarray, cycles: tuple[float, ...]
) -> np.ndarray:
    """Return the values with each spike (an isolated outlier) replaced by what its surroundings suggest.

    The replacement follows the neighbouring values, the `cycles` (lengths in steps) and `known`, the inputs whose
    future is known. `measured` is false for the values that fill a gap.
    """
    # Large spikes would distort the seasonal profile, which small spikes hide behind. So there are two rounds.
    is_large_spike = _find_spikes(values, cycles) & ~_unusual_input_steps(known, len(values))
    cleaned = np.where(is_large_spike, _running_median(values), values)

    scale = float(abs(cleaned).max()) or 1.0
    trusted = (measured & ~is_large_spike).astype(float)
    input_effect = known_input_effects(cleaned / scale, trusted, known[: len(values)], cycles).sum(axis=1)
    seasonal = seasonal_component(cleaned / scale - input_effect, trusted, cycles, len(values))[0]
    regular = scale * (input_effect + seasonal)
    is_spike = is_large_spike | _find_spikes(cleaned - regular, cycles, ignored=is_large_spike)

    ordinary = values[~is_spike]
    expected = np.clip(regular + _running_median(values - regular), ordinary.min(), ordinary.max())
    return np.where(is_spike, expected, values)


def _unusual_input_steps(known: np.ndarray, count: int) -> np.ndarray:
    """Return a mask of the first `count` steps that is true where a known input jumps, which may explain a spike."""
    is_unusual = np.zeros(count, bool)
    for column in known[:count].T / np.maximum(abs(known).max(axis=0), 1e-300)[:, None]:
        is_unusual |= abs(column - _running_median(column)) > 2 * column.std()
    return is_unusual


def _find_spikes(values: np.ndarray, cycles: tuple[float, ...], ignored: np.ndarray | None = None) -> np.ndarray:
    """Return a mask of the few values that lie far from their running median and do not recur with a cycle.

    `cycles` are lengths in steps. The steps in the mask `ignored` are never marked.
    """
    count = len(values)
    max_spikes = max(round(_MAX_SPIKE_FRACTION * count), min(count // 12, 3), 1)
    deviations = values - _running_median(values)
    sizes = abs(deviations)
    if ignored is not None:
        sizes[ignored] = 0

    changes = abs(np.diff(values))
    large_change = np.sort(changes)[-2 * max_spikes - 1]  # each spike makes two changes
    local_change = np.median(sliding_window_view(np.pad(changes, (6, 7), "reflect"), 13), axis=1)
    is_far = sizes > _MIN_STEP_RATIO * np.maximum(large_change, 2 * local_change) + 1e-9 * abs(np.median(values))
    for step in np.flatnonzero(is_far).tolist():
        if any(_recurs(deviations, step, cycle) for cycle in cycles):
            is_far[step] = False

    is_spike = np.zeros(count, bool)
    candidates = np.flatnonzero(is_far)[np.argsort(-sizes[is_far])]  # largest first
    # Where all other changes are zero, as with rare orders, only a lone value is out of character.
    if large_change == 0 and len(candidates) > 1:
        return is_spike
    # The spikes are the candidates down to the last one that is much larger than every deviation below it.
    next_largest = np.maximum(np.append(sizes[candidates], 0)[1:], sizes[~is_far].max(initial=0))
    ranks_above_gap = np.flatnonzero((sizes[candidates] > _MIN_GAP_RATIO * next_largest)[:max_spikes])
    if len(ranks_above_gap):
        is_spike[candidates[: ranks_above_gap[-1] + 1]] = True
    return is_spike


def _recurs(deviations: np.ndarray, step: int, cycle: float) -> bool:
    """Return whether the outlier at `step` recurs at the same phase in at least half of the nearby cycles.

    `deviations` are the series minus its running median, and `cycle` is a length in steps.
    """
    tolerance = 1 if cycle > 24 else 0  # in steps
    matches = []
    for offset in (-2, -1, 1, 2):
        other_step = round(step + offset * cycle)
        if 0 <= other_step < len(deviations):
            nearby = deviations[max(other_step - tolerance, 0) : other_step + tolerance + 1]
            matches.append((nearby / deviations[step] > _MIN_RECURRING_RATIO).any())
    return bool(matches) and np.mean(matches) >= 0.5


def _running_median(values: np.ndarray) -> np.ndarray:
    """Return the centred median of five values at each step. The first and last full windows also serve the ends."""
    medians = np.sort(sliding_window_view(values, 5), axis=1)[:, 2]
    return medians.take(np.arange(len(values)) - 2, mode="clip")
