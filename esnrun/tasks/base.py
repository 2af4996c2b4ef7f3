"""The `task` block: what all kinds share."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from esnrun import limits
from esnrun.data.series import Series, TargetKind
from esnrun.errors import SettingError, suggest
from esnrun.settings import PositiveInt, Settings
from esnrun.tasks.dataset import Dataset, SeriesLabels, Targets
from esnrun.tasks.encoding import Encoding, Scale, Scaling
from esnrun.tasks.fit_encoding import EncodingNeeds, fit_encoding
from esnrun.tasks.pooling import Pooling
from esnrun.tasks.split import Split
from esnrun.tasks.split.boundaries import is_fraction
from esnrun.tasks.split.folds import FoldSettings, make_folds
from esnrun.tasks.split.roles import select_rows
from esnrun.text import quote_names
from esnrun.traits import TaskTraits


def _amount(value: Any) -> int | float:
    """Read a count as an int and a fraction as a float. `1` is a count, and `1.0` a fraction."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if isinstance(value, bool) or not (0 < number < 1 or (number >= 1 and number.is_integer())):
        raise ValueError("should be a whole number of rows, or a fraction between 0 and 1")
    if number > limits.STEPS:
        raise ValueError(f"is past the limit of {limits.STEPS:,} steps")
    if number < 1 or (number == 1 and "." in str(value)):
        return number
    return int(number)


def _rest_as_none(amount: float | None) -> float | None:
    """The largest fraction that the test can have is all the rows that training leaves, which is the default."""
    if amount == 1 and is_fraction(amount):
        return None
    return amount


Amount = Annotated[int | float, BeforeValidator(_amount)]
Lag = Annotated[PositiveInt, Field(le=10_000)]


