"""The `data` block of a config: the base class of all data sources, and its recorded and generated families."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from esnrun.data.series import NUMERIC_TARGET, OTHERS, Series, TargetKind
from esnrun.data.transform import Transform
from esnrun.errors import SettingError, suggest_choice
from esnrun.settings import NonNegativeFloat, OneOrMore, PositiveInt, Settings, UsageContext

_CLEAN_SUFFIX = "_clean"  # names the copy of a column that has no observation noise
_PER_STEP_FIELDS = ("values", "filled", "interpolated", "weights", "timestamps")


class Source(Settings):
    """A data source, and the roles of its columns."""

    source: str
    """Where the series comes from."""
    target: OneOrMore[str] | None = None
    """The column or columns to predict; for `classify` and `label`, the column of classes. Optional with one series."""
    inputs: OneOrMore[str] | None = None
    """The columns that drive the network. By default the target, which `generate` feeds back through W_back instead.
    For `classify`, `label`, `regress` and horizon 0 the default is every other series, which `others` also selects."""
    known: OneOrMore[str] | None = None
    """Inputs whose future is known, such as a promotion or a control. A row takes them from its target's step."""
    transform: Literal["none", "minmax", "tanh_shift"] = "none"
    """Rescale the whole series as some papers do: to [0, 1], or by tanh(y - 1). Errors are measured on that scale."""

    lyapunov_exponent: ClassVar[float | None] = None
    """The largest Lyapunov exponent per unit of time, for sources whose results are given in Lyapunov times."""

    @property
    def time_step(self) -> float:
        """The time between two steps."""
        return 1.0

    def _apply_transform(self, series: Series, transform: Transform | None = None) -> Series:
        """Return the series rescaled as `data.transform` asks.

        Min-max scaling uses this series' own ranges, unless `transform` gives those of another series.
        """
        if self.transform == "none":
            return series
        if transform is None:
            columns = zip(series.columns, series.values.T, strict=True)
            ranges = {name: (float(column.min()), float(np.ptp(column)) or 1.0) for name, column in columns}
            transform = Transform(kind=self.transform, ranges=ranges)
        values = transform.apply(series.values, series.columns)
        if series.classes:  # class indices are not rescaled
            values[:, series.indices(series.targets)] = series.select(series.targets)
        return replace(series, values=values, transform=transform)

    def select_columns(self, series: Series) -> Series:
        """Return a built-in series with the columns of `data.target`, `data.inputs` and `data.known` in those roles.

        Raise a SettingError if the series lacks one of them.
        """
        targets = self.target or series.targets
        known = self.known or ()
        inputs = self._requested_inputs(series, targets)
        self._check_columns_exist(series, "data.target", self.target or ())
        self._check_columns_exist(series, "data.inputs", inputs)
        self._check_columns_exist(series, "data.known", known)
        check_targets_are_not_known(targets, known)

        inputs = inputs or _default_inputs(series, targets)
        inputs += tuple(name for name in known if name not in inputs)
        return replace(series, targets=targets, inputs=inputs, known=known)

    def _requested_inputs(self, series: Series, targets: tuple[str, ...]) -> tuple[str, ...]:
        """Return the columns that `data.inputs` names, with the word `others` expanded to all but the targets."""
        if self.inputs != OTHERS or OTHERS[0] in series.columns:
            return self.inputs or ()
        others = tuple(name for name in series.columns if name not in targets and not name.endswith(_CLEAN_SUFFIX))
        if not others:
            raise SettingError("data.inputs", f"{self.source} has no column besides the target. Remove it.")
        return others

    def _check_columns_exist(self, series: Series, config_key: str, names: tuple[str, ...]) -> None:
        """Raise a SettingError for `config_key` if one of the names is not a column of the series."""
        for name in names:
            if name not in series.columns:
                raise SettingError(
                    config_key, f"{self.source} has no column '{name}'. {suggest_choice(name, series.columns)}"
                )


