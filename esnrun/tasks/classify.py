"""The `classify` task: one class for each sequence."""

from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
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
from esnrun.tasks.sequence_task import SequenceTask
from esnrun.tasks.split import Split
from esnrun.tasks.split.by_sequence import split_sequences
from esnrun.traits import TaskTraits


class Classify(SequenceTask):
    """Give each sequence one class: argmax W_out [Σ1 z; ...; Σk z], from z averaged over k intervals."""

    kind: str = "classify"
    class_weights: ClassWeights = "equal"
    """Training weight of each class's sequences: `balanced` compensates for rare classes; or give numbers by class."""

    traits: ClassVar[TaskTraits] = TaskTraits(classes=True, per_sequence=True)
    metrics: ClassVar[tuple[str, ...]] = CLASS_METRICS
    trailing_metrics: ClassVar[tuple[str, ...]] = PER_CLASS_METRICS
    headline: ClassVar[str] = "accuracy"
    search_metric: ClassVar[str | None] = "test_brier"

    def split(self, series: Series, default_rows: int | None) -> Split:
        """Divide whole sequences between training and test, keeping the classes in proportion."""
        classes = series.select(series.targets)[series.starts, 0]
        return split_sequences(series, classes, self.train, self.test)

    def make_targets(self, series: Series, split: Split, encoding: Encoding, weights: np.ndarray) -> Targets:
        """Return each sequence's class as a one-hot target, with `weights` multiplied by the class weights."""
        return one_hot_targets(series, split, weights, self.class_weights)

    def data_notes(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> list[str]:
        """Return warnings about constant inputs, and classes that are missing, imbalanced or look like measurements."""
        notes = super().data_notes(series, split, encoding, targets)
        if are_measurements(series.classes, len(series.starts)):
            cause = f"{len(series.starts):,} sequences have {len(series.classes):,} classes, and all are numbers"
            return [*notes, f"{cause}. For a number for each sequence, set `task.kind: regress`."]
        return notes + class_notes(targets, split)
