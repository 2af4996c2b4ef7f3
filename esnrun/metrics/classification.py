"""How often the class is right, for sequences or for steps."""

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.tasks.dataset import Predictions


def _right(scored: Predictions) -> np.ndarray:
    return (scored.outputs.argmax(axis=1) == scored.targets.argmax(axis=1)) & np.isfinite(scored.outputs).all(axis=1)


def tallies(scored: Predictions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each class: how often it was rightly given, how often it was true, and how often it was given."""
    given = np.bincount(scored.outputs.argmax(axis=1), minlength=scored.targets.shape[1])
    return scored.targets[_right(scored)].sum(axis=0), scored.targets.sum(axis=0), given


def train_accuracy(outcome: TrialOutcome) -> float:
    """The share of training sequences or steps given the right class."""
    return 1 - np.mean(~_right(outcome.train))


def accuracy(outcome: TrialOutcome) -> float:
    """The share of test sequences or steps given the right class."""
    return 1 - np.mean(~_right(outcome.test))


def misclassified(outcome: TrialOutcome) -> float:
    """How many test sequences or steps got a wrong class."""
    return np.sum(~_right(outcome.test))


def balanced_accuracy(outcome: TrialOutcome) -> float:
    """The mean, over the test's classes, of the share of each that is found. A rare class counts as much as any."""
    right, true, _ = tallies(outcome.test)
    return np.mean(right[true > 0] / true[true > 0])


def macro_f1(outcome: TrialOutcome) -> float:
    """The mean of 2 × right / (true + given) over the classes that the test holds or the network gives."""
    right, true, given = tallies(outcome.test)
    met = true + given > 0
    return np.mean(2 * right[met] / (true + given)[met])


def test_brier(outcome: TrialOutcome) -> float:
    """The squared distance of the class scores from 1 and 0: finer than accuracy, so better for a search."""
    _, targets, outputs = outcome.test
    known = outputs.shape[1]  # a class that training lacks has a score of 0
    return (np.square(outputs - targets[:, :known]).sum() + targets[:, known:].sum()) / len(targets)
