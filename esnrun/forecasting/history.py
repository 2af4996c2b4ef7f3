"""What a forecast may know."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from esnrun.forecasting.known_inputs import known_parts
from esnrun.forecasting.profile import repeating_part


@dataclass(frozen=True, eq=False)
class History:
    values: np.ndarray
    real: np.ndarray
    """1 for a measured value, and 0 for one that stands in for a gap or a spike."""
    known: np.ndarray
    """Steps × inputs whose future is known. They run on to the end of the horizon."""
    clock: np.ndarray
    """The time of each row, on a scale that all series of the file share."""
    cycles: tuple[float, ...]
    horizon: int
    intermittent: bool
    """Mostly zeros, with a value or two between them. The median, which the readouts lean to, says nothing then."""


class Parts(NamedTuple):
    logs: bool
    rest: np.ndarray
    """The values without their regular part."""
    regular: np.ndarray
    """What the cycles and the known inputs explain, up to the end of the last forecast."""
    cycles: tuple[float, ...]
    """Those that the fitted rows show."""
    effective: np.ndarray
    """For each known input, whether it shows an effect."""


@dataclass(frozen=True, eq=False)
class Stage:
    """Forecasts that share one fit, on the rows before the first. Each then hears the rows before its own origin."""

    history: History
    origins: np.ndarray
    _parts: dict[tuple[bool, bool], Parts] = field(default_factory=dict, init=False)

    @property
    def fitted(self) -> int:
        return int(self.origins[0])

    def parts(self, logs: bool, seasonal: bool) -> Parts:
        """Logs are taken only where the fitted values allow it. Members share the result."""
        logs = logs and bool(self.history.values[: self.fitted].min() > 0)
        if (logs, seasonal) not in self._parts:
            self._parts[logs, seasonal] = self._split(logs, self.history.cycles if seasonal else ())
        return self._parts[logs, seasonal]

    def _split(self, logs: bool, cycles: tuple[float, ...]) -> Parts:
        history, fitted = self.history, self.fitted
        values, real = history.values[: self.origins[-1]], history.real[:fitted]
        if logs:
            values = np.log(np.maximum(values, values[:fitted].min() / 10))
        length = len(values) + history.horizon
        effects = known_parts(values[:fitted], real, history.known[:length], history.cycles)
        caused = effects.sum(axis=1)
        repeating, shown = repeating_part(values[:fitted] - caused[:fitted], real, cycles, length)
        regular = caused + repeating
        return Parts(logs, values - regular[: len(values)], regular, shown, np.count_nonzero(effects, axis=0) > 0)
