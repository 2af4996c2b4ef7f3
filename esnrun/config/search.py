"""The `search` block: which hyperparameters to choose on validation rows, and how."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from esnrun.settings import PositiveInt, Settings

SEARCH_METHODS = ("grid", "random", "tpe", "pso", "cmaes", "de")
_DEFAULT_CANDIDATES = 50
MAX_TRIALS = 1000
"""The largest number of reservoirs on which one candidate may be scored."""


class Range(Settings):
    """A continuous range of values for one hyperparameter."""

    low: float
    """The lower bound."""
    high: float
    """The upper bound."""
    log: bool = False
    """Sample on a logarithmic scale, which spreads the values evenly over the orders of magnitude."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        """Raise a `ValueError` if the range is empty, or is logarithmic and not positive."""
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("needs low below high, and with `log` above 0")
        return self


Space = dict[str, Range | Annotated[list[Any], Field(min_length=1)]]
"""The values that a search may try, by dotted key."""


class Search(Settings):
    """Choose hyperparameters on validation rows. Only the winner is then scored on the test rows, with fresh seeds."""

    space: Annotated[Space, Field(min_length=1, default_factory=dict)]
    """For each dotted key, a list of values or a range `{low, high, log}`. It replaces an inherited space."""
    add: Space | None = None
    """Keys to search as well as those of the inherited space, written as in `space`.
    A key that is already there takes the new values."""
    method: Annotated[str, Field(json_schema_extra={"enum": [*SEARCH_METHODS]})] | None = None
    """How candidates are chosen: `grid`, `random`, `tpe` (which needs Optuna), or the
    [optimiser](../guides/optimizers.md) `pso`, `cmaes`, `de` or a plug-in. By default `grid` if every key has a list
    and `candidates` is not given, and otherwise `random`."""
    candidates: Annotated[PositiveInt, Field(le=100_000)] | None = None
    """The number of candidates that any method but `grid` tries; 50 by default."""
    trials: Annotated[PositiveInt, Field(le=MAX_TRIALS)] = 3
    """Each candidate's score is its mean over this many reservoirs."""
    metric: str | None = None
    """The metric to optimise, with validation rows in place of test rows. By default the metric that ranks models;
    for classes `test_brier`, unless `metrics` ranks by `balanced_accuracy` or `macro_f1`.
    `memory_capacity` is the default only where it is written with keys."""
    repeats: Annotated[PositiveInt, Field(le=1000)] = 1
    """The number of independent searches. Trial t uses the winner of search t mod `repeats`, and models are
    [compared search by search](reports.md#tuned-models). It is the same for all models,
    and at most the run's `trials`."""

    @property
    def whole_space(self) -> Space:
        """The entries of `space` together with those of `add`."""
        return self.space | (self.add or {})

    @property
    def _fits_grid(self) -> bool:
        """Whether a grid search is possible: every key has a list of values, and `candidates` is not given."""
        return self.candidates is None and all(isinstance(values, list) for values in self.whole_space.values())

    @property
    def candidate_limit(self) -> int:
        """The number of candidates that any method but a grid tries."""
        return self.candidates or _DEFAULT_CANDIDATES

    @property
    def sampler(self) -> str:
        """The search method in effect: `method`, or its default for this space."""
        return self.method or ("grid" if self._fits_grid else "random")

    @model_validator(mode="after")
    def _check_space(self) -> Self:
        """Raise a `ValueError` if the space is empty, or does not suit a grid search that was asked for."""
        if not self.whole_space:
            raise ValueError("needs a `space`, as in `search: {space: {trainer.ridge: [1e-8, 1e-4]}}`")
        if self.method == "grid" and not self._fits_grid:
            raise ValueError("a grid tries every combination: give lists of values, and no `candidates`")
        return self
