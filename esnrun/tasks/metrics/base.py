"""What a metric is."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from esnrun.settings import Settings
from esnrun.tasks.experiment import Experiment, Outcome


@dataclass(frozen=True)
class Metric:
    compute: Callable[[Outcome], float]
    label: str
    better: Literal["lower", "higher"] | None
    kinds: tuple[str, ...] = ("predict", "generate", "regress")
    needs: tuple[str, Callable[[Experiment], object]] | None = None  # in words, and as a test
    keys: type[Settings] | None = None

    def __call__(self, outcome: Outcome) -> float:
        """Not a number counts as the worst value there is."""
        value = float(self.compute(outcome))
        return (-math.inf if self.better == "higher" else math.inf) if math.isnan(value) else value

    def summary(self) -> str:
        return inspect.cleandoc(self.compute.__doc__ or "").partition("\n")[0]

    def lacks(self, experiment: Experiment) -> str | None:
        """What this experiment would need for the metric to be defined."""
        if experiment.task.kind not in self.kinds:
            return f"task.kind {' or '.join(self.kinds)}"
        return self.needs[0] if self.needs and not self.needs[1](experiment) else None
