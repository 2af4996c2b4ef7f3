"""The `search` block: which settings to choose on validation rows, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from esnrun.settings import PositiveInt, Settings

MAX_TRIALS = 1000  # reservoirs for each candidate


class Range(Settings):
    """Any value between two ends."""

    low: float
    """The lower end."""
    high: float
    """The upper end."""
    log: bool = False
    """Spread the values evenly over the orders of magnitude."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("needs low below high, and with `log` above 0")
        return self


Space = dict[str, Range | Annotated[list[Any], Field(min_length=1)]]


class Search(Settings):
    """Choose settings on validation rows. The winner then runs on fresh seeds, and meets the test rows once."""

    space: Annotated[Space, Field(min_length=1, default_factory=dict)]
    """For each dotted key, a list of values or a range `{low, high, log}`. It replaces an inherited space."""
    add: Space | None = None
    """Keys to search as well as those of the inherited space, written as in `space`.
    A key that is already there takes the new values."""
    method: Literal["grid", "random", "tpe"] | None = None
    """By default `grid` where all are lists and no `candidates` are given, else `random`. `tpe` needs Optuna."""
    candidates: Annotated[PositiveInt, Field(le=100_000)] | None = None
    """How many `random` and `tpe` try; 50 by default."""
    trials: Annotated[PositiveInt, Field(le=MAX_TRIALS)] = 3
    """Each candidate's score is its mean over this many reservoirs."""
    metric: str | None = None
    """What to score, with validation rows in the place of test rows. By default the metric that ranks models;
    for classes `test_brier`, unless `metrics` ranks by `balanced_accuracy` or `macro_f1`.
    `memory_capacity` is the default only where it is written with keys."""
    repeats: Annotated[PositiveInt, Field(le=1000)] = 1
    """The number of independent searches. Trial t uses the winner of search t mod `repeats`, and models are
    [compared search by search](reports.md#tuned-models). It is the same for all models,
    and at most the run's `trials`."""

    @property
    def whole_space(self) -> Space:
        """`space` together with `add`."""
        return self.space | (self.add or {})

    @property
    def listed(self) -> bool:
        return all(isinstance(values, list) for values in self.whole_space.values())

    @property
    def sampler(self) -> str:
        return self.method or ("grid" if self.listed and self.candidates is None else "random")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.whole_space:
            raise ValueError("needs a `space`, as in `search: {space: {trainer.ridge: [1e-8, 1e-4]}}`")
        if self.method == "grid" and not (self.listed and self.candidates is None):
            raise ValueError("a grid tries every combination: give lists of values, and no `candidates`")
        return self
