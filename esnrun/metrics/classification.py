"""Classification metrics, for classes of whole sequences or of single steps."""

from typing import NamedTuple

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.tasks.dataset import Predictions


class ClassCounts(NamedTuple):
    """Numbers of rows, with one entry for each class."""

    correct: np.ndarray
    """Rows that have the class and were given it: the true positives."""
    actual: np.ndarray
    """Rows that have the class."""
    predicted: np.ndarray
    """Rows that were given the class."""


def _is_correct(predictions: Predictions) -> np.ndarray:
    """Return, for each row, whether all its class scores are finite and the highest belongs to the true class."""
    matches = predictions.outputs.argmax(axis=1) == predictions.targets.argmax(axis=1)
    return matches & np.isfinite(predictions.outputs).all(axis=1)


def class_counts(predictions: Predictions) -> ClassCounts:
    """Count, for each class, the rows that were correctly given it, that have it, and that were given it."""
    return ClassCounts(
        correct=predictions.targets[_is_correct(predictions)].sum(axis=0),
        actual=predictions.targets.sum(axis=0),
        predicted=np.bincount(predictions.outputs.argmax(axis=1), minlength=predictions.targets.shape[1]),
    )


def train_accuracy(outcome: TrialOutcome) -> float:
    """The share of training sequences or steps given the right class."""
    return 1 - np.mean(~_is_correct(outcome.train))


def accuracy(outcome: TrialOutcome) -> float:
    """The share of test sequences or steps given the right class."""
    return 1 - np.mean(~_is_correct(outcome.test))


def misclassified(outcome: TrialOutcome) -> float:
    """The number of test sequences or steps given a wrong class."""
    return np.sum(~_is_correct(outcome.test))


def balanced_accuracy(outcome: TrialOutcome) -> float:
    """The mean recall over the test's classes, so that a rare class counts as much as a common one."""
    counts = class_counts(outcome.test)
    present = counts.actual > 0
    return np.mean(counts.correct[present] / counts.actual[present])


def macro_f1(outcome: TrialOutcome) -> float:
    """The mean F1 score, 2 × correct / (actual + predicted), over the classes that the test has or the model gives."""
    counts = class_counts(outcome.test)
    occurrences = counts.actual + counts.predicted
    present = occurrences > 0
    return np.mean(2 * counts.correct[present] / occurrences[present])


def test_brier(outcome: TrialOutcome) -> float:
    """The mean squared distance of class scores from one-hot targets: finer than accuracy, so better for a search."""
    _, targets, outputs = outcome.test
    trained_classes = outputs.shape[1]
    trained_error = np.square(outputs - targets[:, :trained_classes]).sum()
    untrained_error = targets[:, trained_classes:].sum()  # a class that training lacks has a score of 0
    return (trained_error + untrained_error) / len(targets)
