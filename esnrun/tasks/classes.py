"""What `classify` and `label` share: one-hot targets, class weights, default metrics and warnings about classes."""

from typing import Literal

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError, suggest_choice
from esnrun.settings import NonNegativeFloat
from esnrun.tasks.dataset import Targets
from esnrun.tasks.split import Split
from esnrun.text import quote_names

ClassWeights = Literal["equal", "balanced"] | dict[str, NonNegativeFloat]

CLASS_METRICS = ("train_accuracy", "accuracy", "misclassified", "test_brier")
PER_CLASS_METRICS = ("balanced_accuracy", "macro_f1")

_RARE_CLASS_RATIO = 0.2  # a class is rare below this share of the commonest class's rows


def one_hot_targets(series: Series, split: Split, weights: np.ndarray, class_weights: ClassWeights) -> Targets:
    """Return each row's class as a one-hot target, with the rows' `weights` multiplied by the class weights.

    The network gets an output only for the classes that it is fitted on, so the test's classes cannot affect training.
    Classes that occur only in the test take the last columns.
    """
    codes = split.at_target_step(series.select(series.targets)[:, 0]).astype(int)
    training_counts = np.bincount(codes[weights > 0], minlength=len(series.classes))
    training_codes = np.flatnonzero(training_counts)
    if len(training_codes) < 2:
        raise SettingError("data.target", "gives training fewer than two classes. Check it, or raise task.train.")
    test_only_codes = np.setdiff1d(codes[split.scored], training_codes)
    channel_codes = np.append(training_codes, test_only_codes)
    one_hot = (codes[:, None] == channel_codes).astype(float)
    weights = weights * _weight_of_each_class(class_weights, series.classes, training_counts)[codes]
    if not weights.any():
        raise SettingError("task.class_weights", "gives every class of the training rows a weight of 0. Raise one.")
    return Targets(
        channels=tuple(series.classes[code] for code in channel_codes),
        values=one_hot,
        encoded=np.ascontiguousarray(one_hot[:, : len(training_codes)]),
        weights=weights,
    )


def _weight_of_each_class(class_weights: ClassWeights, classes: tuple[str, ...], counts: np.ndarray) -> np.ndarray:
    """Resolve `task.class_weights` to one number for each class, given each class's number of training rows."""
    if class_weights == "equal":
        return np.ones(len(classes))
    if class_weights == "balanced":
        return counts.sum() / np.count_nonzero(counts) / np.maximum(counts, 1)
    for name in class_weights:
        if name not in classes:
            raise SettingError("task.class_weights", f"there is no class '{name}'. {suggest_choice(name, classes)}")
    return np.array([class_weights.get(name, 1.0) for name in classes])


def are_measurements(classes: tuple[str, ...], rows: int) -> bool:
    """Return whether the classes of so many rows look like a numeric target: all numbers, which hardly ever repeat."""
    try:
        np.array(classes, float)
    except ValueError:
        return False
    return len(classes) > max(rows / 3, 10)


def class_notes(targets: Targets, split: Split) -> list[str]:
    """Return warnings about classes that are missing from training or from the test, or that are imbalanced."""
    names = np.array(targets.channels)
    output_count = targets.encoded.shape[1]
    training_counts = targets.values[split.fitted].sum(axis=0)[:output_count]
    test_counts = targets.values[split.scored].sum(axis=0)
    notes = []
    if output_count < len(names):
        test_only = quote_names(names[output_count:])
        notes.append(f"The test has classes that training lacks, which are never right: {test_only}.")
    if (test_counts == 0).any():
        notes.append(f"No score covers the classes that the test lacks: {quote_names(names[test_counts == 0])}.")
    if training_counts.min() < _RARE_CLASS_RATIO * training_counts.max():
        commonest_share = training_counts.max() / training_counts.sum()
        rarest_percent = 100 * training_counts.min() / training_counts.sum()
        notes.append(
            f"The classes are imbalanced: '{names[training_counts.argmax()]}' is {commonest_share:.0%} of training "
            f"and '{names[training_counts.argmin()]}' {rarest_percent:.2g}%. Accuracy then favours a model "
            "that ignores the rare one, and balanced_accuracy does not: `metrics: [balanced_accuracy]` ranks by it."
        )
    return notes
