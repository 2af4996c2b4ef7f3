"""The `task` block: what all kinds share."""

from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from esnrun import limits
from esnrun.data.series import Series
from esnrun.errors import SettingError, suggest
from esnrun.network.model import Network
from esnrun.settings import Count, Settings
from esnrun.streams import Streams
from esnrun.tasks.encoding import Encoding, Scale, Scaling
from esnrun.trainers.base import Fit
from esnrun.trainers.design import Design, Fold


def _amount(value: Any) -> Any:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if isinstance(value, bool) or not (0 < number < 1 or (number >= 1 and number.is_integer())):
        raise ValueError("should be a whole number of rows, or a fraction between 0 and 1")
    if number > limits.STEPS:
        raise ValueError(f"is past the limit of {limits.STEPS:,} steps")
    return number if number < 1 else int(number)


Amount = Annotated[int | float, BeforeValidator(_amount)]
Lag = Annotated[Count, Field(le=10_000)]


def rows_of(amount: float, total: int) -> int:
    return int(amount) if amount >= 1 else int(amount * total + 1e-9)


class Scored(NamedTuple):
    """The rows that count, in the data's own units."""

    steps: np.ndarray
    targets: np.ndarray
    outputs: np.ndarray


@dataclass(frozen=True)
class Member:
    """One trained network of a trial."""

    design: Design
    fit: Fit
    state: np.ndarray  # v where the test begins

    @property
    def network(self) -> Network:
        return self.fit.network


@dataclass
class Problem:
    """A series, split and encoded for one task. Subclasses hold the rows."""

    encoding: Encoding
    channels: tuple[str, ...]
    feedback: int  # how many outputs are fed back
    train_rows: int
    test_rows: int
    notes: list[str] = field(default_factory=list, kw_only=True)

    def design(self, network: Network, streams: Streams, noise: float, validates: bool) -> Design:
        raise NotImplementedError

    def folds(self) -> tuple[Fold, ...]:
        raise NotImplementedError

    def member(self, design: Design, fit: Fit) -> Member:
        raise NotImplementedError

    def train(self, members: list[Member]) -> Scored:
        raise NotImplementedError

    def test(self, members: list[Member]) -> Scored:
        raise NotImplementedError

    def diverged(self, test: Scored, members: list[Member]) -> bool:
        raise NotImplementedError

    def describe(self) -> str:
        raise NotImplementedError

    def meta(self) -> dict[str, Any]:
        """What a saved network needs besides its encoding."""
        raise NotImplementedError


class Task(Settings):
    kind: str
    """What the network is asked to do."""
    train: Amount = 0.8
    """Training rows, with washout and validation: a count, or a fraction. `classify` counts sequences.
    With a separate test file, any fraction takes the whole training file."""
    test: Amount | None = None
    """Test rows; by default the rest."""
    validation: Amount = 0.2
    """The last training rows, on which anything that is chosen is scored: a count, or a fraction of `train`."""
    folds: Annotated[Count, Field(le=50)] = 1
    """Validate on this many windows, where data is scarce."""
    folding: Literal["rolling", "blocked"] = "rolling"
    """`rolling` fits on the rows before each window. `blocked` cuts all rows into folds and fits on the others."""
    scale: Scale = "standard"
    """Fitted on training rows and undone before scoring: to mean 0 and deviation 1, to ±1, or not at all."""
    components: Count | None = None
    """Keep only this many principal components of the inputs."""
    squash: bool = False
    """Pass the scaled inputs through tanh, which tames outliers."""
    lags: Lag | dict[str, Lag] = 1
    """How many of its latest values each input gives: one number, or numbers by column."""
    constant_input: float | None = None
    """A further input that always has this value."""

    metrics: ClassVar[tuple[str, ...]] = ("train_mse", "test_mse", "test_nrmse", "test_nmse", "test_mae")
    headline: ClassVar[str] = "test_mse"

    @property
    def caption(self) -> str:
        return self.kind

    def inputs(self, series: Series) -> tuple[str, ...]:
        return series.inputs

    def input_width(self, series: Series) -> int:
        return sum(self._lags(self.inputs(series))) + (self.constant_input is not None)

    def length(self, default_rows: int) -> int:
        """How many values a generator must make."""
        raise NotImplementedError

    def prepare(self, series: Series, default_rows: int | None, squashed: bool, fold: Fold | None) -> Problem:
        """Split and encode. With a fold, its rows take the place of the test rows, which are never touched.

        `default_rows` is what fractions refer to for a generator; `squashed` means a tanh readout.
        """
        raise NotImplementedError

    def make_folds(self, weights: np.ndarray) -> tuple[Fold, ...]:
        """Validation windows over the training rows that count."""
        usable = np.append(np.flatnonzero(weights), len(weights))
        count, blocked = len(usable) - 1, self.folding == "blocked" and self.folds > 1
        size = rows_of(self.validation, len(weights))
        if self.folds > 1:
            size = count // self.folds if blocked else min(size, count // (self.folds + 1))
        if not 0 < size < count:
            problem = f"takes {size} of the {count} training rows that are left after the washout"
            remedy = "Change it or the folds, lower task.washout, or choose nothing (give trainer.ridge a number)."
            raise SettingError("task.validation", f"{problem}. {remedy}")
        edges = [int(usable[count - k * size]) for k in range(self.folds, -1, -1)]
        return tuple(Fold(edges[k], edges[k + 1], blocked) for k in range(self.folds))

    def encoding(self, series: Series, inputs: tuple[str, ...], seen: Any, squashed: bool) -> Encoding:
        """Fitted on the steps that `seen` selects, leaving out values that were filled in."""

        def fit(names: tuple[str, ...], reach: float) -> Scaling:
            columns = [series.values[seen, i] for i in series.indices(names)]
            if series.filled is not None:
                real = [~series.filled[seen, i] for i in series.indices(names)]
                columns = [c[keep] if keep.any() else np.zeros(1) for c, keep in zip(columns, real, strict=True)]
            return Scaling.fit(names, columns, self.scale, reach)

        scaling, components = fit(inputs, 1.0), None
        if self.components:
            if self.components > len(inputs):
                raise SettingError("task.components", f"is more than the {len(inputs)} inputs. Lower or remove it.")
            scaled = scaling.apply(series.values[seen][:, series.indices(inputs)])
            vectors = np.linalg.eigh(np.atleast_2d(np.cov(scaled.T)))[1][:, ::-1][:, : self.components]
            components = vectors.tolist()
        return Encoding(
            inputs=scaling,
            targets=fit(() if series.classes else series.targets, 0.8 if squashed else 1.0),  # tanh never reaches ±1
            components=components,
            squash=self.squash,
            lags=self._lags(inputs),
            constant_input=self.constant_input,
            transform=series.transform,
        )

    def _lags(self, inputs: tuple[str, ...]) -> tuple[int, ...]:
        if isinstance(self.lags, int):
            return (self.lags,) * (self.components or len(inputs))
        if self.components:
            raise SettingError("task.lags", "cannot name columns once `components` has mixed them. Give one number.")
        for name in self.lags:
            if name not in inputs:
                raise SettingError("task.lags", f"'{name}' is not an input. {suggest(name, inputs)}")
        return tuple(self.lags.get(name, 1) for name in inputs)
