"""`Task`: the keys of the `task` block that all kinds share, and the steps from a series to a dataset."""

from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from esnrun import limits
from esnrun.data.series import Series, TargetKind
from esnrun.errors import SettingError, suggest_choice
from esnrun.settings import PositiveInt, Settings, UsageContext
from esnrun.tasks.dataset import Dataset, Targets
from esnrun.tasks.encoding import Encoding, Scale, Scaling
from esnrun.tasks.fit_encoding import EncodingNeeds, fit_encoding
from esnrun.tasks.pooling import Pooling
from esnrun.tasks.split import Split
from esnrun.tasks.split.boundaries import is_fraction
from esnrun.tasks.split.folds import FoldSettings, make_folds
from esnrun.tasks.split.roles import select_rows
from esnrun.text import quote_names
from esnrun.traits import TaskTraits

# A target whose half-range lies outside these bounds may have squared errors that underflow or overflow.
_MIN_SQUARABLE = 1e-140
_MAX_SQUARABLE = 1e140


def _parse_split_size(value: Any) -> int | float:
    """Parse `task.train`, `test` or `validation`: a count as an int, a fraction as a float.

    `1` is a count, and `1.0` a fraction. Raise a ValueError for a value that is neither.
    """
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    is_count = number >= 1 and number.is_integer()
    if isinstance(value, bool) or not (0 < number < 1 or is_count):
        raise ValueError("should be a whole number of rows, or a fraction between 0 and 1")
    if number > limits.STEPS:
        raise ValueError(f"is past the limit of {limits.STEPS:,} steps")
    if number < 1 or (number == 1 and "." in str(value)):
        return number
    return int(number)


def _normalise_test_size(size: float | None) -> float | None:
    """Return None for the fraction 1.0, since both mean that the test takes all the rows that training leaves."""
    if size == 1 and is_fraction(size):
        return None
    return size


SplitSize = Annotated[int | float, BeforeValidator(_parse_split_size)]
Lag = Annotated[PositiveInt, Field(le=10_000)]


class LagCounts(NamedTuple):
    """How many of its latest values each column supplies, counting the current one."""

    inputs: tuple[int, ...]
    """One count for each input, or for each principal component."""
    feedback: tuple[int, ...]
    """One count for each target if the readout reads the fed-back output directly, and otherwise empty."""


