"""The `search` block: which settings to choose on validation rows, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from esnrun.settings import Count, Settings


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


class Search(Settings):
    """Choose settings on validation rows. The winner then runs on fresh seeds, and meets the test rows once."""

    space: Annotated[dict[str, Range | Annotated[list[Any], Field(min_length=1)]], Field(min_length=1)]
    """For each dotted key, a list of values or a range `{low, high, log}`."""
    method: Literal["grid", "random", "tpe"] | None = None
    """By default `grid` where all are lists and no `candidates` are given, else `random`. `tpe` needs Optuna."""
    candidates: Annotated[Count, Field(le=100_000)] | None = None
    """How many `random` and `tpe` try; 50 by default."""
    trials: Annotated[Count, Field(le=1000)] = 3
    """Each candidate's score is its mean over this many reservoirs."""
    metric: str | None = None
    """What to score, with validation rows in the place of test rows. By default the metric that ranks models;
    for classes `test_brier`, unless `metrics` ranks by `balanced_accuracy` or `macro_f1`.
    `memory_capacity` is the default only where it is written with keys."""

    @property
    def listed(self) -> bool:
        return all(isinstance(values, list) for values in self.space.values())

    @property
    def sampler(self) -> str:
        return self.method or ("grid" if self.listed and self.candidates is None else "random")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == "grid" and not (self.listed and self.candidates is None):
            raise ValueError("a grid tries every combination: give lists of values, and no `candidates`")
        return self
