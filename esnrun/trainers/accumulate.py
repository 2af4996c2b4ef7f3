"""Accumulate a training set's rows for least squares."""

from esnrun.linalg import tiles
from esnrun.linalg.accumulators import Accumulator, QrAccumulator
from esnrun.threads import prefetch
from esnrun.trainers.training_set import TrainingSet


def accumulate(training_set: TrainingSet, accumulator_type: type[Accumulator]) -> dict[int, Accumulator]:
    """Return least-squares summaries (Gram matrix or QR factor) of the training rows' features and targets.

    There is one for each group of rows that the validation folds treat alike, keyed by the group's first row. The
    result is shared between readouts that use the same training set, so do not add to it.
    """
    return training_set.shared.get(accumulator_type, lambda: _accumulate_blocks(training_set, accumulator_type))


def _accumulate_blocks(training_set: TrainingSet, accumulator_type: type[Accumulator]) -> dict[int, Accumulator]:
    """Drive the reservoir over the training rows, and return least-squares summaries of their features and targets.

    There is one for each group of rows that the validation folds treat alike, keyed by the group's first row.
    """
    accumulators: dict[int, Accumulator] = {}
    blocks = training_set.blocks()
    # Prefetching holds one more block in memory, which a very long series of a small reservoir cannot spare.
    if tiles.is_large(training_set.width):
        blocks = prefetch(blocks)
    for group, table in blocks:
        if group not in accumulators:
            accumulators[group] = accumulator_type(table.shape[1])
        accumulators[group].add(table)
    return accumulators


def accumulate_qr(training_set: TrainingSet) -> QrAccumulator:
    """Return the QR factor of the features and targets of all training rows, from which least squares is solved."""
    return QrAccumulator.merge(list(accumulate(training_set, QrAccumulator).values()))