class Task(Settings):
    kind: str
    """What the network is asked to do."""
    train: Amount = 0.8
    """Training rows, with washout and validation: a count, or a fraction (`1` is one row, `1.0` is all of them).
    `classify` and `regress` count sequences. With a separate test file, any fraction takes the whole training file."""
    test: Annotated[Amount | None, AfterValidator(_rest_as_none)] = None
    """Test rows: a count, or a fraction. By default, and with `1.0`, all the rest."""
    validation: Amount = 0.2
    """The last training rows, on which anything that is chosen is scored: a count, or a fraction of `train`."""
    folds: Annotated[PositiveInt, Field(le=50)] = 1
    """Validate on this many windows, where data is scarce."""
    folding: Literal["rolling", "blocked"] = "rolling"
    """`rolling` fits on the rows before each window. `blocked` cuts all rows into folds and fits on the others."""
    scale: Scale = "standard"
    """Fitted on training rows and undone before scoring: to mean 0 and deviation 1, to ±1, or not at all."""
    components: PositiveInt | None = None
    """Keep only this many principal components of the inputs."""
    squash: bool = False
    """Pass the scaled inputs through tanh, which tames outliers."""
    lags: Lag | dict[str, Lag] = 1
    """How many of its latest values each input gives: one number, or numbers by column."""
    lag_step: Lag | None = None
    """The spacing of those values, 1 by default. In `generate`, this key makes the fed-back output one of the
    readout's inputs, with lags of its own; so do `readout.degree`, `readout.increment` and `topology: none`."""
    constant_input: float | None = None
    """A further input that always has this value."""

    traits: ClassVar[TaskTraits] = TaskTraits()
    """What trainers, metrics, saved networks and plots need to know about this kind."""
    metrics: ClassVar[tuple[str, ...]] = ("train_mse", "test_mse", "test_nrmse", "test_nmse", "test_mae")
    further_metrics: ClassVar[tuple[str, ...]] = ()
    """Reported too, in the last columns."""
    headline: ClassVar[str] = "test_mse"
    search_metric: ClassVar[str | None] = None
    """What a search scores by default, where the headline is too coarse for that."""

    @property
    def target_kind(self) -> TargetKind:
        return TargetKind(self.traits.classes, self.traits.per_sequence)

    @property
    def pooling(self) -> Pooling | None:
        """How the features of a sequence's steps are pooled, for a task with one output for each sequence."""
        return None

    @property
    def caption(self) -> str:
        return self.kind

    @property
    def steps_ahead(self) -> int:
        """How many steps after its input a target lies."""
        return 0

    @property
    def differenced(self) -> bool:
        return False

    @property
    def warmup_rows(self) -> int:
        """The number of teacher-forced, unscored rows with which the test restarts from the zero state."""
        return 0

    @property
    def has_teacher_noise(self) -> bool:
        """Whether noise is added to the fed-back teacher during training."""
        return False

    def unused_key_reasons(self) -> dict[str, str]:
        """Return the keys of this task that its other keys leave without effect, each with the reason."""
        return {}

    def inputs(self, series: Series) -> tuple[str, ...]:
        return series.inputs

    def lags_of(self, series: Series, direct: bool) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """For each input or component; and where the readout hears them `direct`ly, for each fed-back target."""
        inputs, fed = self.inputs(series), series.targets if direct else ()
        if isinstance(self.lags, int):
            found = (self.lags,) * (self.components or len(inputs)), (self.lags,) * len(fed)
        elif self.components:
            raise SettingError("task.lags", "cannot name columns once `components` has mixed them. Give one number.")
        elif self.lags and not inputs + fed:
            problem = "names columns, but this task has no inputs"
            raise SettingError("task.lags", f"{problem}. Remove it, or set `task.lag_step: 1` to lag the output.")
        elif unknown := [name for name in self.lags if name not in inputs + fed]:
            raise SettingError("task.lags", f"'{unknown[0]}' is not an input. {suggest(unknown[0], inputs + fed)}")
        else:
            found = tuple(self.lags.get(name, 1) for name in inputs), tuple(self.lags.get(name, 1) for name in fed)
        if (back := (max((1, *found[0], *found[1])) - 1) * (self.lag_step or 1)) > limits.HISTORY:
            raise SettingError("task.lag_step", f"reaches {back:,} steps back, past the limit of {limits.HISTORY:,}.")
        return found

    def length(self, default_rows: int) -> int:
        """How many values a generator must make."""
        raise NotImplementedError

    def split(self, series: Series, default_rows: int | None) -> Split:
        """`default_rows` is what fractions refer to for a generator, and None for recorded data."""
        raise NotImplementedError

    def validation_splits(self, series: Series, split: Split) -> list[Split]:
        """The splits on which a search scores. They never touch the test rows, and nothing searched moves them."""
        return make_folds(split, split.scorable & (self._row_weights(series, split) > 0), self._folding)

    def make_dataset(self, series: Series, split: Split, demands: EncodingNeeds) -> Dataset:
        raise NotImplementedError

    def common_fields(self, series: Series, split: Split, demands: EncodingNeeds) -> dict[str, Any]:
        """The fields that every kind of problem has."""
        weights = split.fitted * self._row_weights(series, split)
        self.check(split, weights)
        encoding = self._encoding(series, split, demands)
        answers = self.make_targets(series, split, encoding, weights)
        labels = SeriesLabels(series.id_column, series.ids, series.timestamps)
        fields = {"split": split, "folding": self._folding, "encoding": encoding, "targets": answers, "labels": labels}
        return fields | {"notes": self.notes(series, split, encoding, answers)}

    def check(self, split: Split, weights: np.ndarray) -> None:
        """Refuse a split that leaves too little to fit or to score."""

    def make_targets(self, series: Series, split: Split, encoding: Encoding, weights: np.ndarray) -> Targets:
        values = series.select(series.targets)
        truth = split.at_target_step(values).copy()  # a view would keep the whole series alive
        return Targets(series.targets, truth, encoding.encode_targets(truth, split.at_input_step(values)), weights)

    def notes(self, series: Series, split: Split, encoding: Encoding, answers: Targets) -> list[str]:
        """What the user should know of the data, before any trial."""
        notes = []
        if held := [name for name in encoding.held if name not in series.targets]:
            notes.append(f"Inputs that are constant in training are held so, and have no effect: {quote_names(held)}.")
        if not encoding.targets.names:
            return notes
        fitted, tested = select_rows(answers.values, split.fitted), select_rows(answers.values, split.scored)
        for name, learnt, scored in zip(answers.channels, fitted.T, tested.T, strict=True):
            if learnt.min() == learnt.max():
                notes.append(f"The target '{name}' is constant over the training rows: there is nothing to learn.")
            elif scored.min() == scored.max():
                notes.append(f"The target '{name}' is constant over the test rows, so its NRMSE and NMSE mean nothing.")
            elif not 1e-140 < learnt.max() / 2 - learnt.min() / 2 < 1e140:
                notes.append(
                    f"The squared errors of '{name}' may not fit a float, and then show as 0 or inf. "
                    "The other errors are right: `metrics: [test_nrmse]` ranks and searches by one."
                )
        return notes

    @property
    def _folding(self) -> FoldSettings:
        return FoldSettings(self.validation, self.folds, self.folding == "blocked" and self.folds > 1)

    def _row_weights(self, series: Series, split: Split) -> np.ndarray | float:
        return 1.0 if series.weights is None or split.per_sequence else split.at_target_step(series.weights)

    def _encoding(self, series: Series, split: Split, demands: EncodingNeeds) -> Encoding:
        inputs = self.inputs(series)
        if self.components and self.components > len(inputs):
            raise SettingError("task.components", f"is more than the {len(inputs)} inputs. Lower or remove it.")
        lags, fed_lags = self.lags_of(series, demands.direct_feedback)
        bare = Encoding.model_construct(
            inputs=Scaling.none(inputs),
            targets=Scaling.none(() if self.target_kind.classes else series.targets),
            known=dict.fromkeys(series.known if self.steps_ahead else (), self.steps_ahead),
            difference=self.differenced,
            squash=self.squash,
            lags=lags,
            lag_step=self.lag_step or 1,
            fed_lags=fed_lags,
            constant_input=self.constant_input,
            transform=series.transform,
        )
        return fit_encoding(bare, series, split, self.scale, self.components, demands)
