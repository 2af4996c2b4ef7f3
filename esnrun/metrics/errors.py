"""Errors of numeric outputs. With several targets, each metric is the mean of theirs (Lukoševičius 2012, eq. 27.1)."""

from collections.abc import Iterator

import numpy as np

from esnrun.errors import InputError
from esnrun.experiment import TrialOutcome
from esnrun.tasks.dataset import Predictions

_BLOCK_ROWS = 2**20  # errors are summed in blocks, which avoids a copy of a very long series
_MAX_SYMBOLS = 64


def safe_scale(targets: np.ndarray) -> np.ndarray:
    """Return a power of two near each column's magnitude. Dividing by it is exact, and keeps squares within float64."""
    magnitudes = np.maximum(targets.max(axis=0), -targets.min(axis=0))
    _, exponents = np.frexp(magnitudes)
    return np.ldexp(1.0, exponents - 1)


def _scaled_error_blocks(predictions: Predictions, scale: np.ndarray) -> Iterator[np.ndarray]:
    """Yield (outputs - targets) / scale, one block of rows at a time."""
    for start in range(0, len(predictions.outputs), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        yield predictions.outputs[rows] / scale - predictions.targets[rows] / scale


def _scaled_mse(predictions: Predictions) -> tuple[np.ndarray, np.ndarray]:
    """Return each target's mean of (error / scale)², and that scale, which is chosen to avoid overflow."""
    scale = safe_scale(predictions.targets)
    block_sums = [np.einsum("tc,tc->c", errors, errors) for errors in _scaled_error_blocks(predictions, scale)]
    return np.sum(block_sums, axis=0) / len(predictions.outputs), scale


def mse(predictions: Predictions) -> np.ndarray:
    """Return the mean squared error of each target."""
    scaled_mse, scale = _scaled_mse(predictions)
    return scaled_mse * scale * scale


def rmse(predictions: Predictions) -> np.ndarray:
    """Return the root mean squared error of each target."""
    scaled_mse, scale = _scaled_mse(predictions)
    return np.sqrt(scaled_mse) * scale


def nmse(predictions: Predictions) -> np.ndarray:
    """Return each target's MSE divided by its variance. A constant target gives 0 if predicted exactly, else inf."""
    scaled_mse, scale = _scaled_mse(predictions)
    varies = np.ptp(predictions.targets, axis=0) > 0
    variance = np.where(varies, (predictions.targets / scale).var(axis=0), 0)
    return np.where(scaled_mse == 0, 0, scaled_mse / variance)


def nrmse(predictions: Predictions) -> np.ndarray:
    """Return each target's RMSE divided by its standard deviation."""
    return np.sqrt(nmse(predictions))


def mae(predictions: Predictions) -> np.ndarray:
    """Return the mean absolute error of each target."""
    scale = safe_scale(predictions.targets)
    block_sums = [np.abs(errors).sum(axis=0) for errors in _scaled_error_blocks(predictions, scale)]
    return np.sum(block_sums, axis=0) / len(predictions.outputs) * scale


def errors_by_channel(test: Predictions) -> dict[str, np.ndarray]:
    """Return each target's test errors, by their column in channels.csv. As in a metric, NaN becomes inf."""
    columns = {}
    for measure in (mse, rmse, nrmse, nmse, mae):
        errors = measure(test)
        columns[f"test_{measure.__name__}"] = np.where(np.isnan(errors), np.inf, errors)
    return columns


def train_mse(outcome: TrialOutcome) -> float:
    """Mean squared error on the training rows, with teacher forcing in a closed loop."""
    return mse(outcome.train).mean()


def test_mse(outcome: TrialOutcome) -> float:
    """Mean squared error on the test rows."""
    return mse(outcome.test).mean()


def test_rmse(outcome: TrialOutcome) -> float:
    """The root of the test MSE; with several targets, the mean of their roots."""
    return rmse(outcome.test).mean()


def test_nrmse(outcome: TrialOutcome) -> float:
    """The test RMSE divided by the target's standard deviation; 1 is as good as predicting the mean."""
    return nrmse(outcome.test).mean()


def test_nmse(outcome: TrialOutcome) -> float:
    """The test MSE divided by the target's variance."""
    return nmse(outcome.test).mean()


def test_mae(outcome: TrialOutcome) -> float:
    """Mean absolute error on the test rows."""
    return mae(outcome.test).mean()


def test_r2(outcome: TrialOutcome) -> float:
    """The share of the target's variance that is explained on the test rows: 1 - NMSE."""
    return 1 - test_nmse(outcome)


def _total_nrmse(predictions: Predictions, outcome: TrialOutcome) -> float:
    """Return √(MSE of `predictions` / total variance), the sum of all targets' variances on fitted and scored rows."""
    split = outcome.dataset.split
    targets = outcome.dataset.targets.values[split.fitted | split.scored]
    scale = safe_scale(targets).max()
    total_variance = (targets / scale).var(axis=0).sum()
    return np.sqrt(np.square(rmse(predictions) / scale).mean() / total_variance)


def train_total_nrmse(outcome: TrialOutcome) -> float:
    """√(training MSE / the sum of all targets' variances in training and test)."""
    return _total_nrmse(outcome.train, outcome)


def test_total_nrmse(outcome: TrialOutcome) -> float:
    """√(test MSE / the sum of all targets' variances in training and test), as in Gauthier et al. (2021)."""
    return _total_nrmse(outcome.test, outcome)


def symbol_error(outcome: TrialOutcome) -> float:
    """For a target with a few levels: the share of test outputs that lie nearest to a wrong level."""
    dataset = outcome.dataset
    wrong = []
    for channel, name in enumerate(dataset.channels):
        levels = np.unique(dataset.targets.values[dataset.split.fitted, channel])
        if len(levels) > _MAX_SYMBOLS:
            raise InputError(f"symbol_error needs a target with few levels, and '{name}' has {len(levels)}. Remove it.")
        outputs = outcome.test.outputs[:, channel]
        midpoints = (levels[1:] + levels[:-1]) / 2
        nearest = levels[np.searchsorted(midpoints, outputs)]
        wrong.append((nearest != outcome.test.targets[:, channel]) | ~np.isfinite(outputs))
    return float(np.mean(wrong))
