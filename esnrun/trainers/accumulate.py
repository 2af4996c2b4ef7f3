"""Accumulate a training set's rows for least squares."""

from esnrun.linalg import tiles
from esnrun.linalg.accumulators import Accumulator, QrAccumulator
from esnrun.threads import prefetch
from esnrun.trainers.training_set import TrainingSet


def accumulate(design: TrainingSet, form: type[Accumulator]) -> dict[int, Accumulator]:
    """The sums of each part of the design's rows, by its first row."""
    return design.shared.get(form, lambda: _summed(design, form))


def _summed(design: TrainingSet, form: type[Accumulator]) -> dict[int, Accumulator]:
    parts: dict[int, Accumulator] = {}
    # Driving ahead holds one more block, which a very long series of a small reservoir cannot spare.
    blocks = prefetch(design.blocks()) if tiles.is_large(design.width) else design.blocks()
    for part, table in blocks:
        if part not in parts:
            parts[part] = form(table.shape[1])
        parts[part].add(table)
    return parts


def accumulate_qr(design: TrainingSet) -> QrAccumulator:
    return QrAccumulator.merge(list(accumulate(design, QrAccumulator).values()))
