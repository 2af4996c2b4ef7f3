"""Short-term memory capacity (Jaeger 2002): MC = Σ_k r²(u(t-k), its best linear readout from x(t))."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from esnrun import limits
from esnrun.errors import SettingError, suggest_choice
from esnrun.experiment import Experiment, TrialOutcome
from esnrun.linalg.accumulators import QrAccumulator
from esnrun.metrics.base import MetricCost, MetricSettings
from esnrun.metrics.probing import collect_states, noise_signal
from esnrun.metrics.requirements import Requirement, has_reservoir
from esnrun.settings import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt
from esnrun.tasks.dataset import Dataset
from esnrun.tasks.step_dataset import as_step_dataset
from esnrun.traits import OPEN_LOOP_STEP_TASKS

Steps = Annotated[PositiveInt, Field(ge=10, le=limits.STEPS)]

_MIN_ROWS = 3  # to fit, and to test


class MemorySettings(MetricSettings):
    """The config keys of `memory_capacity`."""

    delays: Annotated[NonNegativeInt, Field(le=limits.LAG_STEPS)] | None = None
    """The longest delay: by default 1.5 times the units, and with `column` at most a tenth of the test rows."""
    first: NonNegativeInt = 0
    """The shortest delay."""
    input_range: PositiveFloat = 1.0
    """The noise is uniform within ± this."""
    train: Steps | None = None
    """Number of steps on which the readouts are fitted: by default ten for each unit, and at least 2,000."""
    test: Steps | None = None
    """Number of further steps on which r² is measured: by default about as many as `train`."""
    solver: Literal["pinv", "normal_equations"] = "pinv"
    """Normal equations lose the states' smallest components, and so some memory. Many papers use them."""
    ridge: NonNegativeFloat = 0.0
    """The ridge penalty of each delay's readout."""
    column: str | None = None
    """Recall this input or target of the data instead of noise, on the data's own training and test rows. Without a
    reservoir the other inputs serve as the states, which suits states that were measured on hardware."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        """Raise a ValueError if `first` exceeds `delays`, or `column` comes with keys that describe the noise input."""
        if self.delays is not None and self.first > self.delays:
            raise ValueError("`first` is beyond `delays`, the longest")
        if self.column and (self.train or self.test or self.input_range != 1):
            raise ValueError("`column` uses the data's own rows, so `train`, `test` and `input_range` do not apply")
        return self

    def ceiling(self) -> float | None:
        """Return the highest possible memory capacity, which is the number of delays; None if `delays` is unset."""
        if self.delays is None:
            return None
        return self.delays - self.first + 1

    def cost(self, units: int) -> MetricCost:
        width = units + self.longest_delay(units)
        train_steps, test_steps = self.step_counts(units)
        return MetricCost(values=3 * (train_steps + test_steps) * width, seconds=1e-10 * train_steps * width**2)

    def check_dataset(self, dataset: Dataset, units: int) -> None:
        """Raise a SettingError if `column` is set, and memory capacity cannot be measured on that data column."""
        if self.column:
            _plan_column_recall(dataset, self, units)

    def longest_delay(self, units: int) -> int:
        """Return the longest delay to recall: `delays`, or its default for a reservoir of `units`."""
        if self.delays is None:
            return max(units * 3 // 2, self.first)
        return self.delays

    def step_counts(self, units: int) -> tuple[int, int]:
        """Return the numbers of noise steps to fit on and to test on, with the defaults for a reservoir of `units`."""
        train_steps = self.train or max(2000, 10 * units)
        return train_steps, self.test or train_steps + 1


class _ColumnRecall(NamedTuple):
    """What is needed to measure how well a column of the data is recalled."""

    values: np.ndarray  # the encoded column, for each row
    other_inputs: list[int]  # the indices of the encoded inputs that come from other columns
    longest_delay: int
    fitted: np.ndarray  # the mask of the rows to fit on
    tested: np.ndarray  # the mask of the rows to measure r² on


class _RecallData(NamedTuple):
    """States, the past values to recall from them, and which rows to fit and to test on."""

    states: np.ndarray
    delayed: np.ndarray  # column k holds u(t-k)
    fitted: slice | np.ndarray
    tested: slice | np.ndarray


def _recalled_column(experiment: Experiment) -> str | None:
    """Return the column of the data that `memory_capacity` recalls in an experiment, or None if it recalls noise."""
    settings = experiment.metric_settings.get("memory_capacity")
    return settings.column if settings else None


def _has_states_to_recall_from(experiment: Experiment) -> bool:
    """Return whether memory capacity can be measured in this experiment.

    Recalling noise needs a reservoir. Recalling a column of the data needs `predict` or `label`, and no baseline.
    """
    if not _recalled_column(experiment):
        return has_reservoir(experiment)
    return not experiment.trainer.baseline and OPEN_LOOP_STEP_TASKS.accepts(experiment.task.traits)


HAS_STATES = Requirement(
    "a reservoir; or its key `column`, with task.kind predict or label", _has_states_to_recall_from
)


def memory_capacity(outcome: TrialOutcome, settings: MemorySettings) -> float:
    """How many past inputs the states hold: Σ r² between u(t-k) and its best readout (Jaeger 2002).

    White noise drives the first input, or in a closed loop the feedback. r² is measured on rows that were not fitted.
    """
    drive = _drive_with_data if settings.column else _drive_with_noise
    states, delayed, fitted, tested = drive(outcome, settings)
    if not np.isfinite(states).all():
        return 0.0
    features = np.column_stack([np.ones(len(states)), states])
    delayed = delayed[:, settings.first :]
    recalled = features[tested] @ _fit_delay_readouts(features[fitted], delayed[fitted], settings)
    return np.nansum(_squared_correlations(recalled, delayed[tested]))


def _squared_correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return r² between each column of `first` and the same column of `second`, or NaN where either is constant."""
    first = first - first.mean(axis=0)
    second = second - second.mean(axis=0)
    return (first * second).mean(axis=0) ** 2 / (first.var(axis=0) * second.var(axis=0))