class Task(Settings):
    """The base of all task kinds. A kind states its traits, and defines `split` and `new_dataset`."""

    kind: str
    """What the network is asked to do."""
    train: SplitSize = 0.8
    """Training rows, with washout and validation: a count, or a fraction (`1` is one row, `1.0` is all of them).
    `classify` and `regress` count sequences. With a separate test file, any fraction takes the whole training file."""
    test: Annotated[SplitSize | None, AfterValidator(_normalise_test_size)] = None
    """Test rows: a count, or a fraction. By default, and with `1.0`, all the rows that training leaves."""
    validation: SplitSize = 0.2
    """The last training rows, which are held back to choose hyperparameters: a count, or a fraction of `train`."""
    folds: Annotated[PositiveInt, Field(le=50)] = 1
    """Number of validation windows. Use several where data is scarce."""
    folding: Literal["rolling", "blocked"] = "rolling"
    """`rolling` fits on the rows before each window. `blocked` cuts all rows into folds and fits on the others."""
    scale: Scale = "standard"
    """Scaling of inputs and targets: to mean 0 and standard deviation 1, to ±1, or none. It is fitted on the training
    rows, and undone before scoring."""
    components: PositiveInt | None = None
    """Keep only this many principal components of the inputs."""
    squash: bool = False
    """Pass the scaled inputs through tanh, which limits the effect of outliers."""
    lags: Lag | dict[str, Lag] = 1
    """How many of its latest values each input supplies, counting the current one: one number, or numbers by column."""
    lag_step: Lag | None = None
    """Steps between those lagged values, 1 by default. In `generate`, this key makes the fed-back output one of the
    readout's inputs, with lags of its own; so do `readout.degree`, `readout.increment` and `topology: none`."""
    constant_input: float | None = None
    """An extra input that always has this value."""

    traits: ClassVar[TaskTraits] = TaskTraits()
    """What trainers, metrics, saved networks and plots need to know about this kind."""
    unused_keys: ClassVar[frozenset[str]] = frozenset({"reservoir.feedback_scaling", "trainer.retrain"})
    """By default the keys of a closed loop. A kind that has one replaces them."""
    metrics: ClassVar[tuple[str, ...]] = ("train_mse", "test_mse", "test_nrmse", "test_nmse", "test_mae")
    """The metrics that are always reported, in the first columns."""
    trailing_metrics: ClassVar[tuple[str, ...]] = ()
    """The metrics that are always reported in the last columns, after those that the config lists."""
    headline: ClassVar[str] = "test_mse"
    """The metric that ranks the models, unless the config lists one."""
    search_metric: ClassVar[str | None] = None
    """The metric that a search optimises by default, where the headline metric is too coarse for that."""

    @property
    def target_kind(self) -> TargetKind:
        """What the data source must supply as the target: classes or numbers, for each step or for each sequence."""
        return TargetKind(self.traits.classes, self.traits.per_sequence)

    @property
    def pooling(self) -> Pooling | None:
        """How the features of a sequence's steps are pooled, for a task with one output for each sequence."""
        return None

    @property
    def caption(self) -> str:
        """A short description of the task for reports, such as "predict, horizon 3"."""
        return self.kind

    @property
    def steps_ahead(self) -> int:
        """The horizon: how many steps after its input a target lies."""
        return 0

    @property
    def differenced(self) -> bool:
        """Whether the network receives and predicts the target's changes instead of its values."""
        return False

    @property
    def warmup_rows(self) -> int:
        """The number of teacher-forced, unscored rows with which the test restarts from the zero state."""
        return 0

    @property
    def has_teacher_noise(self) -> bool:
        """Whether noise is added to the fed-back teacher during training."""
        return False

    @property
    def has_output_noise(self) -> bool:
        """Whether the free run of the test is repeated with noise added to its first outputs, which are fed back."""
        return False

    @property
    def fold_settings(self) -> FoldSettings:
        """How validation windows are taken from the training rows."""
        return FoldSettings(self.validation, self.folds, blocked=self.folding == "blocked" and self.folds > 1)

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        """Return the `task` and `data` keys that have no effect on this task and data, each with the reason."""
        reasons = self._unused_validation_keys(context)
        if not context.has_input_columns:
            reasons["task.squash"] = "it acts on input columns, and this generator has none"
            if not context.has_lagged_feedback:
                reasons["task.lags"] = (
                    "this generator has no input columns. With `task.lag_step: 1` it lags the fed-back output"
                )
        if not context.has_lagged_inputs and not context.has_feedback:
            reasons["task.lag_step"] = "task.lags is 1"
        if self.traits.per_sequence:
            for key in ("data.weights", "data.test_follows"):
                reasons[key] = f"{self.kind} takes each sequence as a whole"
        if context.has_known_inputs and not self.steps_ahead:
            reasons["data.known"] = "a row's target lies at its own step, so these are ordinary inputs"
        if context.has_test_file:
            reasons["task.holdout"] = "the test is a file of its own"
            if self.train < 1:
                reasons["task.train"] = "with a test file, any fraction takes the whole training file"
        return reasons

    def inputs(self, series: Series) -> tuple[str, ...]:
        """Return the names of the columns that drive the network. Raise a SettingError if they do not suit the task."""
        return series.inputs

    def lag_counts(self, series: Series, direct_feedback: bool) -> LagCounts:
        """Return how many of its latest values each input supplies to the network, according to `task.lags`.

        With `direct_feedback` the readout reads the fed-back outputs itself, and each of those gets a count too.
        """
        inputs = self.inputs(series)
        fed_back = series.targets if direct_feedback else ()
        if isinstance(self.lags, int):
            input_count = self.components or len(inputs)
            counts = LagCounts((self.lags,) * input_count, (self.lags,) * len(fed_back))
        else:
            self._check_lag_columns(tuple(self.lags), inputs + fed_back)
            counts = LagCounts(
                inputs=tuple(self.lags.get(name, 1) for name in inputs),
                feedback=tuple(self.lags.get(name, 1) for name in fed_back),
            )
        longest_lag = (max((1, *counts.inputs, *counts.feedback)) - 1) * (self.lag_step or 1)
        if longest_lag > limits.LAG_STEPS:
            message = f"reaches {longest_lag:,} steps back, past the limit of {limits.LAG_STEPS:,}."
            raise SettingError("task.lag_step", message)
        return counts

    def series_length(self, default_rows: int) -> int:
        """Return how many steps of a synthetic series to generate for training and test.

        A fraction in `task.train` or `task.test` is taken of `default_rows`, the data source's default length.
        """
        raise NotImplementedError

    def split(self, series: Series, default_rows: int | None) -> Split:
        """Divide a series into training and test rows.

        For a synthetic series, a fraction in `task.train` or `task.test` is taken of `default_rows`, the data source's
        default length. For recorded data that is None.
        """
        raise NotImplementedError

    def validation_splits(self, series: Series, split: Split) -> list[Split]:
        """Return the validation folds on which a search scores its candidates.

        The folds never include test rows, and no searched hyperparameter changes which rows they score.
        """
        usable = split.scorable & (self._row_weights(series, split) > 0)
        return make_folds(split, usable, self.fold_settings)

    def make_dataset(self, series: Series, split: Split, needs: EncodingNeeds) -> Dataset:
        """Return the series as the network's inputs and targets, with preprocessing fitted on the training rows.

        `needs` says what the readout and the trainer require of that preprocessing. Raise a SettingError if the split
        leaves too few rows.
        """
        weights = split.fitted * self._row_weights(series, split)
        self.check_split(split, weights)
        encoding = self._fit_encoding(series, split, needs)
        targets = self.make_targets(series, split, encoding, weights)
        notes = self.data_notes(series, split, encoding, targets)
        dataset = self.new_dataset(series, split, encoding, targets)
        dataset.notes += notes
        return dataset

    def check_split(self, split: Split, weights: np.ndarray) -> None:
        """Raise a SettingError if the split, with these row weights, leaves too few rows to fit or to score."""

    def make_targets(self, series: Series, split: Split, encoding: Encoding, weights: np.ndarray) -> Targets:
        """Return every row's target, in the data's units and scaled for the network, with its training weight."""
        columns = series.select(series.targets)
        values = split.at_target_step(columns).copy()  # a view would keep the whole series alive
        encoded = encoding.encode_targets(values, split.at_input_step(columns))
        return Targets(series.targets, values, encoded, weights)

    def data_notes(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> list[str]:
        """Return warnings about the data that are known before any trial, such as a constant input or target."""
        notes = []
        constant_inputs = [name for name in encoding.held if name not in series.targets]
        if constant_inputs:
            names = quote_names(constant_inputs)
            notes.append(f"Inputs that are constant in training are held so, and have no effect: {names}.")
        if not self.traits.classes:
            notes += _numeric_target_notes(targets, split)
        return notes

    def new_dataset(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> Dataset:
        """Construct this kind's subclass of `Dataset`, which is the last step of `make_dataset`."""
        raise NotImplementedError

    def _unused_validation_keys(self, context: UsageContext) -> dict[str, str]:
        """Return the keys about validation rows that have no effect, each with the reason."""
        if not context.uses_validation:
            keys = ("task.validation", "task.folds", "task.folding")
            return dict.fromkeys(keys, "nothing is chosen on validation rows")
        if self.folds == 1:
            return {"task.folding": "there is only one fold"}
        if self.folding == "blocked":
            return {"task.validation": "blocked folds share out all training rows"}
        return {}

    def _check_lag_columns(self, named: tuple[str, ...], available: tuple[str, ...]) -> None:
        """Raise a SettingError unless the columns `named` in `task.lags` are among those `available` for lagging."""
        if self.components:
            raise SettingError("task.lags", "cannot name columns once `components` has mixed them. Give one number.")
        if named and not available:
            cause = "names columns, but this task has no inputs"
            raise SettingError("task.lags", f"{cause}. Remove it, or set `task.lag_step: 1` to lag the output.")
        for name in named:
            if name not in available:
                raise SettingError("task.lags", f"'{name}' is not an input. {suggest_choice(name, available)}")

    def _row_weights(self, series: Series, split: Split) -> np.ndarray | float:
        """Return each row's weight from `data.weights`, or the scalar 1 if there are none or rows are sequences."""
        if series.weights is None or split.per_sequence:
            return 1.0
        return split.at_target_step(series.weights)

    def _fit_encoding(self, series: Series, split: Split, needs: EncodingNeeds) -> Encoding:
        """Return the preprocessing (scaling, lags and so on) that this task asks for, fitted on the training steps."""
        inputs = self.inputs(series)
        if self.components and self.components > len(inputs):
            raise SettingError("task.components", f"is more than the {len(inputs)} inputs. Lower or remove it.")
        lags = self.lag_counts(series, needs.direct_feedback)
        numeric_targets = () if self.traits.classes else series.targets
        known_ahead = series.known if self.steps_ahead else ()
        unfitted = Encoding.model_construct(
            inputs=Scaling.identity(inputs),
            targets=Scaling.identity(numeric_targets),
            known=dict.fromkeys(known_ahead, self.steps_ahead),
            difference=self.differenced,
            squash=self.squash,
            lags=lags.inputs,
            lag_step=self.lag_step or 1,
            fed_lags=lags.feedback,
            constant_input=self.constant_input,
            transform=series.transform,
        )
        return fit_encoding(unfitted, series, split, self.scale, self.components, needs)


def _numeric_target_notes(targets: Targets, split: Split) -> list[str]:
    """Return a warning for each target that is constant in training or test, or too large or small to square."""
    training_values = select_rows(targets.values, split.fitted)
    test_values = select_rows(targets.values, split.scored)
    notes = []
    for name, training, test in zip(targets.channels, training_values.T, test_values.T, strict=True):
        if training.min() == training.max():
            notes.append(f"The target '{name}' is constant over the training rows: there is nothing to learn.")
        elif test.min() == test.max():
            notes.append(f"The target '{name}' is constant over the test rows, so its NRMSE and NMSE mean nothing.")
        elif not _MIN_SQUARABLE < training.max() / 2 - training.min() / 2 < _MAX_SQUARABLE:
            notes.append(
                f"The squared errors of '{name}' may not fit a float, and then show as 0 or inf. "
                "The other errors are right: `metrics: [test_nrmse]` ranks and searches by one."
            )
    return notes
