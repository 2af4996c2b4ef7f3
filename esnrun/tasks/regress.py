"""A number for each sequence."""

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
        return split_sequences(series, np.zeros(len(series.starts)), self.train, self.test)

    def notes(self, series: Series, split: Split, encoding: Encoding, answers: Targets) -> list[str]:
        notes = super().notes(series, split, encoding, answers)
        for name, values in zip(answers.channels, answers.values.T, strict=True):
            learnt, tested = values[split.fitted], values[split.scored]
            apart = tested.min() >= learnt.max() > learnt.min() or tested.max() <= learnt.min() < learnt.max()
            if apart and len(tested) > 2:
                notes.append(
                    f"Every test sequence has a '{name}' beyond those of training, as if the file were sorted by it. "
                    "The last sequences are the test, so shuffle them, unless extrapolation is the point."
                )
        return notes
