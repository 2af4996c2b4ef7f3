"""The `label` task: one class for each step."""

from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.settings import NonNegativeInt
from esnrun.tasks.classes import (
    CLASS_METRICS,
    PER_CLASS_METRICS,
    ClassWeights,
    are_measurements,
    class_notes,
    one_hot_targets,
)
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
    """Training weight of each class's steps: `balanced` compensates for rare classes; or give numbers by class."""

    traits: ClassVar[TaskTraits] = TaskTraits(classes=True)
    metrics: ClassVar[tuple[str, ...]] = CLASS_METRICS
    trailing_metrics: ClassVar[tuple[str, ...]] = PER_CLASS_METRICS
    headline: ClassVar[str] = "accuracy"
    search_metric: ClassVar[str | None] = "test_brier"
    unused_keys: ClassVar[frozenset[str]] = StepTask.unused_keys | {"readout.activation"}

    @property
    def steps_ahead(self) -> int:
        return self.horizon

    @property
    def caption(self) -> str:
        return f"{self.kind}, horizon {self.horizon}"

    def inputs(self, series: Series) -> tuple[str, ...]:
        """Return the input columns, or raise a SettingError if the classes look like a numeric target."""
        if are_measurements(series.classes, len(series)):
            cause = f"label finds {len(series.classes):,} classes in {len(series):,} steps, and all are numbers"
            raise SettingError("task.kind", f"{cause}. For a number at each step, choose predict.")
        return series.inputs

    def make_targets(self, series: Series, split: Split, encoding: Encoding, weights: np.ndarray) -> Targets:
        """Return each row's class as a one-hot target, with `weights` multiplied by the class weights."""
        return one_hot_targets(series, split, weights, self.class_weights)

    def data_notes(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> list[str]:
        """Return warnings about constant inputs, short sequences, and classes that are missing or imbalanced."""
        return super().data_notes(series, split, encoding, targets) + class_notes(targets, split)
