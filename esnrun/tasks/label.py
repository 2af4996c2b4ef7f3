"""A class for each step."""

from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.settings import NonNegativeInt
from esnrun.tasks.classes import ClassWeights, are_measurements, class_answers, class_notes
from esnrun.tasks.dataset import Targets
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.split import Split
from esnrun.tasks.step_task import StepTask
from esnrun.traits import TaskTraits


class Label(StepTask):
    """Give each step a class: argmax W_out z(t), fitted to 1 for the true class and 0 for the others."""

    kind: str = "label"
    horizon: NonNegativeInt = 0
    """How many steps after its input a class lies."""
    class_weights: ClassWeights = "equal"
    """How much a step counts in training: `balanced` makes up for rare classes; or numbers by class."""

    metrics: ClassVar[tuple[str, ...]] = ("train_accuracy", "accuracy", "misclassified", "test_brier")
    further_metrics: ClassVar[tuple[str, ...]] = ("balanced_accuracy", "macro_f1")
    headline: ClassVar[str] = "accuracy"
    search_metric: ClassVar[str | None] = "test_brier"

    traits: ClassVar[TaskTraits] = TaskTraits(classes=True)

    unused_keys: ClassVar[frozenset[str]] = frozenset(
        {"reservoir.feedback_scaling", "readout.activation", "trainer.retrain"}
    )

    @property
    def steps_ahead(self) -> int:
        return self.horizon

    @property
    def caption(self) -> str:
        return f"label, horizon {self.horizon}"

    def inputs(self, series: Series) -> tuple[str, ...]:
        if are_measurements(series.classes, len(series)):
            problem = f"label finds {len(series.classes):,} classes in {len(series):,} steps, and all are numbers"
            raise SettingError("task.kind", f"{problem}. For a number at each step, choose predict.")
        return series.inputs

    def make_targets(self, series: Series, split: Split, encoding: Encoding, weights: np.ndarray) -> Targets:
        return class_answers(series, split, weights, self.class_weights)

    def notes(self, series: Series, split: Split, encoding: Encoding, answers: Targets) -> list[str]:
        return super().notes(series, split, encoding, answers) + class_notes(answers, split)
