"""What a metric is."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from esnrun.experiment import Experiment, TrialOutcome
from esnrun.settings import Settings
from esnrun.tasks import kinds_matching
from esnrun.tasks.dataset import Dataset
from esnrun.traits import NUMERIC_TASKS, TaskFilter

MOST_PARTS = 9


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
    """Of one of our own metrics."""

    def parts(self) -> range:
        """The numbers of the further columns that it fills."""
        return range(0)

    def unit(self, experiment: Experiment) -> str | None:
        return None

    def ceiling(self) -> float | None:
        """The most that the metric can be with these keys, whatever the model."""
        return None

    def cost(self, units: int) -> MetricCost:
        return MetricCost()

    def check_dataset(self, dataset: Dataset, units: int) -> None:
        pass


@dataclass(frozen=True)
class Metric:
    compute: Callable[..., Any]  # from an outcome, and from its keys if it has any
    label: str
    better: Literal["lower", "higher"] | None
    tasks: TaskFilter = NUMERIC_TASKS
    needs: tuple[str, Callable[[Experiment], object]] | None = None  # in words, and as a test
    settings_class: type[Settings] | None = None
    part: int = 0  # where `compute` gives several numbers, which one this is
    ceiling: float | None = None  # where higher is better, the most that it can be
    cost: MetricCost = field(default_factory=MetricCost)

    @property
    def kinds(self) -> list[str]:
        """The task kinds for which it is defined."""
        return kinds_matching(self.tasks)

    @property
    def family(self) -> str:
        """The name under which its keys are written."""
        return self.compute.__name__

    @property
    def name(self) -> str:
        return f"{self.family}_{self.part}" if self.part else self.family

    def further(self, label: str, first: int) -> list["Metric"]:
        """The columns that follow this one, which rank nothing."""
        return [
            replace(self, label=label.format(at), better=None, part=at, cost=MetricCost())
            for at in range(first, MOST_PARTS + 1)
        ]

    def __call__(self, outcome: TrialOutcome) -> float:
        """Not a number counts as the worst value there is."""
        keys = [self.settings_in(outcome.experiment)] if self.settings_class else []
        found = outcome.memo.get(self.family, lambda: self.compute(outcome, *keys))
        value = float(found.get(self.part, math.nan) if isinstance(found, dict) else found)
        if math.isnan(value):
            return -math.inf if self.better == "higher" else math.inf
        return value

    def settings_in(self, experiment: Experiment) -> Settings | None:
        return experiment.metric_settings.get(self.family) or (self.settings_class() if self.settings_class else None)

    def best_possible(self, experiment: Experiment) -> float | None:
        """The best score there can be, where that is known."""
        if self.better == "lower":
            return 0.0
        keys = self.settings_in(experiment)
        return keys.ceiling() if isinstance(keys, MetricSettings) else self.ceiling

    def summary(self) -> str:
        return inspect.cleandoc(self.compute.__doc__ or "").partition("\n")[0]

    def label_for(self, experiments: list[Experiment]) -> str:
        """With its unit, where they agree on one."""
        keys = self.settings_in(experiments[0])
        units = {keys.unit(experiment) for experiment in experiments} if isinstance(keys, MetricSettings) else {None}
        return f"{self.label} ({unit})" if len(units) == 1 and (unit := units.pop()) else self.label

    def unmet_requirement(self, experiment: Experiment) -> str | None:
        """What this experiment would need for the metric to be defined."""
        if not self.tasks.accepts(experiment.task.traits):
            return f"task.kind {' or '.join(self.kinds)}"
        return self.needs[0] if self.needs and not self.needs[1](experiment) else None
