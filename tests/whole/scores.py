"""The reference, part 6: the metrics, as docs/reference/config.md defines them."""

import numpy as np
import pandas as pd


def errors(targets, outputs):
    """Return each test error for each channel, by the metric's name. Both arguments are rows × channels."""
    targets = np.array(targets, float)
    outputs = np.array(outputs, float)
    size = np.where(targets.any(axis=0), abs(targets).max(axis=0), 1.0)  # divided out, as squares may overflow
    residuals = outputs / size - targets / size
    squared = (residuals**2).mean(axis=0)
    variance = np.where(np.ptp(targets, axis=0) > 0, (targets / size).var(axis=0), 0.0)
    nmse = np.where(squared == 0, 0.0, squared / variance)
    by_name = {
        "test_mse": squared * size * size,
        "test_rmse": squared**0.5 * size,
        "test_nmse": nmse,
        "test_nrmse": nmse**0.5,
        "test_mae": abs(residuals).mean(axis=0) * size,
    }
    return {name: np.where(np.isnan(values), np.inf, values) for name, values in by_name.items()}


def accuracies(targets, predictions):
    """Return the classification metrics by name, from the true and the predicted class of each row."""
    actual = pd.Series(list(targets))
    predicted = pd.Series(list(predictions))
    correct = actual == predicted
    f1_scores = [
        2 * (correct & (actual == name)).sum() / ((actual == name).sum() + (predicted == name).sum())
        for name in {*actual, *predicted}
    ]
    return {
        "accuracy": correct.mean(),
        "misclassified": (~correct).sum(),
        "balanced_accuracy": correct.groupby(actual).mean().mean(),
        "macro_f1": np.mean(f1_scores),
    }


def brier(targets, scores, classes):
    """Return the Brier score of each row's scores for `classes`. A true class that is not among them scores 0."""
    total = 0.0
    for target, row in zip(targets, scores, strict=True):
        score_by_class = {target: 0.0} | dict(zip(classes, row, strict=True))
        total += sum((score - (name == target)) ** 2 for name, score in score_by_class.items())
    return total / len(scores)
