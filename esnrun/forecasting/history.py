"""The data that the ensemble's members forecast from, and its decomposition into a regular part and a remainder."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from esnrun.forecasting.known_inputs import known_input_effects
from esnrun.forecasting.profile import seasonal_component


@dataclass(frozen=True, eq=False)
class History:
    """A scaled series without spikes, and all else that a forecast of it may use."""

    values: np.ndarray
    measured: np.ndarray
    """1 for a measured value, and 0 for one that replaces a gap or a spike."""
    known: np.ndarray
    """Steps × inputs whose future is known. They continue to the end of the horizon."""
    times: np.ndarray
    """The time of each row, on a scale that all series of the file share."""
    cycles: tuple[float, ...]
    """The lengths, in steps, of the cycles to allow for."""
    horizon: int
    intermittent: bool
    """Whether the series is mostly zeros, with short bursts. Readouts, which tend to the median, are useless then."""


class Decomposition(NamedTuple):
    """A series, or its logarithm, as the sum of a regular part and a remainder."""

    is_log: bool
    remainder: np.ndarray
    regular: np.ndarray
    """What the cycles and the known inputs explain, up to the end of the last forecast."""
    cycles: tuple[float, ...]
    """The lengths of the cycles that are significant in the training rows."""
    known_has_effect: np.ndarray
    """For each known input, whether it shows an effect."""


@dataclass(frozen=True, eq=False)
class Stage:
    """Forecast origins that share one fit, to the rows before the first origin.

    Each forecast then takes as input all the rows before its own origin.
    """

    history: History
    origins: np.ndarray
    _decompositions: dict[tuple[bool, bool], Decomposition] = field(default_factory=dict, init=False)

    @property
    def training_rows(self) -> int:
        """The number of rows before the first forecast origin, to which the ensemble's networks are fitted."""
        return int(self.origins[0])

    def decompose(self, use_logs: bool, seasonal: bool) -> Decomposition:
        """Split the series, or its logarithm, into what its cycles and known inputs explain, and a remainder.

        Logarithms are taken only if all training values are positive. Cycles are fitted only if `seasonal` is true. The
        result is cached, so that the ensemble's networks share it.
        """
        use_logs = use_logs and bool(self.history.values[: self.training_rows].min() > 0)
        if (use_logs, seasonal) not in self._decompositions:
            cycles = self.history.cycles if seasonal else ()
            self._decompositions[use_logs, seasonal] = self._fit_decomposition(use_logs, cycles)
        return self._decompositions[use_logs, seasonal]

    def _fit_decomposition(self, use_logs: bool, cycles: tuple[float, ...]) -> Decomposition:
        """Fit the known inputs' effects and then the cycles to the training rows, and subtract both from the series.

        `cycles` are lengths in steps. With `use_logs`, the logarithm of the series is decomposed.
        """
        history = self.history
        rows = self.training_rows
        measured = history.measured[:rows]
        values = history.values[: self.origins[-1]]
        if use_logs:
            values = np.log(np.maximum(values, values[:rows].min() / 10))

        length = len(values) + history.horizon
        effects = known_input_effects(values[:rows], measured, history.known[:length], history.cycles)
        total_effect = effects.sum(axis=1)
        seasonal, found_cycles = seasonal_component(values[:rows] - total_effect[:rows], measured, cycles, length)
        regular = total_effect + seasonal
        has_effect = np.count_nonzero(effects, axis=0) > 0
        return Decomposition(use_logs, values - regular[: len(values)], regular, found_cycles, has_effect)
