"""What `classify` and `label` share: classes as targets of 1 and 0, their weights, and what to say of them."""

from typing import Literal

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError, suggest
from esnrun.settings import NonNegativeFloat
from esnrun.tasks.dataset import Targets
from esnrun.tasks.split import Split
from esnrun.text import quote_names

ClassWeights = Literal["equal", "balanced"] | dict[str, NonNegativeFloat]
_RARE = 0.2  # of the commonest class


def class_of_rows(series: Series, split: Split) -> np.ndarray:
    return split.at_target_step(series.select(series.targets)[:, 0]).astype(int)


def class_answers(series: Series, split: Split, weights: np.ndarray, class_weights: ClassWeights) -> Targets:
    """The network has an output for each class that it is fitted on, so the test's classes change nothing."""
    codes = class_of_rows(series, split)
    counts = np.bincount(codes[weights > 0], minlength=len(series.classes))
    trained = np.flatnonzero(counts)
    if len(trained) < 2:
        raise SettingError("data.target", "gives training fewer than two classes. Check it, or raise task.train.")
    order = np.append(trained, np.setdiff1d(codes[split.scored], trained))
    truth = (codes[:, None] == order).astype(float)
    channels = tuple(series.classes[code] for code in order)
    weights = weights * _by_class(class_weights, series.classes, counts)[codes]
    if not weights.any():
        raise SettingError("task.class_weights", "gives every class of the training rows a weight of 0. Raise one.")
    return Targets(channels, truth, np.ascontiguousarray(truth[:, : len(trained)]), weights)


def _by_class(class_weights: ClassWeights, classes: tuple[str, ...], counts: np.ndarray) -> np.ndarray:
    if class_weights == "equal":
        return np.ones(len(classes))
    if class_weights == "balanced":
        return counts.sum() / np.count_nonzero(counts) / np.maximum(counts, 1)
    for name in class_weights:
        if name not in classes:
            raise SettingError("task.class_weights", f"there is no class '{name}'. {suggest(name, classes)}")
    return np.array([class_weights.get(name, 1.0) for name in classes])


def are_measurements(classes: tuple[str, ...], rows: int) -> bool:
    """Whether the classes are numbers that hardly ever repeat."""
    try:
        np.array(classes, float)
    except ValueError:
        return False
    return len(classes) > max(rows / 3, 10)


def class_notes(answers: Targets, split: Split) -> list[str]:
    names, trained = np.array(answers.channels), answers.encoded.shape[1]
    fitted, tested = answers.values[split.fitted].sum(axis=0)[:trained], answers.values[split.scored].sum(axis=0)
    notes = []
    if trained < len(names):
        notes.append(
            f"The test has classes that training lacks, which are never right: {quote_names(names[trained:])}."
        )
    if (tested == 0).any():
        notes.append(f"No score covers the classes that the test lacks: {quote_names(names[tested == 0])}.")
    if fitted.min() < _RARE * fitted.max():
        notes.append(
            f"The classes are imbalanced: '{names[fitted.argmax()]}' is {fitted.max() / fitted.sum():.0%} of training "
            f"and '{names[fitted.argmin()]}' {100 * fitted.min() / fitted.sum():.2g}%. Accuracy then favours a model "
            "that ignores the rare one, and balanced_accuracy does not: `metrics: [balanced_accuracy]` ranks by it."
        )
    return notes
