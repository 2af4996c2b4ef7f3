"""Short-term memory capacity (Jaeger 2002): MC = Σ_k r²(u(t-k), its best linear readout from x(t))."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from esnrun import limits
from esnrun.errors import SettingError, suggest
from esnrun.experiment import Experiment, TrialOutcome
from esnrun.linalg.accumulators import QrAccumulator
from esnrun.metrics.base import MetricCost, MetricSettings
from esnrun.network.network import Network
from esnrun.network.reservoir import Reservoir
from esnrun.network.signals import Signal, make_signal
from esnrun.settings import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt
from esnrun.tasks.dataset import Dataset
from esnrun.tasks.step_dataset import StepDataset

Steps = Annotated[PositiveInt, Field(ge=10, le=limits.STEPS)]


class MemorySettings(MetricSettings):
    delays: Annotated[NonNegativeInt, Field(le=limits.HISTORY)] | None = None
    """The longest delay: by default 1.5 times the units, and with `column` at most a tenth of the test rows."""
    first: NonNegativeInt = 0
    """The shortest delay."""
    input_range: PositiveFloat = 1.0
    """The noise is uniform within ± this."""
    train: Steps | None = None
    """How many steps are fitted: by default ten for each unit, and at least 2,000."""
    test: Steps | None = None
    """How many further steps r² is taken on; by default as many."""
    solver: Literal["pinv", "normal_equations"] = "pinv"
    """Normal equations lose the states' smallest components, and so some memory. Many papers use them."""
    ridge: NonNegativeFloat = 0.0
    """The penalty on each readout."""
    column: str | None = None
    """Recall this input or target of the data, on its own training and test rows, and no noise. Without a reservoir
    the other inputs are the states, as for those measured on hardware."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.delays is not None and self.first > self.delays:
            raise ValueError("`first` is beyond `delays`, the longest")
        if self.column and (self.train or self.test or self.input_range != 1):
            raise ValueError("`column` uses the data's own rows, so `train`, `test` and `input_range` do not apply")
        return self

    def ceiling(self) -> float | None:
        return None if self.delays is None else self.delays - self.first + 1

    def cost(self, units: int) -> MetricCost:
        width = units + self.longest(units)
        train, test = self.rows(units)
        return MetricCost(values=3 * (train + test) * width, seconds=1e-10 * train * width**2)

    def check_dataset(self, dataset: Dataset, units: int) -> None:
        if self.column:
            recorded_rows(dataset, self, units)

    def longest(self, units: int) -> int:
        return max(units * 3 // 2, self.first) if self.delays is None else self.delays

    def rows(self, units: int) -> tuple[int, int]:
        """Fitted and tested."""
        train = self.train or max(2000, 10 * units)
        return train, self.test or train + 1


def column_of(experiment: Experiment) -> str | None:
    keys = experiment.metric_settings.get("memory_capacity")
    return keys.column if keys else None


def probing(reservoir: Reservoir, noise: np.ndarray, outputs: int) -> Signal:
    """Noise on the first input; or in a generator of so many outputs, on the first that is fed back."""
    inputs, teacher = np.zeros((len(noise), reservoir.inputs)), np.zeros((len(noise), reservoir.feedback))
    for lag, column in enumerate(teacher.T[::outputs] if reservoir.feedback else inputs.T[:1]):
        column[lag:] = noise[: max(len(noise) - lag, 0)]
    return make_signal(inputs, teacher)


def memory_capacity(outcome: TrialOutcome, keys: MemorySettings) -> float:
    """How many past inputs the states hold: Σ r² between u(t-k) and its best readout (Jaeger 2002).

    White noise drives the first input, or in a generator the feedback. r² is taken on rows that were not fitted.
    """
    states, past, fitted, tested = (_recorded if keys.column else _driven)(outcome, keys)
    if not np.isfinite(states).all():
        return 0.0
    z, past = np.column_stack([np.ones(len(states)), states]), past[:, keys.first :]
    found, wanted = z[tested] @ _readout(z[fitted], past[fitted], keys), past[tested]
    found, wanted = found - found.mean(axis=0), wanted - wanted.mean(axis=0)
    return np.nansum((found * wanted).mean(axis=0) ** 2 / (found.var(axis=0) * wanted.var(axis=0)))


def _readout(z: np.ndarray, past: np.ndarray, keys: MemorySettings) -> np.ndarray:
    if keys.solver == "normal_equations":
        return np.linalg.pinv(z.T @ z + keys.ridge * np.eye(z.shape[1]), hermitian=True) @ z.T @ past
    sums = QrAccumulator(z.shape[1] + past.shape[1])
    sums.add(np.hstack([z, past]))
    return QrAccumulator.solver([sums], z.shape[1])(keys.ridge).T


def _windows(values: np.ndarray, longest: int) -> np.ndarray:
    """A row for each value after the first `longest`: itself, and those before it."""
    return np.lib.stride_tricks.sliding_window_view(values, longest + 1)[:, ::-1]


def _driven(outcome: TrialOutcome, keys: MemorySettings) -> tuple[np.ndarray, np.ndarray, slice, slice]:
    reservoir = outcome.members[0].network.reservoir
    longest, (train, test) = keys.longest(reservoir.size), keys.rows(reservoir.size)
    washout = longest + 1
    noise = keys.input_range * outcome.streams("memory").uniform(-1, 1, longest + washout + train + test)
    driving = probing(reservoir, noise[longest:], len(outcome.dataset.channels))
    states = Network.untrained(reservoir, ("states",)).drive(driving, reservoir.zero_state())
    return states, _windows(noise, longest), slice(washout, washout + train), slice(washout + train, None)


def _recorded(outcome: TrialOutcome, keys: MemorySettings) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    problem, reservoir = outcome.dataset, outcome.members[0].network.reservoir
    values, others, longest, (fitted, tested) = recorded_rows(problem, keys, reservoir.size)
    assert isinstance(problem, StepDataset)
    if reservoir.size:
        states = Network.untrained(reservoir, ("states",)).drive(problem.signal, reservoir.zero_state())
    else:
        states = problem.signal.inputs[:, others]
    used = fitted | tested
    return states[used], _windows(np.pad(values, (longest, 0)), longest)[used], fitted[used], tested[used]


def recorded_rows(
    problem: Dataset, keys: MemorySettings, units: int
) -> tuple[np.ndarray, list[int], int, tuple[np.ndarray, np.ndarray]]:
    """The column's values, the places of the other inputs, the longest delay, and the rows to fit and to test."""
    assert isinstance(problem, StepDataset)
    encoding, split = problem.encoding, problem.split
    if encoding.components:
        raise SettingError("task.components", "mixes the columns, so memory_capacity cannot take one. Remove one.")
    owners = [name for name, count in zip(encoding.inputs.names, encoding.lags, strict=True) for _ in range(count)]
    if keys.column in owners:
        values = problem.signal.inputs[:, owners.index(keys.column)]
    elif keys.column in encoding.targets.names:
        values = problem.targets.encoded[:, encoding.targets.names.index(keys.column)]
    else:
        hint = suggest(str(keys.column), [*encoding.inputs.names, *encoding.targets.names])
        raise SettingError("metrics", f"memory_capacity's column '{keys.column}' is no input and no target. {hint}")
    others = [at for at, name in enumerate(owners) if name != keys.column]
    if not (units or others):
        raise SettingError("data.inputs", f"holds no states besides '{keys.column}'. Set it to `others`, or list them.")
    longest = keys.longest(units or len(others))
    if keys.delays is None:  # each delay adds 1 / rows by chance
        longest = max(min(longest, int(split.scored.sum()) // 10), keys.first)
    whole = split.offset_of(np.arange(len(split))) >= longest
    rows = split.fitted & whole, split.scored & whole
    if min(map(np.count_nonzero, rows)) < 3:
        problem_text = f"memory_capacity has too few rows with {longest} others before them"
        raise SettingError("metrics", f"{problem_text}. Lower its `delays`.")
    return values, others, longest, rows
