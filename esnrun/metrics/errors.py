"""Errors of numeric outputs. With several channels, each metric is the mean of theirs (guide, eq. 27.1)."""

from collections.abc import Iterator

import numpy as np

from esnrun.errors import InputError
from esnrun.experiment import TrialOutcome
from esnrun.tasks.dataset import Predictions

_PIECE = 2**20  # rows at a time, to spare a copy of a very long series
_MOST_SYMBOLS = 64


def safe_scale(targets: np.ndarray) -> np.ndarray:
    """For each channel a power of two near its size. Dividing by it is exact, and keeps squares within float64."""
    return np.ldexp(1.0, np.frexp(np.maximum(targets.max(axis=0), -targets.min(axis=0)))[1] - 1)


def _errors(scored: Predictions, unit: np.ndarray) -> Iterator[np.ndarray]:
    for at in range(0, len(scored.outputs), _PIECE):
        yield scored.outputs[at : at + _PIECE] / unit - scored.targets[at : at + _PIECE] / unit


def _squared(scored: Predictions) -> tuple[np.ndarray, np.ndarray]:
    """The mean squared error in a unit of its own, and that unit."""
    unit = safe_scale(scored.targets)
    sums = [np.einsum("tc,tc->c", errors, errors) for errors in _errors(scored, unit)]
    return np.sum(sums, axis=0) / len(scored.outputs), unit


def mse(scored: Predictions) -> np.ndarray:
    squared, unit = _squared(scored)
    return squared * unit * unit


def rmse(scored: Predictions) -> np.ndarray:
    squared, unit = _squared(scored)
    return np.sqrt(squared) * unit


def nmse(scored: Predictions) -> np.ndarray:
    squared, unit = _squared(scored)
    variance = np.where(np.ptp(scored.targets, axis=0) > 0, (scored.targets / unit).var(axis=0), 0)
    return np.where(squared == 0, 0, squared / variance)


def nrmse(scored: Predictions) -> np.ndarray:
    return np.sqrt(nmse(scored))


def mae(scored: Predictions) -> np.ndarray:
    unit = safe_scale(scored.targets)
    return np.sum([np.abs(errors).sum(axis=0) for errors in _errors(scored, unit)], axis=0) / len(scored.outputs) * unit


def by_channel(scored: Predictions) -> dict[str, np.ndarray]:
    """The columns of channels.csv. As in a metric, not a number counts as the worst value there is."""
    errors = {f"test_{measure.__name__}": measure(scored) for measure in (mse, rmse, nrmse, nmse, mae)}
    return {name: np.where(np.isnan(values), np.inf, values) for name, values in errors.items()}


def train_mse(outcome: TrialOutcome) -> float:
    """Mean squared error on the training rows, one step at a time."""
    return mse(outcome.train).mean()


def test_mse(outcome: TrialOutcome) -> float:
    """Mean squared error on the test rows."""
    return mse(outcome.test).mean()


def test_rmse(outcome: TrialOutcome) -> float:
    """The root of the MSE; with several targets, the mean of their roots."""
    return rmse(outcome.test).mean()


def test_nrmse(outcome: TrialOutcome) -> float:
    """The root of the MSE over the target's standard deviation; 1 is as good as the mean."""
    return nrmse(outcome.test).mean()


def test_nmse(outcome: TrialOutcome) -> float:
    """The MSE over the target's variance."""
    return nmse(outcome.test).mean()


def test_mae(outcome: TrialOutcome) -> float:
    """Mean absolute error on the test rows."""
    return mae(outcome.test).mean()


def test_r2(outcome: TrialOutcome) -> float:
    """The share of the target's variance that is explained: 1 - NMSE."""
    return 1 - test_nmse(outcome)


def _total_nrmse(scored: Predictions, outcome: TrialOutcome) -> float:
    split = outcome.dataset.split
    truth = outcome.dataset.targets.values[split.fitted | split.scored]
    unit = safe_scale(truth).max()
    return np.sqrt(np.square(rmse(scored) / unit).mean() / (truth / unit).var(axis=0).sum())


def train_total_nrmse(outcome: TrialOutcome) -> float:
    """As `test_total_nrmse`, on the training rows."""
    return _total_nrmse(outcome.train, outcome)


def test_total_nrmse(outcome: TrialOutcome) -> float:
    """The root of the MSE over the sum of all targets' variances in training and test (Gauthier et al. 2021)."""
    return _total_nrmse(outcome.test, outcome)


def symbol_error(outcome: TrialOutcome) -> float:
    """For a target with a few levels: the share of test outputs that lie nearest to another level."""
    wrong = []
    for channel, (targets, outputs) in enumerate(zip(outcome.test.targets.T, outcome.test.outputs.T, strict=True)):
        levels = np.unique(outcome.dataset.targets.values[outcome.dataset.split.fitted, channel])
        if len(levels) > _MOST_SYMBOLS:
            name = outcome.dataset.channels[channel]
            raise InputError(f"symbol_error needs a target with few levels, and '{name}' has {len(levels)}. Remove it.")
        nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, outputs)]
        wrong.append((nearest != targets) | ~np.isfinite(outputs))
    return float(np.mean(wrong))
