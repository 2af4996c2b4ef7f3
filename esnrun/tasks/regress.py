"""The `regress` task: one number for each sequence and target."""

from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.tasks.dataset import Targets
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.sequence_task import SequenceTask
from esnrun.tasks.split import Split
from esnrun.tasks.split.by_sequence import split_sequences
from esnrun.traits import TaskTraits


class Regress(SequenceTask):
    """Give each sequence a number for each target: W_out [Σ1 z; ...; Σk z], from z averaged over k intervals."""

    kind: str = "regress"

    traits: ClassVar[TaskTraits] = TaskTraits(per_sequence=True)

    def split(self, series: Series, default_rows: int | None) -> Split:
        """Divide whole sequences between training and test, in the order of the file."""
        one_class = np.zeros(len(series.starts))  # which keeps the order of the file
        return split_sequences(series, one_class, self.train, self.test)

    def data_notes(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> list[str]:
        """Return warnings about the data, including one for each target by which the file seems to be sorted."""
        notes = super().data_notes(series, split, encoding, targets)
        for name, values in zip(targets.channels, targets.values.T, strict=True):
            if _looks_sorted(values[split.fitted], values[split.scored]):
                notes.append(
                    f"Every test sequence has a '{name}' beyond those of training, as if the file were sorted by it. "
                    "The last sequences are the test, so shuffle them, unless extrapolation is the point."
                )
        return notes


def _looks_sorted(training: np.ndarray, test: np.ndarray) -> bool:
    """Return whether three or more test values all lie on one side of the training values, which are not constant."""
    if len(test) < 3 or training.min() == training.max():
        return False
    return test.min() >= training.max() or test.max() <= training.min()
