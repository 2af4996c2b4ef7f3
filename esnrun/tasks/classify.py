"""A class for each sequence."""

from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.tasks.classes import ClassWeights, are_measurements, class_answers, class_notes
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
    """How much a sequence counts in training: `balanced` makes up for rare classes; or numbers by class."""

    metrics: ClassVar[tuple[str, ...]] = ("train_accuracy", "accuracy", "misclassified", "test_brier")
    further_metrics: ClassVar[tuple[str, ...]] = ("balanced_accuracy", "macro_f1")
    headline: ClassVar[str] = "accuracy"
    search_metric: ClassVar[str | None] = "test_brier"

    traits: ClassVar[TaskTraits] = TaskTraits(classes=True, per_sequence=True)

    def split(self, series: Series, default_rows: int | None) -> Split:
        return split_sequences(series, series.select(series.targets)[series.starts, 0], self.train, self.test)

    def make_targets(self, series: Series, split: Split, encoding: Encoding, weights: np.ndarray) -> Targets:
        return class_answers(series, split, weights, self.class_weights)

    def notes(self, series: Series, split: Split, encoding: Encoding, answers: Targets) -> list[str]:
        notes = super().notes(series, split, encoding, answers)
        if are_measurements(series.classes, len(series.starts)):
            found = f"{len(series.starts):,} sequences have {len(series.classes):,} classes, and all are numbers"
            return [*notes, f"{found}. For a number for each sequence, set `task.kind: regress`."]
        return notes + class_notes(answers, split)
