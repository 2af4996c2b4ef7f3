"""The split of a task in which each row is a whole sequence."""

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.tasks.split.boundaries import is_fraction, size_in_rows
from esnrun.tasks.split.roles import Split


def split_sequences(series: Series, classes: np.ndarray, train: float, test: float | None) -> Split:
    """Divide whole sequences between training and test, stratified by class.

    `classes` holds each sequence's class. `train` and `test` are counts of sequences, or fractions.
    """
    total = len(classes)
    indices = np.arange(total)
    if series.test_starts is None:
        order = _stratified_order(indices, classes)
        train_count = size_in_rows(train, total)
        test_start = train_count
    else:
        test_start = int(np.sum(series.test_starts > series.starts))
        training_file = _stratified_order(indices[:test_start], classes)
        test_file = _stratified_order(indices[test_start:], classes)
        order = np.append(training_file, test_file)
        train_count = test_start if is_fraction(train) else int(train)
    if not 0 < train_count <= test_start < total:
        cause = f"takes {train_count} of the {total} sequences, and both training and test need some"
        raise SettingError("task.train", f"{cause}. Change it, or name the id column in data.sequence.")

    remaining = total - test_start
    test_count = size_in_rows(test, total) if test else remaining
    if not 0 < test_count <= remaining:
        raise SettingError("task.test", f"asks for {test_count} sequences, and {remaining} are left. Change it.")
    test_stop = test_start + test_count
    order[test_start:test_stop].sort()  # predictions are reported in the order of the file

    training = indices < train_count
    all_rows = np.ones(total, bool)
    return Split(
        steps=len(series),
        sequences=order,
        starts=series.starts[order],
        row_starts=np.arange(total + 1),
        horizon=0,
        per_sequence=True,
        resets=all_rows,
        training=training,
        supervised=training,
        testing=(indices >= test_start) & (indices < test_stop),
        fittable=all_rows,
        scorable=all_rows,
    )


def _stratified_order(sequences: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Reorder sequence indices so that each class is spread evenly, because files are often sorted by class."""
    position_in_class = np.empty(len(sequences))
    for code in np.unique(classes[sequences]):
        in_class = classes[sequences] == code
        position_in_class[in_class] = np.arange(in_class.sum()) / in_class.sum()
    return sequences[np.argsort(position_in_class, kind="stable")]