def check_targets_are_not_known(targets: tuple[str, ...], known: tuple[str, ...]) -> None:
    """Raise a SettingError if a target column is also listed among the inputs whose future is known."""
    for name in targets:
        if name in known:
            raise SettingError("data.known", f"'{name}' is a target, so its future cannot be known. Remove it.")


def _default_inputs(series: Series, targets: tuple[str, ...]) -> tuple[str, ...]:
    """Return the inputs of a built-in series where `data.inputs` names none.

    They are its own input columns or, if the series predicts itself, the `targets`. A noise-free target such as
    `y_clean` gives the noisy input `y`.
    """
    if series.inputs != series.targets:
        return series.inputs
    return tuple(name if name in series.inputs else name.removesuffix(_CLEAN_SUFFIX) for name in targets)


class Recorded(Source):
    """A source of fixed data, which the main process reads once and sends to the workers."""

    length: PositiveInt | None = None
    """Use only this many values from the start of the series."""

    def read(self, target_kind: TargetKind) -> Series:
        """Read the whole series, before `data.length` and `data.transform` are applied.

        `target_kind` says whether the target column holds numbers or classes, for each step or for each sequence.
        """
        raise NotImplementedError

    def load(self, target_kind: TargetKind = NUMERIC_TARGET) -> Series:
        """Read the series, truncate it to `data.length` and rescale it as `data.transform` asks."""
        series = self.read(target_kind)
        if self.length is not None:
            series = _truncate(series, self.length)
        return self._apply_transform(series)


def _truncate(series: Series, length: int) -> Series:
    """Return the first `length` steps of a series, which must be a single sequence without a test file."""
    if length > len(series) or len(series.starts) > 1:
        cause = f"needs one sequence of at least {length} values, but there are {len(series)}"
        raise SettingError("data.length", f"{cause} in {len(series.starts)}. Lower or remove it.")
    if series.test_starts is not None:
        raise SettingError("data.length", "cannot cut a series that has a test file. Remove it.")
    arrays = {name: getattr(series, name) for name in _PER_STEP_FIELDS}
    return replace(series, **{name: array[:length] for name, array in arrays.items() if array is not None})


class Generated(Source):
    """A source that each trial computes for itself, at the length that the task needs."""

    observation_noise: NonNegativeFloat | None = None
    """The standard deviation of Gaussian noise added to every column, so to both inputs and targets. Noise-free copies
    are named `y_clean` and so on: use one in `target` or `inputs` to keep the noise out of that side."""

    default_length: ClassVar[int] = 5000
    """The number of rows that a fraction in `task.train` refers to."""
    sample_length: ClassVar[int] = 2
    """The maximum number of steps that are generated just to find out the source's columns."""

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        """Return `task.holdout`, with the reason that it has no effect: a generator makes only one sequence."""
        return {"task.holdout": "a generator makes one sequence"}

    def generate(self, length: int, rng: np.random.Generator) -> Series:
        """Generate `length` steps of the series, without observation noise or transform."""
        raise NotImplementedError

    @property
    def differs_per_trial(self) -> bool:
        """Whether each trial gets a different series."""
        return bool(self.observation_noise)

    def load(self, length: int, rng: np.random.Generator, transform: Transform | None = None) -> Series:
        """Generate the series, add observation noise, assign the column roles and rescale it.

        Pass the `transform` of another series to put this one on the same scale.
        """
        series = self.generate(length, rng)
        if self.observation_noise is not None:
            noisy = series.values + rng.normal(0, self.observation_noise, series.values.shape)
            columns = series.columns + tuple(name + _CLEAN_SUFFIX for name in series.columns)
            series = replace(series, values=np.hstack([noisy, series.values]), columns=columns)
        return self._apply_transform(self.select_columns(series), transform)


class Stochastic(Generated):
    """A generated source whose series depends on the random seed."""

    fresh: bool = True
    """Draw a new series for each trial. With false, all trials use the same one."""

    @property
    def differs_per_trial(self) -> bool:
        """Whether each trial draws a new series, which `data.fresh` decides."""
        return self.fresh