def _fit_delay_readouts(features: np.ndarray, delayed: np.ndarray, settings: MemorySettings) -> np.ndarray:
    """Return the least-squares weights, as features × delays, that recall each delayed value from the features."""
    width = features.shape[1]
    if settings.solver == "normal_equations":
        gram = features.T @ features + settings.ridge * np.eye(width)
        return np.linalg.pinv(gram, hermitian=True) @ features.T @ delayed
    accumulator = QrAccumulator(width + delayed.shape[1])
    accumulator.add(np.hstack([features, delayed]))
    solve = QrAccumulator.solver([accumulator], width)
    return solve(settings.ridge).T


def _delay_matrix(values: np.ndarray, longest_delay: int) -> np.ndarray:
    """Return a view with the row [u(t), u(t-1), ..., u(t-longest_delay)] for each t from `longest_delay` on."""
    return np.lib.stride_tricks.sliding_window_view(values, longest_delay + 1)[:, ::-1]


def _drive_with_noise(outcome: TrialOutcome, settings: MemorySettings) -> _RecallData:
    """Drive the trial's reservoir with uniform noise, and return its states with the delayed noise to recall.

    This is the data for memory capacity, and includes which rows to fit on and which to test on.
    """
    reservoir = outcome.members[0].network.reservoir
    longest_delay = settings.longest_delay(reservoir.size)
    train_steps, test_steps = settings.step_counts(reservoir.size)
    washout = longest_delay + 1
    test_start = washout + train_steps
    noise = settings.input_range * outcome.streams("memory").uniform(-1, 1, longest_delay + test_start + test_steps)
    signal = noise_signal(reservoir, noise[longest_delay:], len(outcome.dataset.channels))
    return _RecallData(
        states=collect_states(reservoir, signal),
        delayed=_delay_matrix(noise, longest_delay),
        fitted=slice(washout, test_start),
        tested=slice(test_start, None),
    )


def _drive_with_data(outcome: TrialOutcome, settings: MemorySettings) -> _RecallData:
    """Drive the trial's reservoir with its own data, for the memory capacity of the column `settings.column`.

    Return the states, that column's delayed values, and the rows to fit and to test on.
    Without a reservoir, the inputs from the other columns serve as the states.
    """
    dataset = as_step_dataset(outcome.dataset)
    reservoir = outcome.members[0].network.reservoir
    recall = _plan_column_recall(dataset, settings, reservoir.size)
    if reservoir.size:
        states = collect_states(reservoir, dataset.signal)
    else:
        states = dataset.signal.inputs[:, recall.other_inputs]
    delayed = _delay_matrix(np.pad(recall.values, (recall.longest_delay, 0)), recall.longest_delay)
    used = recall.fitted | recall.tested
    return _RecallData(states[used], delayed[used], recall.fitted[used], recall.tested[used])


def _plan_column_recall(dataset: Dataset, settings: MemorySettings, units: int) -> _ColumnRecall:
    """Find the column that `memory_capacity` is to recall, and choose the delays and rows for a reservoir of `units`.

    Raise a SettingError if the column is missing, there are no states, or the rows are too few.
    """
    dataset = as_step_dataset(dataset)
    encoding = dataset.encoding
    split = dataset.split
    column = settings.column
    if encoding.components:
        raise SettingError("task.components", "mixes the columns, so memory_capacity cannot take one. Remove one.")
    column_of_input = []
    for name, lag_count in zip(encoding.inputs.names, encoding.lags, strict=True):
        column_of_input += [name] * lag_count
    if column in column_of_input:
        values = dataset.signal.inputs[:, column_of_input.index(column)]
    elif column in encoding.targets.names:
        values = dataset.targets.encoded[:, encoding.targets.names.index(column)]
    else:
        hint = suggest_choice(str(column), [*encoding.inputs.names, *encoding.targets.names])
        raise SettingError("metrics", f"memory_capacity's column '{column}' is no input and no target. {hint}")
    other_inputs = [index for index, name in enumerate(column_of_input) if name != column]
    if not (units or other_inputs):
        raise SettingError("data.inputs", f"holds no states besides '{column}'. Set it to `others`, or list them.")

    longest_delay = settings.longest_delay(units or len(other_inputs))
    if settings.delays is None:  # each delay adds about 1 / rows by chance, so few rows allow few delays
        longest_delay = max(min(longest_delay, int(split.scored.sum()) // 10), settings.first)
    has_full_history = split.offset_of(np.arange(len(split))) >= longest_delay
    fitted = split.fitted & has_full_history
    tested = split.scored & has_full_history
    if min(np.count_nonzero(fitted), np.count_nonzero(tested)) < _MIN_ROWS:
        cause = f"memory_capacity has too few rows with {longest_delay} others before them"
        raise SettingError("metrics", f"{cause}. Lower its `delays`.")
    return _ColumnRecall(values, other_inputs, longest_delay, fitted, tested)
