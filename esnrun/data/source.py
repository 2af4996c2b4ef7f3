"""The `data` block: what all sources share, and their two families."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from esnrun.data.series import NUMERIC_TARGET, OTHERS, Series, TargetKind
from esnrun.data.transform import Transform
from esnrun.errors import SettingError, suggest
from esnrun.settings import NonNegativeFloat, OneOrMore, PositiveInt, Settings

_CLEAN = "_clean"


class Source(Settings):
    source: str
    """Where the series comes from."""
    target: OneOrMore[str] | None = None
    """The column or columns to predict; for `classify` and `label`, the column of classes. Optional with one series."""
    inputs: OneOrMore[str] | None = None
    """The columns that drive the network. By default the target, which `generate` hears through W_back instead;
    for `classify`, `label`, `regress` and horizon 0, every other series. The word `others` asks for those."""
    known: OneOrMore[str] | None = None
    """Inputs whose future is known, such as a promotion or a control. A row takes them from its target's step."""
    transform: Literal["none", "minmax", "tanh_shift"] = "none"
    """A paper's rescaling of the whole series, kept in the errors: to [0, 1], or tanh(y - 1)."""

    lyapunov_exponent: ClassVar[float | None] = None
    """Its largest Lyapunov exponent, per unit of time, where results are given in Lyapunov times by default."""

    @property
    def time_step(self) -> float:
        """The time between two steps."""
        return 1.0

    def _finish(self, series: Series, transform: Transform | None = None) -> Series:
        if self.transform == "none":
            return series
        if transform is None:
            columns = zip(series.columns, series.values.T, strict=True)
            ranges = {name: (float(column.min()), float(np.ptp(column)) or 1.0) for name, column in columns}
            transform = Transform(kind=self.transform, ranges=ranges)
        values = transform.apply(series.values, series.columns)
        if series.classes:
            values[:, series.indices(series.targets)] = series.select(series.targets)
        return replace(series, values=values, transform=transform)

    def select_columns(self, series: Series) -> Series:
        """Apply `target`, `inputs` and `known` to a built-in set, whose columns are fixed."""
        targets, given = self.target or series.targets, self.inputs
        if given == OTHERS and OTHERS[0] not in series.columns:
            given = tuple(name for name in series.columns if name not in targets and not name.endswith(_CLEAN))
            if not given:
                raise SettingError("data.inputs", f"{self.source} has no column besides the target. Remove it.")
        for key, names in (("target", self.target), ("inputs", given), ("known", self.known)):
            for name in names or ():
                if name not in series.columns:
                    problem = f"{self.source} has no column '{name}'. {suggest(name, series.columns)}"
                    raise SettingError(f"data.{key}", problem)
        inputs = series.inputs
        if inputs == series.targets:  # the noisy twin of a clean target
            inputs = tuple(name if name in inputs else name.removesuffix(_CLEAN) for name in targets)
        known = self.known or ()
        if both := [name for name in targets if name in known]:
            raise SettingError("data.known", f"'{both[0]}' is a target, so its future cannot be known. Remove it.")
        inputs = given or inputs
        inputs += tuple(name for name in known if name not in inputs)
        return replace(series, targets=targets, inputs=inputs, known=known)


class Recorded(Source):
    """A source that is read once, by the client, and sent to the workers."""

    length: PositiveInt | None = None
    """Use only the first so many values."""

    def read(self, aim: TargetKind) -> Series:
        raise NotImplementedError

    def load(self, aim: TargetKind = NUMERIC_TARGET) -> Series:
        series, length = self.read(aim), self.length
        if length is not None:
            if length > len(series) or len(series.starts) > 1:
                problem = f"needs one sequence of at least {length} values, but there are {len(series)}"
                raise SettingError("data.length", f"{problem} in {len(series.starts)}. Lower or remove it.")
            if series.test_starts is not None:
                raise SettingError("data.length", "cannot cut a series that has a test file. Remove it.")
            arrays = {
                name: getattr(series, name) for name in ("values", "filled", "interpolated", "weights", "timestamps")
            }
            series = replace(series, **{name: a[:length] for name, a in arrays.items() if a is not None})
        return self._finish(series)


class Generated(Source):
    """A source that each trial computes for itself, as long as the task asks for."""

    observation_noise: NonNegativeFloat | None = None
    """Gaussian noise of this deviation is added to every column, so to inputs and targets. Each is also there
    without it, as `y_clean` and so on: name that in `target` or `inputs` to keep the noise from one side."""

    default_length: ClassVar[int] = 5000
    """The rows that a fraction in `task.train` refers to."""
    sample_length: ClassVar[int] = 2
    """At most so many values are made to learn its columns."""

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        raise NotImplementedError

    @property
    def per_trial(self) -> bool:
        return bool(self.observation_noise)

    def load(self, length: int, rng: np.random.Generator, transform: Transform | None = None) -> Series:
        """With the `transform` of another series, this one comes on the same scale."""
        series = self.generate(length, rng)
        if self.observation_noise is not None:
            noisy = series.values + rng.normal(0, self.observation_noise, series.values.shape)
            columns = series.columns + tuple(name + _CLEAN for name in series.columns)
            series = replace(series, values=np.hstack([noisy, series.values]), columns=columns)
        return self._finish(self.select_columns(series), transform)


class Stochastic(Generated):
    fresh: bool = True
    """A new series for each trial; false gives all trials the same one."""

    @property
    def per_trial(self) -> bool:
        return self.fresh
