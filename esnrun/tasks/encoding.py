"""`Encoding`: the preprocessing from the data's columns and units to the network's inputs and targets, and back.

Saved networks store `Encoding` and `Scaling`, so the names of their fields are part of that file format.
"""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from esnrun import limits
from esnrun.data.transform import Transform
from esnrun.settings import NonNegativeInt, PositiveFloat, PositiveInt

Scale = Literal["standard", "minmax", "none"]


class Scaling(BaseModel):
    """An affine scaling of each named column: scaled = (value - shift) / size."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    names: tuple[str, ...]
    shift: tuple[float, ...]
    size: tuple[PositiveFloat, ...]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        """Raise a ValueError unless every column has a shift and a size."""
        if not len(self.names) == len(self.shift) == len(self.size):
            raise ValueError("needs a shift and a size for each column")
        return self

    @classmethod
    def identity(cls, names: tuple[str, ...]) -> Self:
        """Return the scaling that leaves these columns unchanged."""
        return cls(names=names, shift=(0.0,) * len(names), size=(1.0,) * len(names))

    @classmethod
    def fit(cls, columns: dict[str, np.ndarray], scale: Scale, bound: float = 1.0) -> Self:
        """Return the scaling that standardises these columns, or with `minmax` maps each to ±`bound`."""
        if scale == "none":
            return cls.identity(tuple(columns))
        shifts = []
        sizes = []
        for column in columns.values():
            shift, size = _shift_and_size(column, scale, bound)
            shifts.append(shift)
            sizes.append(size)
        return cls(names=tuple(columns), shift=tuple(shifts), size=tuple(sizes))

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Return the scaled values, as a new C-ordered array."""
        scaled = np.subtract(values, self.shift, order="C")
        scaled /= self.size
        return scaled

    def undo(self, scaled: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Convert scaled values back to the data's units, writing into `out` if it is given."""
        values = np.multiply(scaled, self.size, out=out)
        values += self.shift
        return values


def _shift_and_size(column: np.ndarray, scale: Scale, bound: float) -> tuple[float, float]:
    """Return the shift and divisor that standardise a column or map it to ±`bound`. A constant column maps to 0.

    `scale` chooses between the two: `minmax` is the second.
    """
    low = float(column.min())
    high = float(column.max())
    if low == high:
        return low, 1.0
    if scale == "minmax":
        return low / 2 + high / 2, (high / 2 - low / 2) / bound
    peak = max(-low, high)  # squares of very large or small values would leave float64
    normalised = column / peak
    return float(normalised.mean()) * peak, float(normalised.std()) * peak


def past_values(values: np.ndarray, starts: np.ndarray, lag: int = 1) -> np.ndarray:
    """Return, for each step, the value `lag` steps earlier, or its sequence's first value if there is none.

    `starts` holds the first step of each sequence.
    """
    if len(starts) == 1:
        return values.take(np.arange(-lag, len(values) - lag), axis=0, mode="clip")
    steps = np.arange(len(values))
    sequence_starts = starts[np.searchsorted(starts, steps, "right") - 1]
    return values[np.maximum(steps - lag, sequence_starts)]


def future_values(values: np.ndarray, starts: np.ndarray, horizon: int, fill: float) -> np.ndarray:
    """Return, for each step, the value `horizon` steps later, or `fill` if its sequence has ended by then.

    `starts` holds the first step of each sequence.
    """
    steps = np.arange(len(values))
    stops = np.append(starts[1:], len(values))
    sequence_stops = stops[np.searchsorted(starts, steps, "right") - 1]
    shifted = values[np.minimum(steps + horizon, sequence_stops - 1)]
    return np.where(steps + horizon < sequence_stops, shifted, fill)


class Encoding(BaseModel):
    """The fitted preprocessing of a task. Inputs are aligned, scaled, projected, squashed and lagged, in that order.

    Its methods take `values` with a row for each step, and `starts` with the first step of each sequence.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    inputs: Scaling
    targets: Scaling  # has no columns if the target is a class
    known: dict[str, NonNegativeInt] = {}  # inputs that are known in advance, and how many steps ahead they are read
    difference: bool = False  # the network receives and predicts the targets' changes
    held: dict[str, float] = {}  # inputs that were constant in training, and the value at which they are held
    components: tuple[tuple[float, ...], ...] | None = None  # the projection, as inputs × principal components
    squash: bool = False  # the scaled inputs pass through tanh
    lags: tuple[PositiveInt, ...]  # how many of its latest values each input or component supplies
    lag_step: PositiveInt = 1
    fed_lags: tuple[PositiveInt, ...] = ()  # the lags of each fed-back target, if the readout reads those directly
    constant_input: float | None = None
    transform: Transform | None = None  # what the data source applied first, and must be applied to new data too

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        """Raise a ValueError if the fields contradict each other, as they may in a damaged file."""
        input_count = len(self.inputs.names)
        projection_shape = np.shape(self.components) if self.components else (input_count, input_count)
        if projection_shape != (input_count, len(self.lags)):
            raise ValueError("inputs, components and lags disagree")
        if len(self.fed_lags) not in (0, len(self.targets.names)) or self.longest_lag > limits.LAG_STEPS:
            raise ValueError("its lags do not fit")
        if not {*self.known, *self.held} <= set(self.inputs.names):
            raise ValueError("a known or held column is not an input")
        if self.transform and not {*self.inputs.names, *self.targets.names} <= self.transform.ranges.keys():
            raise ValueError("the transform lacks a column")
        return self

    @property
    def width(self) -> int:
        """The length of the network's input vector, including lagged values and the constant input."""
        if self.constant_input is None:
            return sum(self.lags)
        return sum(self.lags) + 1

    @property
    def longest_lag(self) -> int:
        """The number of steps by which the oldest lagged input or output precedes the current one."""
        return (max((1, *self.lags, *self.fed_lags)) - 1) * self.lag_step

    @property
    def feedback_depth(self) -> int:
        """The number of consecutive past outputs that a closed loop must keep to supply its lags."""
        return (max(self.fed_lags, default=1) - 1) * self.lag_step + 1

    @property
    def feedback_taps(self) -> list[int]:
        """The indices of the values that are fed back, in a closed loop's buffer of past outputs (latest first)."""
        lag_counts = self.fed_lags or (1,) * len(self.targets.names)
        channels = len(lag_counts)
        taps = []
        for lag in range(max(lag_counts)):
            for channel, count in enumerate(lag_counts):
                if lag < count:
                    taps.append(lag * self.lag_step * channels + channel)
        return taps

    def align(self, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Return the input columns `values`, steps × inputs, after the preprocessing that comes before scaling.

        An input that was constant in training is set to that constant. One that is known in advance (`data.known`) is
        read at the target's step, and is NaN where its sequence ends too soon. With `difference`, a target that is also
        an input becomes its change. `starts` holds the first step of each sequence.
        """
        if not (self.known or self.difference or self.held):
            return values
        values = values.copy()
        for name, column in zip(self.inputs.names, values.T, strict=True):
            if name in self.held:
                column[:] = self.held[name]
            elif name in self.known:
                column[:] = future_values(column, starts, self.known[name], np.nan)
            elif self.difference and name in self.targets.names:
                column -= past_values(column, starts)
        return values

    def encode(self, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Convert the data's input columns `values`, steps × inputs, to the network's input u(t) at each step.

        This applies any differencing, scaling, principal components, tanh and lags. `starts` holds the first step of
        each sequence.
        """
        scaled = self.inputs.apply(self.align(values, starts))
        if self.components:
            scaled = scaled @ np.array(self.components)
        if self.squash:
            scaled = np.tanh(scaled)
        if self.width == scaled.shape[1]:
            return scaled
        return self._add_lags_and_constant(scaled, starts)

    def _add_lags_and_constant(self, scaled: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Return each scaled input followed by its lagged values, and last any constant input.

        A lag that would precede its sequence repeats the sequence's first value.
        `starts` holds the first step of each sequence.
        """
        encoded = np.full((len(scaled), self.width), self.constant_input or 0.0)
        first_columns = np.cumsum([0, *self.lags[:-1]])
        for lag in range(max(self.lags, default=0)):
            has_lag = np.array(self.lags) > lag
            encoded[:, first_columns[has_lag] + lag] = past_values(scaled[:, has_lag], starts, lag * self.lag_step)
        return encoded

    def encode_teacher(self, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Convert the data's target columns `values` to what is fed back at each step under teacher forcing.

        That is the scaled targets or their changes, followed by any earlier ones that lags need. `starts` holds the
        first step of each sequence.
        """
        if self.difference:
            values = values - past_values(values, starts)
        scaled = self.targets.apply(values)
        if self.feedback_depth == 1:
            return scaled
        return np.hstack([past_values(scaled, starts, lag) for lag in range(self.feedback_depth)])

    def encode_targets(self, targets: np.ndarray, last_values: np.ndarray) -> np.ndarray:
        """Scale targets to the network's units. With `difference`, first subtract `last_values` to get their changes.

        `last_values` holds the target columns at the step of each row's input.
        """
        if self.difference:
            targets = targets - last_values
        return self.targets.apply(targets)

    def decode(
        self, outputs: np.ndarray, last_values: np.ndarray, teacher_forced_rows: int | None = None
    ) -> np.ndarray:
        """Convert the network's outputs to the data's units, in place, and return them.

        With `difference`, outputs are changes. On the first `teacher_forced_rows` (by default all) each is added to the
        true value in `last_values`. On later rows, which run freely, each is added to the previous output.
        """
        if self.targets.names:
            self.targets.undo(outputs, out=outputs)
        if self.difference:
            outputs[:teacher_forced_rows] += last_values[:teacher_forced_rows]
            if teacher_forced_rows:
                free_run = outputs[teacher_forced_rows - 1 :]
                np.cumsum(free_run, axis=0, out=free_run)
        return outputs
