"""From a data set's own columns and units to the network's inputs and targets, and back."""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from esnrun import limits
from esnrun.data.transform import Transform
from esnrun.settings import NonNegativeInt, PositiveFloat, PositiveInt

Scale = Literal["standard", "minmax", "none"]


class Scaling(BaseModel):
    """(value - shift) / size, by column."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    names: tuple[str, ...]
    shift: tuple[float, ...]
    size: tuple[PositiveFloat, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.names) == len(self.shift) == len(self.size):
            raise ValueError("needs a shift and a size for each column")
        return self

    @classmethod
    def none(cls, names: tuple[str, ...]) -> Self:
        return cls(names=names, shift=(0.0,) * len(names), size=(1.0,) * len(names))

    @classmethod
    def fit(cls, columns: dict[str, np.ndarray], scale: Scale, reach: float = 1.0) -> Self:
        """`minmax` maps to ± reach. A constant column becomes 0."""
        shift, size = [0.0] * len(columns), [1.0] * len(columns)
        for i, column in enumerate(columns.values() if scale != "none" else []):
            low, high = float(column.min()), float(column.max())
            if low == high:
                shift[i] = low
            elif scale == "minmax":
                shift[i], size[i] = low / 2 + high / 2, (high / 2 - low / 2) / reach
            else:
                peak = max(-low, high)  # squares of very large or small values would leave float64
                shift[i], size[i] = float((column / peak).mean()) * peak, float((column / peak).std()) * peak
        return cls(names=tuple(columns), shift=tuple(shift), size=tuple(size))

    def apply(self, values: np.ndarray) -> np.ndarray:
        scaled = np.subtract(values, self.shift, order="C")
        scaled /= self.size
        return scaled

    def undo(self, scaled: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        values = np.multiply(scaled, self.size, out=out)
        values += self.shift
        return values


def past_values(values: np.ndarray, starts: np.ndarray, lag: int = 1) -> np.ndarray:
    """For each step the value so many steps before, or its sequence's first where there is none."""
    if len(starts) == 1:
        return values.take(np.arange(-lag, len(values) - lag), axis=0, mode="clip")
    steps = np.arange(len(values))
    return values[np.maximum(steps - lag, starts[np.searchsorted(starts, steps, "right") - 1])]


def future_values(values: np.ndarray, starts: np.ndarray, lead: int, beyond: float) -> np.ndarray:
    """For each step the value so many steps after, or `beyond` where its sequence has ended."""
    steps = np.arange(len(values))
    stops = np.append(starts[1:], len(values))[np.searchsorted(starts, steps, "right") - 1]
    return np.where(steps + lead < stops, values[np.minimum(steps + lead, stops - 1)], beyond)


class Encoding(BaseModel):
    """Inputs are aligned, scaled, projected, squashed and lagged, in that order. A saved network holds this."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    inputs: Scaling
    targets: Scaling  # without columns where the target is a class
    known: dict[str, NonNegativeInt] = {}  # inputs that are taken from so many steps later
    difference: bool = False  # the targets are heard and predicted as changes
    held: dict[str, float] = {}  # inputs that were constant in training, and are kept at that value
    components: tuple[tuple[float, ...], ...] | None = None  # inputs × principal components
    squash: bool = False
    lags: tuple[PositiveInt, ...]  # for each input or component
    lag_step: PositiveInt = 1
    fed_lags: tuple[PositiveInt, ...] = ()  # for each target of a generator whose readout hears its own output
    constant_input: float | None = None
    transform: Transform | None = None  # what the source did before all that, and new data still needs

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.inputs.names)
        shape = np.shape(self.components) if self.components else (count, count)
        if shape != (count, len(self.lags)):
            raise ValueError("inputs, components and lags disagree")
        if len(self.fed_lags) not in (0, len(self.targets.names)) or self.longest_lag > limits.HISTORY:
            raise ValueError("its lags do not fit")
        if not {*self.known, *self.held} <= set(self.inputs.names):
            raise ValueError("a known or held column is not an input")
        if self.transform and not {*self.inputs.names, *self.targets.names} <= self.transform.ranges.keys():
            raise ValueError("the transform lacks a column")
        return self

    @property
    def width(self) -> int:
        return sum(self.lags) if self.constant_input is None else sum(self.lags) + 1

    @property
    def longest_lag(self) -> int:
        """How many steps the longest lag is."""
        return (max((1, *self.lags, *self.fed_lags)) - 1) * self.lag_step

    @property
    def feedback_depth(self) -> int:
        """How many outputs in a row a generator keeps."""
        return (max(self.fed_lags, default=1) - 1) * self.lag_step + 1

    @property
    def feedback_taps(self) -> list[int]:
        """The places of those that it hears, among the values that it keeps."""
        lags = self.fed_lags or (1,) * len(self.targets.names)
        pairs = ((lag, at) for lag in range(max(lags)) for at, count in enumerate(lags) if lag < count)
        return [lag * self.lag_step * len(lags) + at for lag, at in pairs]

    def align(self, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """What each step hears, in the data's units. A known input is NaN where its sequence ends too soon."""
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
        """u for each step. A lag that reaches before its sequence repeats the sequence's first value."""
        scaled = self.inputs.apply(self.align(values, starts))
        if self.components:
            scaled = scaled @ np.array(self.components)
        if self.squash:
            scaled = np.tanh(scaled)
        if self.width == scaled.shape[1]:
            return scaled
        encoded = np.full((len(values), self.width), self.constant_input or 0.0)
        places = np.cumsum([0, *self.lags[:-1]])
        for lag in range(max(self.lags, default=0)):
            lagged = np.array(self.lags) > lag
            encoded[:, places[lagged] + lag] = past_values(scaled[:, lagged], starts, lag * self.lag_step)
        return encoded

    def teacher(self, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """What a generator is fed back, from the targets' values. If it keeps several, the latest first."""
        scaled = self.targets.apply(values - past_values(values, starts) if self.difference else values)
        return (
            np.hstack([past_values(scaled, starts, lag) for lag in range(self.feedback_depth)])
            if self.feedback_depth > 1
            else scaled
        )

    def encode_targets(self, truth: np.ndarray, before: np.ndarray) -> np.ndarray:
        """The outputs that would be right. `before` holds the targets at the steps that the rows hear."""
        return self.targets.apply(truth - before if self.difference else truth)

    def decode(self, outputs: np.ndarray, before: np.ndarray, forced: int | None = None) -> np.ndarray:
        """Outputs into the data's units, in place. After the `forced` rows a change adds to the last output."""
        if self.targets.names:
            self.targets.undo(outputs, out=outputs)
        if self.difference:
            outputs[:forced] += before[:forced]
            if forced:
                np.cumsum(outputs[forced - 1 :], axis=0, out=outputs[forced - 1 :])
        return outputs
