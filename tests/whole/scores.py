"""The reference, part 5: the metrics, as docs/config.md defines them."""

import numpy as np
import pandas as pd


def errors(targets, outputs):
    """By channel, from rows × channels. Sizes are divided out, since their squares need not fit a float."""
    targets, outputs = np.array(targets, float), np.array(outputs, float)
    size = np.where(targets.any(axis=0), abs(targets).max(axis=0), 1.0)
    misses = outputs / size - targets / size
    squared = (misses**2).mean(axis=0)
    variance = np.where(np.ptp(targets, axis=0) > 0, (targets / size).var(axis=0), 0.0)
    nmse = np.where(squared == 0, 0.0, squared / variance)
    found = {"mse": squared * size * size, "rmse": squared**0.5 * size, "nmse": nmse, "nrmse": nmse**0.5}
    found["mae"] = abs(misses).mean(axis=0) * size
    return {f"test_{name}": np.where(np.isnan(values), np.inf, values) for name, values in found.items()}


def accuracies(targets, predictions):
    table = pd.DataFrame({"true": list(targets), "given": list(predictions)})
    right = table.true == table.given
    names = {*table.true, *table.given}
    f1 = [2 * (right & (table.true == c)).sum() / ((table.true == c).sum() + (table.given == c).sum()) for c in names]
    return {
        "accuracy": right.mean(),
        "misclassified": (~right).sum(),
        "balanced_accuracy": right.groupby(table.true).mean().mean(),
        "macro_f1": np.mean(f1),
    }


def brier(targets, scores, classes):
    total = 0.0
    for target, row in zip(targets, scores, strict=True):
        given = {target: 0.0} | dict(zip(classes, row, strict=True))
        total += sum((score - (name == target)) ** 2 for name, score in given.items())
    return total / len(scores)
