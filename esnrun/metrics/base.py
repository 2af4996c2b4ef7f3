"""`Metric`: a function of a trial's outcome, with its label, direction, requirements and cost."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from esnrun.experiment import Experiment, TrialOutcome
from esnrun.metrics.requirements import Requirement
from esnrun.settings import Settings
from esnrun.tasks import kinds_matching
from esnrun.tasks.dataset import Dataset
from esnrun.traits import NUMERIC_TASKS, TaskFilter

MAX_PARTS = 9
"""The highest number that an extra column can have, as in `lyapunov_spectrum_9`."""


class MetricCost(NamedTuple):
    """A rough estimate of what computing metrics adds to a trial."""

    steps: int = 0
    """Further steps that each member of the ensemble runs."""
    values: int = 0
    """The most float64 values that are held at once."""
    seconds: float = 0.0
    """Time besides that of the further steps."""
    needs_dense_w: bool = False
    """Whether the recurrent weights are expanded to a dense matrix."""


class MetricSettings(Settings):
    """The base of the config keys of a built-in metric."""

    def part_numbers(self) -> range:
        """Return the numbers of the extra columns, such as `lyapunov_spectrum_2`, that the metric fills."""
        return range(0)

    def unit(self, experiment: Experiment) -> str | None:
        """Return the unit of the metric's value in this experiment, or None if it has none."""
        return None

    def ceiling(self) -> float | None:
        """Return the highest value that any model could reach with these settings, or None if that is unknown."""
        return None

    def cost(self, units: int) -> MetricCost:
        """Estimate the memory and time that the metric takes with these settings, for a reservoir of `units`."""
        return MetricCost()

    def check_dataset(self, dataset: Dataset, units: int) -> None:
        """Raise a SettingError if these settings cannot be used on the dataset, with a reservoir of `units`."""


@dataclass(frozen=True)
class Metric:
    """One column of a trial's results. Calling it with a trial's outcome returns the value."""

    compute: Callable[..., Any]
    """Takes the outcome, and the metric's settings if it has any. Returns a number, or a dict of numbers by `part`.
    The function's name is the metric's name, and the first line of its docstring is the metric's description."""
    label: str
    """The metric's name in tables and plots."""
    better: Literal["lower", "higher"] | None
    """None for a diagnostic, which does not rank models."""
    tasks: TaskFilter = NUMERIC_TASKS
    requirement: Requirement | None = None
    settings_class: type[Settings] | None = None
    part: int = 0
    """Where `compute` returns several numbers, which one this column holds. The main column is 0."""
    ceiling: float | None = None
    """Where higher is better, the highest possible value."""
    cost: MetricCost = field(default_factory=MetricCost)
    """The cost that does not depend on the metric's settings."""

    @property
    def kinds(self) -> list[str]:
        """The names of the task kinds for which the metric is defined."""
        return kinds_matching(self.tasks)

    @property
    def base_name(self) -> str:
        """The name by which a config asks for the metric, which its numbered columns share."""
        return self.compute.__name__

    @property
    def name(self) -> str:
        """The name of the metric's column."""
        if self.part:
            return f"{self.base_name}_{self.part}"
        return self.base_name

    def numbered_columns(self, label: str, first: int) -> list["Metric"]:
        """Return a metric for each extra column of this one, such as `lyapunov_spectrum_2`, numbered from `first`.

        Each number replaces the `{}` in `label`.
        """
        return [
            replace(self, label=label.format(part), better=None, part=part, cost=MetricCost())
            for part in range(first, MAX_PARTS + 1)
        ]

    def __call__(self, outcome: TrialOutcome) -> float:
        """Return the metric's value for a trial. NaN is replaced by the worst possible value, which is infinite."""
        result = outcome.memo.get(self.base_name, lambda: self._compute_all_parts(outcome))
        if isinstance(result, dict):
            result = result.get(self.part, math.nan)
        value = float(result)
        if math.isnan(value):
            return -math.inf if self.better == "higher" else math.inf
        return value

    def _compute_all_parts(self, outcome: TrialOutcome) -> Any:
        """Call the metric's function, passing its settings if it takes any, and return the raw result."""
        if self.settings_class:
            return self.compute(outcome, self.settings_in(outcome.experiment))
        return self.compute(outcome)

    def settings_in(self, experiment: Experiment) -> Settings | None:
        """Return the settings that an experiment gives this metric, or their defaults; None if it has no keys."""
        settings = experiment.metric_settings.get(self.base_name)
        if settings is None and self.settings_class:
            return self.settings_class()
        return settings

    def best_possible(self, experiment: Experiment) -> float | None:
        """Return the score of a perfect model in this experiment, or None if that is unknown."""
        if self.better == "lower":
            return 0.0
        settings = self.settings_in(experiment)
        if isinstance(settings, MetricSettings):
            return settings.ceiling()
        return self.ceiling

    def summary(self) -> str:
        """Return the metric's one-line description, for `esnrun list` and the config reference."""
        return inspect.cleandoc(self.compute.__doc__ or "").partition("\n")[0]

    def label_for(self, experiments: list[Experiment]) -> str:
        """Return the metric's label, followed by its unit if all these experiments have the same one."""
        settings = self.settings_in(experiments[0])
        if not isinstance(settings, MetricSettings):
            return self.label
        units = {settings.unit(experiment) for experiment in experiments}
        if len(units) > 1 or None in units:
            return self.label
        return f"{self.label} ({units.pop()})"

    def unmet_requirement(self, experiment: Experiment) -> str | None:
        """Return, in words, what the experiment lacks for this metric to be defined; or None if it lacks nothing."""
        if not self.tasks.accepts(experiment.task.traits):
            return f"task.kind {' or '.join(self.kinds)}"
        if self.requirement and not self.requirement.is_met(experiment):
            return self.requirement.description
        return None
