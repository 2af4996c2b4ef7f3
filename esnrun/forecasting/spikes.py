"""Spikes: one or two values far from their neighbours, where nothing else in the series moves like that."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from esnrun.forecasting.known_inputs import known_parts
from esnrun.forecasting.profile import repeating_part

_FAR = 3.0  # times the series' large steps
_APART = 2.0  # times the largest departure that is no spike
_MOST = 0.03  # of the values: what happens more often belongs to the series


def without_spikes(values: np.ndarray, real: np.ndarray, known: np.ndarray, cycles: tuple[float, ...]) -> np.ndarray:
    """The values, with what its neighbours suggest in the place of each spike."""
    # The largest would spoil the seasons, which the smaller ones hide behind. So there are two rounds.
    explained = np.zeros(len(values), bool)
    for column in known[: len(values)].T / np.maximum(abs(known).max(axis=0), 1e-300)[:, None]:
        explained |= abs(column - _running_median(column)) > 2 * column.std()
    glaring = _spikes(values, cycles) & ~explained
    calm = np.where(glaring, _running_median(values), values)

    size, trusted = float(abs(calm).max()) or 1.0, (real & ~glaring).astype(float)
    caused = known_parts(calm / size, trusted, known[: len(values)], cycles).sum(axis=1)
    regular = size * (caused + repeating_part(calm / size - caused, trusted, cycles, len(values))[0])
    spikes = glaring | _spikes(calm - regular, cycles, ignored=glaring)
    expected = np.clip(regular + _running_median(values - regular), values[~spikes].min(), values[~spikes].max())
    return np.where(spikes, expected, values)


def _spikes(values: np.ndarray, cycles: tuple[float, ...], ignored: np.ndarray | None = None) -> np.ndarray:
    count, most = len(values), max(round(_MOST * len(values)), min(len(values) // 12, 3), 1)
    departures, steps = values - _running_median(values), abs(np.diff(values))
    sizes = abs(departures)
    if ignored is not None:
        sizes[ignored] = 0
    large_step = np.sort(steps)[-2 * most - 1]
    nearby = np.median(sliding_window_view(np.pad(steps, (6, 7), "reflect"), 13), axis=1)
    far = sizes > _FAR * np.maximum(large_step, 2 * nearby) + 1e-9 * abs(np.median(values))
    for step in np.flatnonzero(far).tolist():
        if any(_recurs(departures, step, cycle) for cycle in cycles):
            far[step] = False
    spikes, order = np.zeros(count, bool), np.flatnonzero(far)[np.argsort(-sizes[far])]
    # Where all other steps are nil, as with rare orders, only a lone one is out of character.
    if large_step == 0 and len(order) > 1:
        return spikes
    next_largest = np.maximum(np.append(sizes[order], 0)[1:], sizes[~far].max(initial=0))
    if len(apart := np.flatnonzero((sizes[order] > _APART * next_largest)[:most])):
        spikes[order[: apart[-1] + 1]] = True
    return spikes


def _recurs(departures: np.ndarray, step: int, cycle: float) -> bool:
    """Whether most of the neighbouring cycles have something like it at that time, as with a yearly holiday."""
    others = [round(step + turns * cycle) for turns in (-2, -1, 1, 2)]
    slack = 1 if cycle > 24 else 0
    near = [departures[max(at - slack, 0) : at + slack + 1] for at in others if 0 <= at < len(departures)]
    alike = [(each / departures[step] > 0.25).any() for each in near]
    return bool(alike) and np.mean(alike) >= 0.5


def _running_median(values: np.ndarray) -> np.ndarray:
    """Of five. The first and last windows serve the ends too."""
    medians = np.sort(sliding_window_view(values, 5), axis=1)[:, 2]
    return medians.take(np.arange(len(values)) - 2, mode="clip")
